package surface

import (
	"maps"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// withoutResolverTypes returns graphql without the types that Go resolvers define, and without the fields that return them. Those
// can be interfaces, or scalars of any form, which REST and gRPC cannot describe. The other fields that resolvers add to compiled
// types stay, and are selected as computed fields are.
func withoutResolverTypes(s *artifact.Schema, graphql *ast.Schema) *ast.Schema {
	if s.ResolverTypes == nil {
		return graphql
	}
	out := new(*graphql)
	out.Types, out.PossibleTypes = maps.Clone(graphql.Types), map[string][]*ast.Definition{}
	for _, name := range s.ResolverTypes {
		delete(out.Types, name)
	}
	usesOne := func(f *ast.FieldDefinition) bool { return out.Types[f.Type.Name()] == nil }
	for _, r := range s.Resolvers {
		def := new(*out.Types[r.Of])
		def.Fields = slices.DeleteFunc(slices.Clone(def.Fields), usesOne)
		out.Types[r.Of] = def
	}
	for name := range out.Types {
		for _, member := range graphql.PossibleTypes[name] {
			out.PossibleTypes[name] = append(out.PossibleTypes[name], out.Types[member.Name])
		}
	}
	return out
}
