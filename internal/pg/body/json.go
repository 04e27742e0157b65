package body

import (
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/sqlc-dev/oliphant/ast"
)

var jsonFunctions = []string{"json_extract_path", "json_extract_path_text", "jsonb_extract_path", "jsonb_extract_path_text"}

// JSONPath takes apart an expression that selects a part of some JSON: with ->, ->>, #> or #>>, or with jsonb_extract_path or
// one of its variants. keys has an expression for each step. It is nil for any other node, and if the steps are not written out.
func JSONPath(node *ast.Node) (json *ast.Node, keys []*ast.Node) {
	operation, call := node.GetAExpr(), node.GetFuncCall()
	operator, isOperator := NameOf(operation.GetName()), operation.GetKind() == ast.A_Expr_Kind_AEXPR_OP
	isExtraction := len(call.GetArgs()) > 1 && NameOf(call.Funcname).IsBuiltin(jsonFunctions...)
	switch {
	case isOperator && operator.IsBuiltin("->", "->>"):
		return operation.Lexpr, []*ast.Node{operation.Rexpr}
	case isOperator && operator.IsBuiltin("#>", "#>>"):
		return operation.Lexpr, elements(operation.Rexpr)
	case isExtraction && call.FuncVariadic:
		return call.Args[0], elements(call.Args[1])
	case isExtraction:
		return call.Args[0], call.Args[1:]
	}
	return nil, nil
}

// elements returns the elements of an array that is written as ARRAY[...] or as a literal. It returns nil for any other.
func elements(array *ast.Node) (nodes []*ast.Node) {
	array = UncastText(array)
	literal := array.GetAConst().GetSval()
	if literal == nil {
		return array.GetAArrayExpr().GetElements()
	}
	texts, _ := ParseTextArray(literal.Sval)
	for _, text := range texts {
		constant := &ast.A_Const{Val: &ast.A_Const_Sval{Sval: &ast.String{Sval: text}}}
		nodes = append(nodes, &ast.Node{Node: &ast.Node_AConst{AConst: constant}})
	}
	return nodes
}

// spacedPunctuation matches a quoted element of an array literal, or else a brace or a comma with the spaces around it.
var spacedPunctuation = regexp.MustCompile(`("[^"]*")|\s*([{},])\s*`)

// ParseTextArray returns the elements of an array literal such as {a,"b c"}. It reports false if the literal is malformed, or has
// bounds, a backslash or a NULL.
func ParseTextArray(literal string) (texts []string, ok bool) {
	literal = spacedPunctuation.ReplaceAllString(literal, "$1$2") // pgx reads only the form that PostgreSQL prints
	if !strings.HasPrefix(literal, "{") || strings.Contains(literal, `\`) {
		return nil, false
	}
	if err := pgtype.NewMap().Scan(pgtype.TextArrayOID, pgtype.TextFormatCode, []byte(literal), &texts); err != nil {
		return nil, false
	}
	return texts, true
}
