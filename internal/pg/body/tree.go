package body

import (
	"cmp"
	"iter"
	"reflect"
	"slices"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"
)

// Inspect calls visit for a node of a parse tree and, if that returns true, for each node in it. A node is a pointer to any struct
// of package ast. An *ast.Node is visited, and then what it wraps, such as an *ast.FuncCall.
func Inspect(node any, visit func(node any) bool) { inspect(reflect.ValueOf(node), visit) }

// inspect uses package reflect because protobuf's own reflection visits fields in no fixed order.
func inspect(v reflect.Value, visit func(node any) bool) {
	switch v.Kind() {
	case reflect.Slice:
		for i := range v.Len() {
			inspect(v.Index(i), visit)
		}
	case reflect.Interface: // a oneof, which holds a pointer to a struct of one field
		if !v.IsNil() {
			inspect(v.Elem().Elem().Field(0), visit)
		}
	case reflect.Pointer:
		if v.IsNil() || !visit(v.Interface()) {
			return
		}
		if shared, ok := v.Interface().(*ast.MultiAssignRef); ok && shared.Colno > 1 {
			return // all columns of SET (a, b) = (...) point to one source
		}
		for i := range v.Elem().NumField() {
			if field := v.Elem().Field(i); field.CanInterface() {
				inspect(field, visit)
			}
		}
	}
}

// Find returns the nodes of one type, such as *ast.FuncCall, at any depth in a parse tree. A node comes before those in it.
func Find[T any](tree any) iter.Seq[T] {
	return func(yield func(T) bool) {
		more := true
		Inspect(tree, func(node any) bool {
			if match, ok := node.(T); ok && more {
				more = yield(match)
			}
			return more
		})
	}
}

// Outermost returns the *ast.Node values in a part of a parse tree that are not inside another one.
func Outermost(tree any) (nodes []*ast.Node) {
	Inspect(tree, func(inner any) bool {
		node, isNode := inner.(*ast.Node)
		if isNode {
			nodes = append(nodes, node)
		}
		return !isNode
	})
	return nodes
}

// Unwrap returns what a node wraps, such as an *ast.FuncCall, for use in a type switch. It returns nil for a nil node.
func Unwrap(node *ast.Node) any {
	if node.GetNode() == nil {
		return nil
	}
	return reflect.ValueOf(node.Node).Elem().Field(0).Interface()
}

// Names returns the parts of a dotted name, such as the Funcname of a FuncCall or the Fields of a ColumnRef. A star is "*".
func Names(parts []*ast.Node) []string {
	var names []string
	for _, part := range parts {
		if part.GetAStar() != nil {
			names = append(names, "*")
		} else {
			names = append(names, part.GetString_().GetSval())
		}
	}
	return names
}

// StringConstant returns the value of a string literal, which may have casts around it.
func StringConstant(node *ast.Node) (value string, ok bool) {
	literal := Uncast(node).GetAConst().GetSval()
	return literal.GetSval(), literal != nil
}

// Uncast returns an expression without the casts around it.
func Uncast(node *ast.Node) *ast.Node {
	for node.GetTypeCast() != nil {
		node = node.GetTypeCast().Arg
	}
	return node
}

// ColumnName returns the name that PostgreSQL gives an item of a select list that has no alias.
func ColumnName(expr *ast.Node) string {
	var path []string
	switch n := Unwrap(expr).(type) {
	case *ast.ColumnRef:
		path = Names(n.Fields)
	case *ast.FuncCall:
		path = Names(n.Funcname)
	case *ast.A_Indirection:
		path = slices.DeleteFunc(append([]string{ColumnName(n.Arg)}, Names(n.Indirection)...), func(name string) bool { return name == "" })
	case *ast.TypeCast:
		if name := ColumnName(n.Arg); name != unnamed {
			return name
		}
		path = Names(n.TypeName.Names)
	case *ast.CollateClause:
		return ColumnName(n.Arg)
	case *ast.CaseExpr:
		return strings.Replace(ColumnName(n.Defresult), unnamed, "case", 1)
	case *ast.CoalesceExpr:
		return "coalesce"
	case *ast.A_ArrayExpr:
		return "array"
	case *ast.SubLink:
		targets := n.Subselect.GetSelectStmt().GetTargetList()
		if n.SubLinkType == ast.SubLinkType_EXPR_SUBLINK && len(targets) == 1 {
			return cmp.Or(targets[0].GetResTarget().Name, ColumnName(targets[0].GetResTarget().Val))
		}
		return map[ast.SubLinkType]string{ast.SubLinkType_EXISTS_SUBLINK: "exists", ast.SubLinkType_ARRAY_SUBLINK: "array"}[n.SubLinkType]
	case *ast.SQLValueFunction:
		return strings.ToLower(strings.TrimSuffix(strings.TrimPrefix(n.Op.String(), "SVFOP_"), "_N"))
	}
	if path == nil {
		return unnamed
	}
	return path[len(path)-1]
}

const unnamed = "?column?"
