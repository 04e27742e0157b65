package surface

import (
	"maps"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// withoutResolvers returns graphql without the types of Go resolvers, and without the fields that they add to compiled types.
// REST and gRPC select every field by default, so a call would otherwise run Go code that its client never asked for.
func withoutResolvers(s *artifact.Schema, graphql *ast.Schema) *ast.Schema {
	if s.Resolvers == nil {
		return graphql
	}
	out := new(*graphql)
	out.Types = maps.Clone(graphql.Types)
	for _, name := range s.ResolverTypes {
		delete(out.Types, name)
	}
	for _, r := range s.Resolvers {
		def := new(*out.Types[r.Of])
		def.Fields = slices.DeleteFunc(slices.Clone(def.Fields), func(f *ast.FieldDefinition) bool { return f.Name == r.Name })
		out.Types[r.Of] = def
	}
	return out
}
