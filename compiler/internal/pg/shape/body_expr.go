package shape

import (
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
)

// eval describes an expression in a body. It looks into one that it has no rule for as well, to find the keys that it reads.
func (f *frame) eval(s *tables, node *ast.Node) typed {
	f.steps++
	switch n := body.Unwrap(node).(type) {
	case nil:
		return f.null()
	case *ast.A_Const:
		return f.literal(n)
	case *ast.ColumnRef, *ast.ParamRef:
		x := f.reference(s, node)
		if f.guarded {
			return x.with(f.afterTest(x.value))
		}
		return x
	case *ast.TypeCast:
		return f.convert(f.eval(s, n.Arg), f.namedType(n.TypeName))
	case *ast.CollateClause:
		return f.eval(s, n.Arg)
	case *ast.NamedArgExpr:
		return f.eval(s, n.Arg)
	case *ast.FuncCall:
		return f.function(s, n)
	case *ast.A_Expr:
		return f.operator(s, n)
	case *ast.A_Indirection:
		return f.indirection(s, f.eval(s, n.Arg), n.Indirection)
	case *ast.BoolExpr:
		return f.boolean(f.connective(s, n), n.Location)
	case *ast.NullTest:
		t := isNullValue(f.evalOptional(s, n.Arg))
		if n.Nulltesttype == ast.NullTestType_IS_NOT_NULL {
			t = t.not()
		}
		return f.boolean(t, n.Location)
	case *ast.CaseExpr:
		return f.caseExpr(s, n)
	case *ast.CoalesceExpr:
		return f.coalesce(s, n.Args)
	case *ast.RowExpr:
		columns, known := f.selectList(s, n.Args)
		for i := range columns {
			columns[i].name = "f" + strconv.Itoa(i+1)
		}
		if known {
			return f.row(columns, n.Location)
		}
	case *ast.A_ArrayExpr:
		return f.array(f.evalAll(s, n.Elements), n.Location)
	case *ast.SubLink:
		return f.subLink(s, n)
	case *ast.JsonObjectConstructor:
		return f.jsonObject(s, n)
	default:
		f.evalWithin(s, n)
	}
	return untyped
}

func (f *frame) evalAll(s *tables, nodes []*ast.Node) (values []typed) {
	for _, n := range nodes {
		values = append(values, f.eval(s, n))
	}
	return values
}

// evalWithin evaluates the expressions in some parts of a parse tree, only for the keys that they read.
func (f *frame) evalWithin(s *tables, parts ...any) {
	for _, part := range parts {
		f.evalAll(s, body.Outermost(part))
	}
}

// evalOptional evaluates an expression for which the body is ready to get NULL.
func (f *frame) evalOptional(s *tables, node *ast.Node) typed {
	defer func(was bool) { f.optional = was }(f.optional)
	f.optional = true
	return f.eval(s, node)
}

func (f *frame) literal(n *ast.A_Const) typed {
	switch {
	case n.Isnull:
		return f.null()
	case n.GetSval() != nil:
		return f.null().with(f.textValue(*f.write(n.Location), n.GetSval().Sval, true))
	case n.GetBoolval() != nil:
		return f.boolean(truthFrom(n.GetBoolval().Boolval), n.Location)
	case n.GetIval() != nil:
		return f.builtin(pgtype.Int4OID)
	case n.GetFval() != nil:
		return f.builtin(pgtype.NumericOID)
	}
	return untyped
}

func (f *frame) connective(s *tables, n *ast.BoolExpr) truth {
	t := truthOf(f.eval(s, n.Args[0]).value)
	for _, arg := range n.Args[1:] {
		if n.Boolop == ast.BoolExprType_AND_EXPR {
			t = t.and(truthOf(f.eval(s, arg).value))
		} else {
			t = t.or(truthOf(f.eval(s, arg).value))
		}
	}
	if n.Boolop == ast.BoolExprType_NOT_EXPR {
		return t.not()
	}
	return t
}

func (f *frame) caseExpr(s *tables, n *ast.CaseExpr) typed {
	defer func(was bool) { f.guarded = was }(f.guarded)
	f.guarded = true
	subject := f.eval(s, n.Arg)
	var results []typed
	for _, arg := range n.Args {
		when := arg.GetCaseWhen()
		test := f.eval(s, when.Expr)
		t := truthOf(test.value)
		if n.Arg != nil {
			t = compare(subject, test, equals)
		}
		if t&isTrue != 0 {
			results = append(results, f.eval(s, when.Result))
		}
		if t == isTrue {
			return f.ofLiveBranches(results, true)
		}
	}
	return f.ofLiveBranches(append(results, f.eval(s, n.Defresult)), len(results) < len(n.Args))
}

// ofLiveBranches is like either, for the branches of a CASE that can be taken. A branch that was left out still helps to decide
// the type of the result. So a literal that looks like JSON may then be either text or JSON, and is unknown.
func (f *frame) ofLiveBranches(results []typed, someLeftOut bool) typed {
	x := f.either(results...)
	looksLikeJSON := func(c *value) bool {
		text, _ := c.literal()
		return text == "null" || text != "" && (text[0] == '{' || text[0] == '[')
	}
	if someLeftOut && x.hasType(pgtype.UnknownOID) && slices.ContainsFunc(x.each(), looksLikeJSON) {
		return untyped
	}
	return x
}

func (f *frame) coalesce(s *tables, args []*ast.Node) typed {
	var values []typed
	settled := false
	for _, arg := range args[:len(args)-1] {
		values = append(values, f.evalOptional(s, arg))
	}
	values = append(values, f.eval(s, args[len(args)-1]))

	// Convert all of them to the common type, and then take those that can be the first that is not NULL.
	common := f.either(values...)
	var taken []*value
	for i, x := range values {
		if common.sqlType == nil || common.columns != nil {
			return common
		}
		for _, c := range f.convert(x, common.sqlType).each() {
			if !settled && (c.kinds != 0 || i == len(values)-1) {
				taken = append(taken, c)
			}
		}
		settled = settled || isNullValue(x) == isFalse
	}
	return common.with(f.unionOf(taken))
}

// array describes ARRAY[items].
func (f *frame) array(items []typed, location int32) typed {
	elem := f.either(items...)
	if elem.hasType(pgtype.UnknownOID) {
		elem = f.convert(elem, f.catalog.Type(pgtype.TextOID))
	}
	w := f.write(location)
	for _, item := range items {
		w.items = append(w.items, item.value)
	}
	return typed{value: arrayOf(elem.value).from(w, false), sqlType: elem.sqlType.Array()}
}

// collected describes an SQL array of any number of values such as elem.
func (f *frame) collected(elem typed, location int32) typed {
	x := f.array([]typed{elem}, location)
	x.written.items = nil
	return x
}

func (f *frame) subLink(s *tables, n *ast.SubLink) typed {
	f.eval(s, n.Testexpr)
	row := f.query(s, n.Subselect)
	first := untyped
	if len(row.columns) > 0 {
		first = f.field(row, row.columns[0].Name)
	}
	switch n.SubLinkType {
	case ast.SubLinkType_EXPR_SUBLINK:
		return f.orNull(first.with(first.value))
	case ast.SubLinkType_ARRAY_SUBLINK:
		return f.collected(first, n.Location)
	}
	return f.builtin(pgtype.BoolOID)
}

// indirection describes x followed by fields and subscripts.
func (f *frame) indirection(s *tables, x typed, steps []*ast.Node) typed {
	for _, step := range steps {
		index := step.GetAIndices()
		switch {
		case step.GetAStar() != nil:
		case index == nil:
			x = f.field(x, step.GetString_().GetSval())
		case x.isJSON():
			x = x.with(f.step(x.value, f.eval(s, index.Uidx)))
		case index.IsSlice:
			f.evalWithin(s, index)
			x = untyped
		default:
			f.evalWithin(s, index)
			element := f.element(x)
			x = f.orNull(element.with(f.afterTest(element.value)))
		}
	}
	return x
}

func (f *frame) operator(s *tables, n *ast.A_Expr) typed {
	name, left := body.NameOf(n.Name).Name, f.eval(s, n.Lexpr)
	if n.Kind == ast.A_Expr_Kind_AEXPR_IN {
		t := isAmong(left, f.evalAll(s, n.Rexpr.GetList().GetItems()))
		if name == "<>" {
			t = t.not()
		}
		return f.boolean(t, n.Location)
	}
	right := f.eval(s, n.Rexpr)
	switch n.Kind {
	case ast.A_Expr_Kind_AEXPR_NULLIF:
		if compare(left, right, equals) == isTrue {
			return left.with(sqlNull)
		}
		return f.orNull(left.with(f.afterTest(left.value)))
	case ast.A_Expr_Kind_AEXPR_OP, ast.A_Expr_Kind_AEXPR_LIKE:
	default:
		return f.builtin(pgtype.BoolOID)
	}

	switch {
	case name == "=":
		return f.boolean(compare(left, right, equals), n.Location)
	case name == "<>":
		return f.boolean(compare(left, right, equals).not(), n.Location)
	case name == "~~":
		return f.boolean(compare(left, right, isLike), n.Location)
	case name == "!~~":
		return f.boolean(compare(left, right, isLike).not(), n.Location)
	case name == "||":
		return f.concatenation(left, right, n.Location)
	case left.isJSON() || left.sqlType == nil:
		return f.jsonOperator(name, left, right, n.Location)
	case slices.Contains([]string{"<", "<=", ">", ">="}, name):
		return f.builtin(pgtype.BoolOID)
	case slices.Contains([]string{"+", "-", "*", "/"}, name) && left.sqlType.Category == "N" && left.sqlType == right.sqlType:
		return f.anyTyped(left.sqlType)
	}
	return untyped
}

// concatenation describes a || b, for JSON, arrays and strings.
func (f *frame) concatenation(a, b typed, location int32) typed {
	isArray := func(x typed) bool { return x.sqlType != nil && x.sqlType.Elem() != nil }
	jsonb := f.catalog.Type(pgtype.JSONBOID)
	// A literal with no cast is JSON if the other side is. So is a value of a type that is not known, unless it is text or an array.
	mayBeJSON := func(x typed) bool { return x.isJSON() || x.hasType(pgtype.UnknownOID) }
	switch {
	case isArray(a) || isArray(b):
		if !isArray(a) {
			a, b = b, a
		}
		if isArray(b) || b.hasType(pgtype.UnknownOID) {
			b = f.element(f.convert(b, a.sqlType))
		}
		return f.collected(f.either(f.element(a), b), location)
	case (a.isJSON() || b.isJSON()) && mayBeJSON(a) && mayBeJSON(b):
		right := f.convert(b, jsonb)
		return f.editJSON(f.convert(a, jsonb), location, func(c *value) *value {
			return f.concat(c, right.value)
		})
	case a.hasType(pgtype.UnknownOID) && b.sqlType == nil:
		if text, _ := a.literal(); text == "" || text[0] == '{' || text[0] == '[' {
			return untyped
		}
		return f.joinTexts(a, b)
	case a.isText() && (b.sqlType != nil || !a.hasType(pgtype.UnknownOID)), b.isText() && a.sqlType != nil && a.sqlType.IsBuiltin():
		if a.hasType(pgtype.UnknownOID) && !b.isText() && !b.sqlType.IsBuiltin() { // hstore and ltree have their own operator
			return untyped
		}
		return f.joinTexts(a, b)
	}
	return untyped
}
