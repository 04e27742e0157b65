package plan

import (
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Attempted returns the mutations that a refused operation asked for. The document need not be valid, but it must parse. Neither
// the arguments nor @skip and @include are checked.
func Attempted(s *schema.Schema, op request.Operation) []request.Call {
	if !strings.Contains(op.Query, "mutation") {
		return nil
	}
	doc, err := parse(op.Query, maxTokens(s.Policy.Limits))
	if err != nil {
		return nil
	}
	a := attempt{schema: s, fragments: map[string]ast.SelectionSet{}, variables: map[string]string{}, room: 2 * s.Policy.Limits.MaxBodyBytes}
	for _, f := range doc.Fragments {
		a.fragments[f.Name] = f.SelectionSet
	}
	for name, value := range jsonwalk.Value(op.Variables).Members {
		a.variables[name] = value
	}
	for _, def := range doc.Operations {
		if def.Operation == ast.Mutation && (op.OperationName == "" || op.OperationName == def.Name) {
			a.collect(def.SelectionSet)
		}
	}
	return a.calls
}

type attempt struct {
	schema    *schema.Schema
	fragments map[string]ast.SelectionSet // those that have not been spread yet
	variables map[string]string
	room      int // how many more bytes of variables may be copied, since a document can use one many times
	calls     []request.Call
}

func (a *attempt) collect(set ast.SelectionSet) {
	for _, selection := range set {
		switch selection := selection.(type) {
		case *ast.InlineFragment:
			a.collect(selection.SelectionSet)
		case *ast.FragmentSpread:
			inner := a.fragments[selection.Name]
			delete(a.fragments, selection.Name)
			a.collect(inner)
		case *ast.Field:
			if decl := a.schema.Mutations[selection.Name]; decl != nil {
				a.calls = append(a.calls, request.Call{Mutation: decl.Name, Args: a.arguments(selection)})
			}
		}
	}
}

func (a *attempt) arguments(f *ast.Field) string {
	args := &ast.Value{Kind: ast.ObjectValue}
	for _, arg := range f.Arguments {
		args.Children = append(args.Children, &ast.ChildValue{Name: arg.Name, Value: arg.Value})
	}
	text := a.appendJSON(nil, args)
	if a.room < 0 {
		return ""
	}
	return string(text)
}

// appendJSON appends a value as it was written. A variable that was not sent is null.
func (a *attempt) appendJSON(dst []byte, v *ast.Value) []byte {
	brackets := "[]"
	switch v.Kind {
	case ast.Variable:
		value := a.variables[v.Raw]
		a.room -= len(value)
		if value == "" || a.room < 0 {
			value = "null"
		}
		return append(dst, value...)
	case ast.StringValue, ast.BlockValue, ast.EnumValue:
		return scalar.AppendQuoted(dst, v.Raw)
	case ast.ObjectValue:
		brackets = "{}"
	case ast.ListValue:
	default:
		return append(dst, v.Raw...)
	}
	dst = append(dst, brackets[0])
	for i, child := range v.Children {
		if i > 0 {
			dst = append(dst, ',')
		}
		if v.Kind == ast.ObjectValue {
			dst = append(scalar.AppendQuoted(dst, child.Name), ':')
		}
		dst = a.appendJSON(dst, child.Value)
	}
	return append(dst, brackets[1])
}
