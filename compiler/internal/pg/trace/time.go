package trace

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// This file finds the values that change without any write: the time, random numbers, and the state of the server and its catalog.
//
// The input functions of dates and times also read the clock, for 'now', 'today', 'tomorrow' and 'yesterday'. So anything that
// converts text to such a type counts as reading the clock, unless the text is known to contain none of those words.

var (
	// varyingStable matches PostgreSQL's STABLE functions whose result changes without a write. All VOLATILE ones count too.
	varyingStable = regexp.MustCompile(`^(now|age|mxid_age|(statement|transaction)_timestamp|version|(pg|txid|inet_client|inet_server)_\w+|` +
		`\w+_description|format_type|to_reg\w+|regclass|enum_(first|last|range)|jsonb_path_\w+_tz|` +
		`(date|time|timetz|timestamp|timestamptz|array|range|multirange|record|domain)_in)$`)
	// notVarying matches the exceptions to both rules.
	notVarying = regexp.MustCompile(`^(set_config|pg_(typeof|basetype|has_role|column_size|collation_for|options_to_table|input_is_valid|notify))$`)

	clockWord = regexp.MustCompile(`(?i)\b(now|today|tomorrow|yesterday)\b`)
	// clockLiteral matches a string whose first word is a clock word, so that it could be a date, a time, or an array or range of them.
	clockLiteral = regexp.MustCompile(`(?i)^[^a-z]*(now|today|tomorrow|yesterday)\b`)
	// parsesDocument matches the functions that convert the text in a JSON or XML document to SQL types.
	parsesDocument = regexp.MustCompile(`^(jsonb?_(populate|to)_record(set)?)$`)
)

// variesByDeclaration reports whether the result of a function whose body is not followed may change without a write that a trigger
// sees. Apart from PostgreSQL's own, the only such function that is trusted not to is a STABLE function in C from an extension.
func variesByDeclaration(f *catalog.Function) bool {
	switch {
	case f.Immutable:
		return false
	case f.IsBuiltin():
		usesTodaysOffset := f.Symbol == "time_timetz" || f.Symbol == "timetz_zone" // a time zone's offset depends on the date
		return isVaryingBuiltin(f) || usesTodaysOffset
	}
	return f.Volatile || !f.FromExtension || !f.IsCompiled()
}

func isVaryingBuiltin(f *catalog.Function) bool {
	return !f.Immutable && (f.Volatile || varyingStable.MatchString(f.Name)) && !notVarying.MatchString(f.Name)
}

// checkNodeForTime checks one node of a parse tree, and not the nodes below it.
func (w *walk) checkNodeForTime(n *nodetree.Node) {
	var fromText []uint32 // the types that the node converts text to
	switch n.Tag() {
	case "SQLVALUEFUNCTION":
		if n.Int("op") < nodetree.OpCurrentRole {
			w.varies("the time")
		}
	case "TABLESAMPLECLAUSE":
		w.varies("TABLESAMPLE")
	case "COERCEVIAIO":
		if w.mayContainClockWord(n.Child("arg")) {
			fromText = append(fromText, n.OID("resulttype"))
		}
	case "FUNCEXPR":
		if parsesDocument.MatchString(w.catalog.BuiltinName(n.Callee())) {
			fromText = append(fromText, n.OID("funcresulttype"))
		}
		for _, arg := range n.List("args") {
			// PL/pgSQL can convert a text parameter with no cast in its body, as when it returns the parameter.
			text, _ := arg.ConstantText()
			if n.Callee() >= catalog.FirstUserOID && clockLiteral.MatchString(text) {
				w.varies("the argument '" + text + "'")
			}
		}
	case "RANGETBLFUNCTION":
		if parsesDocument.MatchString(w.catalog.BuiltinName(n.Child("funcexpr").OID("funcid"))) {
			fromText = oids(n.List("funccoltypes"))
		}
	case "TABLEFUNC":
		fromText = oids(n.List("coltypes"))
	case "JSONRETURNING":
		fromText = append(fromText, n.OID("typid"))
	}
	if slices.ContainsFunc(fromText, func(oid uint32) bool { return w.isClockType(w.catalog.Type(oid)) }) {
		w.varies("a cast from text to a date or time, which reads the clock if the text is 'now'")
	}
}

// oids converts a list of OIDs, and skips the letter that such a list starts with.
func oids(list []*nodetree.Node) (all []uint32) {
	for _, item := range list {
		if oid, err := strconv.ParseUint(item.Atom(), 10, 32); err == nil {
			all = append(all, uint32(oid))
		}
	}
	return all
}

func (w *walk) mayContainClockWord(n *nodetree.Node) bool {
	if text, ok := n.ConstantText(); ok {
		return clockWord.MatchString(text)
	}
	return !w.hasNoLetters(n)
}

// letterless are the types whose values print as digits and punctuation.
var letterless = []uint32{pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.NumericOID, pgtype.DateOID, pgtype.TimeOID, pgtype.TimestampOID, pgtype.TimestamptzOID}

// hasNoLetters reports whether an expression's text is made only of numbers, dates and punctuation, as in year || '-01-01'.
func (w *walk) hasNoLetters(n *nodetree.Node) bool {
	if text, ok := n.ConstantText(); ok {
		return !strings.ContainsAny(strings.ToLower(text), "abcdefghijklmnopqrstuvwxyz")
	}
	switch n.Tag() {
	case "VAR":
		return slices.Contains(letterless, n.OID("vartype"))
	case "RELABELTYPE", "COERCEVIAIO":
		return w.hasNoLetters(n.Child("arg"))
	}
	switch w.catalog.BuiltinName(n.Callee()) {
	case "textcat", "anytextcat", "textanycat":
		return !slices.ContainsFunc(n.List("args"), func(arg *nodetree.Node) bool { return !w.hasNoLetters(arg) })
	case "to_char":
		return !w.mayContainClockWord(n.Child("args").Item(1))
	}
	return slices.Contains(letterless, max(n.OID("funcresulttype"), n.OID("opresulttype")))
}

// checkTextForTime checks SQL in a body that is a string. Its tree does not show the type of what is cast, so every cast to a date
// or a time counts, unless it is the cast of a constant.
func (w *walk) checkTextForTime(f *catalog.Function, sql *body.SQL) {
	found := func(what string) { w.varies(what + " in the function " + f.SQL) }
	parses, namesClockType := "", false // a function that converts the text in a document, and a type that it may convert to
	body.Inspect(sql.Tree, func(node any) bool {
		switch n := node.(type) {
		case *ast.A_Const:
			text := n.GetSval().GetSval()
			if clockLiteral.MatchString(text) {
				found("'" + strings.ToLower(clockWord.FindString(text)) + "'")
			}
		case *ast.SQLValueFunction:
			if body.IsClock(n) {
				found(keywords[n.Op])
			}
		case *ast.RangeTableSample:
			found("tablesample")
		case *ast.TypeCast:
			name := body.NameOf(n.TypeName.Names).Name
			if !isConstant(n.Arg) && w.namesClockType(name) {
				found("a cast to " + name)
			}
		case *ast.TypeName:
			namesClockType = namesClockType || w.namesClockType(body.NameOf(n.Names).Name)
		case *ast.JsonTable, *ast.JsonFuncExpr, *ast.RangeTableFunc:
			parses = "a conversion of a document"
		case *ast.FuncCall:
			name := body.NameOf(n.Funcname).Name
			switch {
			case w.namesVaryingBuiltin(name), parsesDocument.MatchString(name) && strings.Contains(name, "populate"):
				found(name)
			case parsesDocument.MatchString(name):
				parses = name
			case len(n.Args) == 1 && w.namesClockType(name) && w.catalog.FunctionsNamed(name) == nil:
				found("a cast to " + name)
			}
		}
		return true
	})
	if parses != "" && namesClockType {
		found(parses)
	}
}

// checkAssignmentsForTime finds where PL/pgSQL converts a text variable to a date or a time with no cast, by assigning or returning it.
func (w *walk) checkAssignmentsForTime(fn *body.Function) {
	check := func(to *catalog.Type, sql *body.SQL, value *ast.Node) {
		if value == nil || !w.isClockType(to) {
			return
		}
		if v, _ := sql.Variable(value); v != nil && v.Type != nil && v.Type.Innermost().Category == "S" {
			w.varies("the conversion of " + v.Name + " to " + to.Display + " in the function " + fn.Catalog.SQL)
		}
	}
	for _, v := range fn.Variables {
		for _, a := range v.Assignments {
			if a.IsWhole() {
				check(v.Type, a.Value, a.Expr())
			}
		}
	}
	for statement := range fn.Statements() {
		if s, ok := statement.(*body.Return); ok {
			check(fn.Catalog.Returns, s.Value, s.Value.Expr())
		}
	}
}

// isConstant reports whether an expression is a literal, or a ROW or an ARRAY of literals.
func isConstant(expr *ast.Node) bool {
	if expr.GetRowExpr() == nil && expr.GetAArrayExpr() == nil {
		return expr.GetAConst() != nil
	}
	items := slices.Concat(expr.GetRowExpr().GetArgs(), expr.GetAArrayExpr().GetElements())
	return !slices.ContainsFunc(items, func(item *ast.Node) bool { return !isConstant(item) })
}

// keywords has the spelling of each keyword that stands for a value.
var keywords = []string{ast.SQLValueFunctionOp_SVFOP_CURRENT_DATE: "current_date", "current_time", "current_time", "current_timestamp",
	"current_timestamp", "localtime", "localtime", "localtimestamp", "localtimestamp", "current_role", "current_user", "user",
	"session_user", "current_catalog", "current_schema"}

// isClockType reports whether a type is a date or a time, or an array, domain, range or composite type that contains one.
func (t *Tracer) isClockType(typ *catalog.Type) bool {
	if typ == nil {
		return false
	}
	is, known := t.clockTypes[typ]
	if !known {
		is = slices.Contains([]string{"date", "time", "timetz", "timestamp", "timestamptz"}, typ.Builtin()) ||
			t.isClockType(typ.ArrayOf) || t.isClockType(typ.DomainOf) || t.isClockType(typ.RangeOf) ||
			slices.ContainsFunc(typ.Columns(), func(c catalog.Column) bool { return t.isClockType(c.Type) })
		t.clockTypes[typ] = is
	}
	return is
}

// namesClockType reports whether a name is that of a clock type in any schema.
func (t *Tracer) namesClockType(name string) bool {
	return slices.ContainsFunc(t.catalog.TypesNamed(name), t.isClockType)
}

func (t *Tracer) namesVaryingBuiltin(name string) bool {
	return slices.ContainsFunc(t.builtinsNamed(name), isVaryingBuiltin)
}

// builtinsNamed returns the functions of a name in pg_catalog, where an extension can put some too.
func (t *Tracer) builtinsNamed(name string) []*catalog.Function {
	if t.builtins == nil {
		t.builtins = map[string][]*catalog.Function{}
		for _, f := range t.catalog.BuiltinFunctions() {
			t.builtins[f.Name] = append(t.builtins[f.Name], f)
		}
	}
	return slices.DeleteFunc(slices.Concat(t.builtins[name], t.catalog.FunctionsNamed(name)), func(f *catalog.Function) bool {
		return f.Schema != "pg_catalog"
	})
}
