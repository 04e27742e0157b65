package plan

import (
	"math"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/document"
)

// The approximate number of bytes that each part of a plan keeps alive.
const (
	perPlan   = 1024
	perByte   = 3   // for each byte of the normalized text, including its unescaped strings
	perToken  = 256 // for the token's node in the syntax tree
	perField  = 256 // for each type that the field is collected on
	perMember = 256 // for each member of a union or an interface
)

// weigh returns an upper bound on the memory that a plan can use. A plan grows after it is cached, because the selection
// on each member of an abstract type is collected only when it is first needed.
func weigh(k key, p *Plan) uint32 {
	text := p.operation.Position.Src.Input
	bytes := float64(perPlan+len(k.document)+perByte*len(text)) + perToken*float64(document.Tokens(text, math.MaxInt))
	return uint32(min(bytes+selectionWeight(p.schema.GraphQL, p.operation.SelectionSet, 1, 1), math.MaxInt32))
}

// selectionWeight returns the bytes needed to collect selections the given number of times, each time on at most the given
// number of types.
func selectionWeight(s *ast.Schema, selections ast.SelectionSet, times, types float64) (bytes float64) {
	members := func(name string) float64 { return float64(max(1, len(s.PossibleTypes[name]))) }
	fragment := func(on string, inner ast.SelectionSet) float64 {
		if on == "" {
			return selectionWeight(s, inner, times, types)
		}
		return selectionWeight(s, inner, times, min(types, members(on)))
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
				bytes += times*types*inner*perMember + selectionWeight(s, node.SelectionSet, times*types, inner)
			}
		}
	}
	return bytes
}
