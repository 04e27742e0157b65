package tie

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file reads a body that is a string. PostgreSQL looks up its names when it runs, under a search path that can change. So a
// name is understood only if there is just one object that it can mean.

// body reduces a function that is one SELECT without tables, or that has no statements but RETURN.
func (r reader) body(f *catalog.Function) expr {
	fn := body.Read(f)
	if fn.Err != nil || r.catalog.RedefinesTypes(append(slices.Collect(maps.Keys(kinds)), "json", "jsonb")...) {
		return expr{}
	}
	var results []expr
	for statement := range fn.Statements() {
		switch s := statement.(type) {
		case *body.Block:
		case *body.Return:
			results = append(results, textReader{r, fn, s.Value}.whole())
		case *body.Exec:
			if f.Language != "sql" {
				return expr{}
			}
			results = []expr{textReader{r, fn, s.Static}.whole()}
		default:
			return expr{}
		}
	}
	if results == nil {
		return expr{}
	}
	return either(results...)
}

// A textReader reduces the expressions of one statement of a body.
type textReader struct {
	reader
	fn  *body.Function
	sql *body.SQL
}

func (r textReader) whole() expr {
	if r.sql == nil {
		return expr{}
	}
	return r.selected(r.sql.Tree)
}

// selected reduces a SELECT of one expression without tables.
func (r textReader) selected(n *ast.Node) expr {
	s := n.GetSelectStmt()
	if len(s.GetTargetList()) != 1 || s.FromClause != nil {
		return expr{}
	}
	return r.node(s.TargetList[0].GetResTarget().GetVal())
}

func (r textReader) nodes(all []*ast.Node) (reduced []expr) {
	for _, n := range all {
		reduced = append(reduced, r.node(n))
	}
	return reduced
}

func (r textReader) node(n *ast.Node) expr {
	switch {
	case n.GetAConst() != nil:
		return literal(n.GetAConst())
	case n.GetColumnRef() != nil, n.GetParamRef() != nil:
		return r.variable(n)
	case n.GetTypeCast() != nil:
		return cast(r.node(n.GetTypeCast().Arg), r.typeNamed(n.GetTypeCast().TypeName))
	case n.GetCoalesceExpr() != nil:
		return r.coalesce(n.GetCoalesceExpr().Args)
	case n.GetBoolExpr() != nil:
		operators := map[ast.BoolExprType]string{ast.BoolExprType_AND_EXPR: "and", ast.BoolExprType_OR_EXPR: "or", ast.BoolExprType_NOT_EXPR: "not"}
		return connect(operators[n.GetBoolExpr().Boolop], r.nodes(n.GetBoolExpr().Args))
	case n.GetSubLink().GetSubLinkType() == ast.SubLinkType_EXPR_SUBLINK:
		return r.selected(n.GetSubLink().Subselect)
	case n.GetAExpr() != nil:
		return r.operator(n)
	case n.GetFuncCall() != nil:
		return r.funcCall(n.GetFuncCall())
	}
	return expr{}
}

// coalesce reduces COALESCE. A string literal in it takes the type of the other arguments, so '01' beside an integer means 1. It is
// understood only beside text.
func (r textReader) coalesce(args []*ast.Node) expr {
	result := either(r.nodes(args)...)
	hasString := slices.ContainsFunc(args, func(n *ast.Node) bool { return n.GetAConst().GetSval() != nil })
	if hasString && slices.ContainsFunc(result.operands, func(o operand) bool { return o.column != "" || o.value.As != "" }) {
		return expr{}
	}
	return result
}

func literal(c *ast.A_Const) expr {
	switch {
	case c.Isnull:
		return oneOf()
	case c.GetSval() != nil && isASCII(c.GetSval().Sval):
		return constant(c.GetSval().Sval, "")
	case c.GetBoolval() != nil:
		return constant(strconv.FormatBool(c.GetBoolval().Boolval), Boolean)
	case c.GetIval() != nil:
		return constant(strconv.Itoa(int(c.GetIval().Ival)), Integer)
	}
	return expr{}
}

// variable reduces a parameter. No statement of the body can have assigned to it.
func (r textReader) variable(n *ast.Node) expr {
	v, fields := r.sql.CertainVariable(n)
	i := slices.Index(r.fn.Params, v)
	if i < 0 || i >= len(r.arguments) || len(fields) > 0 {
		return expr{}
	}
	return r.arguments[i]
}

// typeNamed returns one of PostgreSQL's own types, or nil. A length, which a domain may have too, would cut a value short.
func (r textReader) typeNamed(name *ast.TypeName) *catalog.Type {
	t := body.ResolveType(r.catalog, []string{"pg_catalog"}, name)
	if t == nil || t.Builtin() == "" || name.Typmods != nil {
		return nil
	}
	return t
}

func (r textReader) operator(n *ast.Node) expr {
	e := n.GetAExpr()
	name := body.NameOf(e.Name)
	json, keys := body.JSONPath(n)
	switch {
	case e.Kind == ast.A_Expr_Kind_AEXPR_NULLIF:
		return r.node(e.Lexpr)
	case e.Kind != ast.A_Expr_Kind_AEXPR_OP || r.catalog.RedefinesOperator(name.Name):
		return expr{}
	case keys != nil:
		return member(r.node(json), r.nodes(keys), strings.HasSuffix(name.Name, ">>"))
	case name.IsBuiltin("="):
		return equal(r.node(e.Lexpr), r.node(e.Rexpr))
	case name.IsBuiltin("||"):
		return concatenate(r.node(e.Lexpr), r.node(e.Rexpr))
	}
	return expr{}
}

func (r textReader) funcCall(call *ast.FuncCall) expr {
	name, arguments := body.NameOf(call.Funcname), r.nodes(call.Args)
	candidates := slices.DeleteFunc(slices.Clone(r.catalog.FunctionsNamed(name.Name)), func(f *catalog.Function) bool {
		return f.IsBuiltin() || name.Schema != "" && name.Schema != f.Schema
	})
	switch {
	case len(candidates) == 0 && name.IsBuiltin("current_setting") && arguments != nil:
		return currentSetting(arguments[0])
	case len(candidates) == 1 && (name.Schema != "" || !r.isBuiltinFunction(name.Name)):
		if !slices.ContainsFunc(candidates[0].Params, func(p catalog.Param) bool { return isTextDomain(p.Type) }) && !isTextDomain(candidates[0].Returns) {
			return r.call(candidates[0], arguments)
		}
	}
	return expr{}
}

// isTextDomain reports whether a type may bring a collation of its own to a comparison, which a text does not show.
func isTextDomain(t *catalog.Type) bool { return t != t.Base() && kinds[t.Base().Builtin()] == Text }

func (r textReader) isBuiltinFunction(name string) bool {
	return slices.ContainsFunc(r.catalog.BuiltinFunctions(), func(f *catalog.Function) bool { return f.Name == name })
}
