package fault

import (
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file checks what a function returns, and what becomes of a statement's rows.

// checkEnd reports a function that can get to its end without the RETURN that it needs.
func (w *walker) checkEnd(end ending) {
	f := w.run.Catalog
	needsReturn := f.Language == "plpgsql" && f.Kind == "f" && !f.ReturnsSet && f.Out == nil && f.Returns.Builtin() != "void"
	if !needsReturn || end == never {
		return
	}
	severity, message := diag.Error, "a path gets to the end without RETURN"
	if end == perhaps {
		severity, message = diag.Warning, "a path may get to the end without RETURN"
	}
	w.report(severity, w.run.Block.End.Line, diag.NoReturn, pgerrcode.FunctionExecutedNoReturnStatement, "%s", message).
		Fix = "end every path with RETURN or RAISE"
}

// resultColumns returns the columns of the function's result, with one for a scalar. It returns nil if they are not known.
func (w *walker) resultColumns() []catalog.Column {
	f := w.run.Catalog
	if columns := f.ResultColumns(); columns != nil || f.Returns.Kind == "p" {
		return columns
	}
	return []catalog.Column{{Type: f.Returns}}
}

func (w *walker) checkReturn(s *body.Return) {
	if s.Query != nil {
		w.checkRow(s.Line, "RETURN QUERY", w.rows(s.Query), w.resultColumns(), sameType)
	}
	if s.Value == nil {
		return
	}
	got, expr, want := w.expr(s.Value), s.Value.Expr(), w.run.Catalog.Returns
	if want.Base().Kind != "c" && want.OID != pgtype.RecordOID && want.Builtin() != "trigger" {
		w.convert(s.Line, "the result", want, got, expr)
		return
	}
	if isScalar(got, expr) {
		w.fail(s.Line, diag.BodyType, pgerrcode.DatatypeMismatch, "the function returns %s, and RETURN gives %s, which is not a row", want.Display, got.typ.Display).
			Fix = "return a row"
	}
	if expr.GetRowExpr() != nil {
		w.checkConstructor(s, expr.GetRowExpr().Args)
	} else {
		w.checkRow(s.Line, "RETURN", got.columns(), w.resultColumns(), sameType)
	}
}

// checkConstructor checks the RETURN of a row constructor that has no cast. A bare string or NULL in it keeps the type unknown,
// which matches no column.
func (w *walker) checkConstructor(s *body.Return, fields []*ast.Node) {
	want, n := w.resultColumns(), countItems(fields)
	untyped := slices.ContainsFunc(fields, func(field *ast.Node) bool { return field.GetAConst().GetSval() != nil || field.GetAConst().GetIsnull() })
	switch {
	case want == nil:
	case n != uncounted && n != len(want):
		w.checkRow(s.Line, "RETURN", make([]catalog.Column, n), want, sameType)
	case untyped:
		fix := "cast each string and NULL to the type of its column"
		if result := w.run.Catalog.Returns; result.Kind != "p" {
			fix = "cast the row, as in ROW(…)::" + result.Display
		}
		w.fail(s.Line, diag.WrongShape, pgerrcode.DatatypeMismatch, "RETURN gives a row with a string or a NULL that has no type, and PL/pgSQL does not convert it").Fix = fix
	default:
		w.checkRow(s.Line, "RETURN", w.fieldsOfRow(s.Value), want, sameType)
	}
}

// fieldsOfRow returns the fields of an expression that is a row constructor, or nil.
func (w *walker) fieldsOfRow(sql *body.SQL) []catalog.Column {
	before := len(w.faults)
	defer func() { w.faults = w.faults[:before] }() // the expression itself has been checked
	r := w.rewrite(sql, w.references[sql])
	if r == nil || r.loose {
		return nil
	}
	return w.probe(sql.Line, "SELECT (r).* FROM ("+r.text()+"\n) AS s(r)", r.params...)
}

// sameType is PL/pgSQL's rule for the columns of a result, which it does not convert.
func sameType(got, want *catalog.Type) bool { return got.Base() == want.Base() }

// checkRow compares a row with the function's result. Either is nil if it is not known.
func (w *walker) checkRow(line int, what string, row, want []catalog.Column, fits func(got, want *catalog.Type) bool) {
	if row == nil || want == nil {
		return
	}
	if len(row) != len(want) {
		w.fail(line, diag.WrongShape, pgerrcode.DatatypeMismatch, "%s gives %s, and the function's result has %d", what, count(len(row), "column"), len(want)).
			Fix = "give each column of the result, in order"
		return
	}
	for i, column := range want {
		got := valueOf(row[i].Type).typ
		if got != nil && column.Type.Kind != "p" && !fits(got, column.Type) {
			w.fail(line, diag.WrongShape, pgerrcode.DatatypeMismatch, "%s gives %s for column %d, where the function's result has %s", what, got.Display, i+1, column.Type.Display).
				Fix = "cast it to " + column.Type.Display
			return
		}
	}
}

// checkSQLResult checks the last statement of a function in SQL.
func (w *walker) checkSQLResult(s *body.Exec, row []catalog.Column) {
	// One column that is a row can stand for the whole result.
	if len(row) == 1 && w.run.Catalog.ResultColumns() != nil && (row[0].Type == nil || row[0].Type.Kind == "c" || row[0].Type.Kind == "p") {
		return
	}
	w.checkRow(s.Line, "the last statement", row, w.resultColumns(), w.castsOnAssignment)
}

// checkDestination reports a statement of PL/pgSQL that has rows and no INTO, or the other way round.
func (w *walker) checkDestination(s *body.Exec) {
	if !reach.IsQuery(s.Static) || s.Static.Tree.GetCallStmt() != nil || s.Perform {
		return
	}
	_, hasRows := body.Unwrap(s.Static.Tree).(*ast.SelectStmt)
	hasRows = hasRows || s.Static.Columns() != nil
	switch {
	case hasRows && s.Into == nil:
		w.fail(s.Line, diag.BadStatement, pgerrcode.SyntaxError, "the statement has no destination for its rows").
			Fix = "add INTO; to discard the rows, write PERFORM in place of SELECT, or remove RETURNING"
	case !hasRows && s.Into != nil:
		w.fail(s.Line, diag.BadStatement, pgerrcode.SyntaxError, "INTO is used with a statement that returns no rows").Fix = "add RETURNING"
	}
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
