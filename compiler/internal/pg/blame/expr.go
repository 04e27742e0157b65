package blame

import (
	"slices"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// expr follows an expression, which may be nil, and returns its value.
func (s *scope) expr(node *ast.Node) value {
	if json, keys := body.JSONPath(node); keys != nil {
		v := s.expr(json)
		for _, key := range keys {
			v = s.subscript(v, key)
		}
		return v
	}
	switch n := node.GetNode().(type) {
	case nil:
		return value{kind: null}
	case *ast.Node_AConst:
		if n.AConst.Isnull {
			return value{kind: null}
		}
		return value{kind: literal}
	case *ast.Node_ColumnRef:
		return s.name(body.Names(n.ColumnRef.Fields))
	case *ast.Node_ParamRef:
		variable, _ := s.sql.Variable(node)
		return s.now[variable]
	case *ast.Node_TypeCast:
		t := body.ResolveType(s.catalog, s.path, n.TypeCast.TypeName)
		v := s.convert(s.expr(n.TypeCast.Arg), t)
		if t != nil && t.Category == "S" && n.TypeCast.TypeName.Typmods != nil && v.kind == given && !v.has(lookedUp) {
			return v.with(computed) // such a cast cuts the text short
		}
		return v
	case *ast.Node_CollateClause:
		return s.expr(n.CollateClause.Arg)
	case *ast.Node_NamedArgExpr:
		return s.expr(n.NamedArgExpr.Arg)
	case *ast.Node_AIndirection:
		return s.indirection(s.expr(n.AIndirection.Arg), n.AIndirection.Indirection)
	case *ast.Node_AExpr:
		return s.operator(n.AExpr)
	case *ast.Node_FuncCall:
		return s.call(n.FuncCall)
	case *ast.Node_CoalesceExpr:
		result := value{kind: null}
		for _, v := range slices.Backward(s.exprs(n.CoalesceExpr.Args)) {
			result = firstOf(v, result)
		}
		return result
	case *ast.Node_CaseExpr:
		return s.choice(n.CaseExpr)
	case *ast.Node_RowExpr:
		return s.row(n.RowExpr.Args)
	case *ast.Node_AArrayExpr:
		return listOf(anyOf(s.exprs(n.AArrayExpr.Elements)))
	case *ast.Node_SubLink:
		return s.subquery(n.SubLink)
	case *ast.Node_MultiAssignRef:
		source := n.MultiAssignRef.Source
		if query := source.GetSubLink(); query != nil {
			return s.statement(query.Subselect).at(int(n.MultiAssignRef.Colno) - 1)
		}
		return s.expr(source).at(int(n.MultiAssignRef.Colno) - 1)
	case *ast.Node_SelectStmt:
		s.query(n.SelectStmt)
		return value{}
	}
	return computedFrom(s.exprs(body.Outermost(body.Unwrap(node)))...)
}

func (s *scope) exprs(nodes []*ast.Node) []value {
	values := make([]value, len(nodes))
	for i, n := range nodes {
		values[i] = s.expr(n)
	}
	return values
}

// name returns the value of a column or a variable.
func (s *scope) name(names []string) value {
	if len(names) == 1 && names[0] == "*" {
		return s.star()
	}
	column, isColumn := s.column(names)
	variable, isVariable := s.variable(names...)
	switch {
	case isColumn && isVariable && s.function.Conflict != "use_column":
		return either(column, variable)
	case isColumn:
		return column
	}
	return variable
}

// indirection follows the fields and subscripts after a value, as in (p).lines[1].
func (s *scope) indirection(v value, steps []*ast.Node) value {
	for _, step := range steps {
		subscript := step.GetAIndices()
		switch {
		case step.GetString_() != nil:
			v = s.member(v, step.GetString_().Sval)
		case subscript != nil && !subscript.IsSlice:
			v = s.subscript(v, subscript.Uidx)
		}
	}
	return v
}

// subscript returns the member or the element that a key selects.
func (s *scope) subscript(v value, key *ast.Node) value {
	if name, isText := body.StringConstant(key); isText {
		return s.member(v, name)
	}
	s.expr(key)
	if v.kind == list || v.kind == given && v.field.typ.IsList() {
		return v.element().with(lossy)
	}
	return value{}
}

func (s *scope) operator(n *ast.A_Expr) value {
	left, right := s.expr(n.Lexpr), s.expr(n.Rexpr)
	switch {
	case n.Kind != ast.A_Expr_Kind_AEXPR_NULLIF:
		return computedFrom(left, right)
	case right.kind == literal:
		return left.with(lossy | emptied)
	}
	return left.with(lossy)
}

// choice returns the value of a CASE expression.
func (s *scope) choice(n *ast.CaseExpr) value {
	conditions, results := []value{s.expr(n.Arg)}, []value{s.expr(n.Defresult)}
	for _, when := range n.Args {
		conditions, results = append(conditions, s.expr(when.GetCaseWhen().Expr)), append(results, s.expr(when.GetCaseWhen().Result))
	}
	if result := anyOf(results); result.kind != unknown {
		return result
	}
	return computedFrom(append(conditions, results...)...)
}

func (s *scope) subquery(n *ast.SubLink) value {
	s.expr(n.Testexpr)
	first := s.statement(n.Subselect).at(0)
	switch n.SubLinkType {
	case ast.SubLinkType_EXPR_SUBLINK:
		return first.with(lossy)
	case ast.SubLinkType_ARRAY_SUBLINK:
		return listOf(first)
	}
	return value{}
}

// call follows a call, and returns its result. For a function that returns a set, that is any of its rows.
func (s *scope) call(n *ast.FuncCall) value {
	s.followed[n] = true
	args := s.exprs(n.Args)
	var results []value
	for _, fn := range body.CallOf(n).Overloads(s.catalog, s.path) {
		if fn.IsUserDefined() {
			results = append(results, s.run(fn, s.bind(fn, n, args), s.path))
		}
	}
	if results == nil {
		return s.builtin(n, args)
	}
	return anyOf(results)
}

// bind returns the value of each of a function's parameters in a call.
func (s *scope) bind(fn *catalog.Function, n *ast.FuncCall, args []value) []value {
	params, _ := body.CallOf(n).Bind(fn)
	passed := make([][]value, len(fn.Params))
	for position, arg := range args {
		if i := params[position]; i >= 0 {
			passed[i] = append(passed[i], arg)
		}
	}
	bound := make([]value, len(fn.Params))
	for i, p := range fn.Params {
		switch {
		case passed[i] == nil:
			bound[i] = value{kind: fixed, sqlType: p.Type}
		case p.Variadic && !n.FuncVariadic:
			bound[i] = listOf(anyOf(passed[i]))
		default:
			bound[i] = passed[i][0]
		}
		bound[i] = s.convert(bound[i], p.Type)
	}
	return bound
}

// keepNulls lists common functions whose result is null only if an argument is.
var keepNulls = []string{"lower", "upper", "initcap", "btrim", "ltrim", "rtrim", "left", "right", "replace", "regexp_replace", "round", "abs", "unaccent"}

// builtin returns the result of a function that comes with PostgreSQL or an extension.
func (s *scope) builtin(n *ast.FuncCall, args []value) value {
	full := body.NameOf(n.Funcname).Name
	name := withoutJSONPrefix(full)
	switch {
	case len(args) == 0:
	case full == "unnest" || isJSONElements(full) || name == "to_recordset":
		return args[0].element()
	case full == "to_json" || full == "to_jsonb" || full == "row_to_json" || name == "strip_nulls" || name == "to_record":
		v := args[0]
		v.sqlType = nil
		return v
	case full == "array_agg" || name == "agg":
		return listOf(args[0])
	case name == "populate_record" && len(args) > 1:
		return s.populate(args[0], args[1])
	case name == "populate_recordset" && len(args) > 1:
		return s.populate(args[0], args[1].element())
	case name == "build_object":
		return object(n.Args, args)
	case name == "each" || name == "each_text": // these return rows
		return value{}
	}
	result := computedFrom(args...)
	if slices.Contains(keepNulls, full) && len(args) > 0 && args[0].kind == given && !args[0].has(lossy) {
		result.flags &^= lossy
	}
	return result
}

// populate returns the result of jsonb_populate_record.
func (s *scope) populate(base, object value) value {
	row := s.expand(base)
	if row.kind != record {
		return value{}
	}
	row.parts = slices.Clone(row.parts)
	for i, name := range row.names {
		v := s.member(object, name)
		column := columnNamed(base.sqlType, name)
		switch {
		case v.kind == null:
			continue
		case column != nil:
			v = s.convert(v, column.Type)
		case row.parts[i].sqlType != nil:
			v = s.convert(v, row.parts[i].sqlType)
		}
		sqlType := v.sqlType
		row.parts[i] = firstOf(v, row.parts[i])
		row.parts[i].sqlType = sqlType
	}
	row.sqlType = base.sqlType
	return row
}

// object returns the result of jsonb_build_object.
func object(nodes []*ast.Node, args []value) value {
	result := value{kind: record}
	for i := 0; i+1 < len(args); i += 2 {
		key, isText := body.StringConstant(nodes[i])
		if !isText {
			return value{}
		}
		result.names, result.parts = append(result.names, key), append(result.parts, args[i+1])
	}
	return result
}

// withoutJSONPrefix returns the name of a function without json_ or jsonb_, or "" if it has neither.
func withoutJSONPrefix(function string) string {
	prefix, rest, _ := strings.Cut(function, "_")
	if prefix != "json" && prefix != "jsonb" {
		return ""
	}
	return rest
}

func isJSONElements(function string) bool {
	return strings.HasPrefix(withoutJSONPrefix(function), "array_elements")
}
