package plan

import (
	"math"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/document"
)

// About what each part of a plan keeps alive, in bytes.
const (
	perPlan   = 1024
	perByte   = 3   // of the text as normalized, with its strings unescaped
	perToken  = 256 // its node of the syntax tree
	perField  = 256 // once for each type that it is collected on
	perMember = 256 // of a union or an interface
)

// weigh returns the most that a plan can come to take. It grows after it is cached, since the selection on each member of
// an abstract type is collected when it is first needed.
func weigh(k key, p *Plan) uint32 {
	text := p.operation.Position.Src.Input
	bytes := float64(perPlan+len(k.document)+perByte*len(text)) + perToken*float64(document.Tokens(text, math.MaxInt))
	return uint32(min(bytes+collected(p.schema.GraphQL, p.operation.SelectionSet, 1, 1), math.MaxInt32))
}

// collected weighs selections that are collected so many times, each time on at most so many types.
func collected(s *ast.Schema, selections ast.SelectionSet, times, types float64) (bytes float64) {
	members := func(name string) float64 { return float64(max(1, len(s.PossibleTypes[name]))) }
	fragment := func(on string, inner ast.SelectionSet) float64 {
		if on == "" {
			return collected(s, inner, times, types)
		}
		return collected(s, inner, times, min(types, members(on)))
	}
	for _, selection := range selections {
		switch node := selection.(type) {
		case *ast.InlineFragment:
			bytes += fragment(node.TypeCondition, node.SelectionSet)
		case *ast.FragmentSpread:
			bytes += fragment(node.Definition.TypeCondition, node.Definition.SelectionSet)
		case *ast.Field:
			bytes += times * types * perField
			if node.SelectionSet != nil {
				inner := members(node.Definition.Type.Name())
				bytes += times*types*inner*perMember + collected(s, node.SelectionSet, times*types, inner)
			}
		}
	}
	return bytes
}
