package resolversdl_test

import (
	"testing"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/resolversdl"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

func FuzzAnAcceptedSDLGivesAValidSchema(f *testing.F) {
	f.Add(`extend type Post { slug(n: Int = 1): String! @needs(fields: "id next { id }") @roles(names: ["admin"]) }`)
	f.Add(`type Mutation { a: Post! } extend type Mutation { b(at: DateTime): Hit } union Hit = Post | Own type Own { a: Int }`)
	f.Add(`schema { query: Query } directive @secret on ARGUMENT_DEFINITION type Query { a(b: In @secret): E } input In { a: ID } enum E { A }`)
	f.Fuzz(func(t *testing.T, sdl string) {
		s := &artifact.Schema{
			Types:  []*artifact.Type{{Name: "Post", Source: &artifact.Source{}}},
			Policy: artifact.Policy{Auth: &artifact.Auth{Roles: []string{"admin"}}},
			SDL:    "type Query { post: Post }\ntype Post { id: ID! next: Post }\n",
		}
		var findings diag.List
		resolversdl.Add(s, "resolvers.graphql", sdl, &findings)
		if findings.Count(diag.Error) > 0 {
			return
		}
		schema, err := gqlparser.LoadSchema(&ast.Source{Input: s.SDL})
		if err != nil {
			t.Fatalf("%v in:\n%s", err, s.SDL)
		}
		for _, r := range s.Resolvers {
			if schema.Types[r.Of].Fields.ForName(r.Name) == nil {
				t.Errorf("%s is not in:\n%s", r, s.SDL)
			}
		}
	})
}
