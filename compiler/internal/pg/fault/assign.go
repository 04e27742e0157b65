package fault

import (
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// assign checks that a target can take a value. expr is the expression that gives the value, or nil.
func (w *walker) assign(t body.Target, from value, expr *ast.Node) {
	w.exprs(t.Subscripts...)
	name := strings.Join(append([]string{t.Variable.Name}, t.Fields...), ".")
	if t.IsWhole() && w.isRecord(t.Variable) {
		if isScalar(from, expr) {
			w.fail(t.Line, diag.BodyType, pgerrcode.DatatypeMismatch, "the record %s cannot take %s, which is not a row", name, from.typ.Display).
				Fix = "declare it with that type, or use SELECT … INTO"
		}
		if from.columns() == nil {
			from = value{}
		}
		w.records.set(t.Variable, from)
		return
	}
	if _, isCursor := w.records.now[t.Variable]; isCursor && t.IsWhole() {
		w.records.set(t.Variable, value{})
	}
	to, _ := w.field(t.Line, t.Variable, t.Fields)
	if t.Subscripts == nil {
		w.convert(t.Line, name, to.typ, from, expr)
	}
}

// isScalar reports whether a value is known not to be a row. PostgreSQL describes a bare NULL as text, so text counts
// only if it comes from a constant or a variable.
func isScalar(v value, expr *ast.Node) bool {
	if v.typ == nil || v.typ.Base().Kind == "c" || body.Uncast(expr).GetAConst().GetIsnull() {
		return false
	}
	return v.typ.OID != pgtype.TextOID || expr.GetAConst() != nil || expr.GetColumnRef() != nil
}

// into checks that some targets can take a row, which is nil if it is not known. query is where it comes from, or nil.
func (w *walker) into(targets []body.Target, row []catalog.Column, query *body.SQL) {
	if len(targets) == 0 {
		return
	}
	first := targets[0]
	if body.TakesWholeRow(targets) {
		if w.isRecord(first.Variable) {
			w.records.set(first.Variable, value{fields: row})
			return
		}
		to := w.variable(first.Variable)
		if to.typ == nil {
			return
		}
		if fields := to.columns(); fields != nil {
			w.checkCount(first.Line, len(fields), row, len(row) > len(fields))
			for i := range min(len(fields), len(row)) {
				w.convert(first.Line, first.Variable.Name+"."+fields[i].Name, fields[i].Type, valueOf(row[i].Type), nil)
			}
			return
		}
	}

	w.checkCount(first.Line, len(targets), row, true)
	for i, t := range targets {
		var from value
		if i < len(row) {
			from = valueOf(row[i].Type)
		}
		w.assign(t, from, body.Assignment{Value: query, Column: i}.Expr())
	}
}

// checkCount reports a row that has more or fewer columns than there are targets. That is an error only under
// plpgsql.extra_errors. Otherwise it is a warning if suspect is set.
func (w *walker) checkCount(line, targets int, row []catalog.Column, suspect bool) {
	if row == nil || len(row) == targets {
		return
	}
	const format, fix = "the query has %s for %s", "select one column for each"
	checks := w.setting(extraErrorsSetting)
	if checks == "all" || strings.Contains(checks, "strict_multi_assignment") {
		w.fail(line, diag.WrongShape, pgerrcode.DatatypeMismatch, format, count(len(row), "column"), count(targets, "target")).Fix = fix
	} else if suspect {
		w.report(diag.Warning, line, diag.WrongShape, "", format, count(len(row), "column"), count(targets, "target")).Fix = fix
	}
}

// exprAs checks an expression, which may be nil, whose value PL/pgSQL converts to a type.
func (w *walker) exprAs(sql *body.SQL, oid uint32, what string) {
	if sql != nil {
		w.convert(sql.Line, what, w.catalog.Type(oid), w.expr(sql), sql.Expr())
	}
}

// compare checks that the subject of a CASE can be compared with one of its values.
func (w *walker) compare(subject value, option *body.SQL) {
	other, literal := w.expr(option), option.Expr().GetAConst().GetSval()
	switch {
	case subject.typ == nil || other.typ == nil:
	case literal != nil:
		w.probe(option.Line, "SELECT $1 = "+quote.Literal(literal.Sval), subject.typ.OID)
	case other.typ.OID != pgtype.TextOID: // which may be a bare NULL
		w.probe(option.Line, "SELECT $1 = $2", subject.typ.OID, other.typ.OID)
	}
}

// convert checks that PL/pgSQL can convert a value to a type, which may be nil. It uses an assignment cast if there is one, and
// otherwise reads the value's text as the other type.
func (w *walker) convert(line int, target string, to *catalog.Type, from value, expr *ast.Node) {
	if to == nil || to.Kind == "p" || from.typ == nil || body.Uncast(expr).GetAConst().GetIsnull() {
		return
	}
	if literal := expr.GetAConst().GetSval(); literal != nil && to.Category != "S" {
		w.probe(line, "SELECT coalesce($1, "+quote.Literal(literal.Sval)+")", to.Base().OID)
	}
	if neverReadsAs(from.typ, to) && !w.castsOnAssignment(from.typ, to) {
		w.fail(line, diag.BodyType, pgerrcode.InvalidTextRepresentation, "%s is of type %s, and cannot take %s", target, to.Display, from.typ.Display).
			Fix = "convert the value, or change the type"
	}
}

// castsOnAssignment reports whether SQL converts one type to another when it is assigned.
func (w *walker) castsOnAssignment(from, to *catalog.Type) bool {
	from, to = from.Base(), to.Base()
	if from == to || to.Category == "S" || from.Kind == "c" && to.Kind == "c" || w.casts()[[2]uint32{from.OID, to.OID}] {
		return true
	}
	return from.Elem() != nil && to.Elem() != nil && w.castsOnAssignment(from.Elem(), to.Elem())
}

// unreadable maps each kind of value to the kinds that never accept its text. Some pairs are missing on purpose: the text of a
// number can be a valid boolean or date, and that of an array can be valid JSON.
var unreadable = map[string][]string{
	"number":  {"uuid", "array", "row"},
	"boolean": {"number", "uuid", "time", "json", "array", "row"},
	"uuid":    {"number", "boolean", "time", "json", "enum", "array", "row"},
	"time":    {"number", "boolean", "uuid", "json", "enum", "array", "row"},
	"json":    {"uuid", "row"},
	"enum":    {"uuid", "array", "row"},
	"array":   {"number", "boolean", "uuid", "time", "enum", "row"},
	"row":     {"number", "boolean", "uuid", "json", "enum", "array"},
}

// neverReadsAs reports whether the type to refuses the text of every value of the type from.
func neverReadsAs(from, to *catalog.Type) bool {
	if from.Elem() != nil && to.Elem() != nil {
		return neverReadsAs(from.Elem(), to.Elem())
	}
	return slices.Contains(unreadable[kindOf(from)], kindOf(to))
}

func kindOf(t *catalog.Type) string {
	t = t.Base()
	switch t.Builtin() {
	case "int2", "int4", "int8", "numeric", "float4", "float8":
		return "number"
	case "bool":
		return "boolean"
	case "uuid":
		return "uuid"
	case "date", "time", "timetz", "timestamp", "timestamptz":
		return "time"
	case "json", "jsonb":
		return "json"
	case "int2vector", "oidvector":
		return ""
	}
	return map[string]string{"E": "enum", "A": "array", "C": "row"}[t.Category]
}
