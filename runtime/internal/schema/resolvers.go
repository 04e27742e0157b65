package schema

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/resolversdl"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// addResolverSDL adds the resolvers that the embedding program declares itself, and returns the GraphQL schema with them.
func addResolverSDL(compiled *artifact.Schema, sdl string) (*ast.Schema, error) {
	var findings diag.List
	resolversdl.Add(compiled, "Resolvers.SDL", sdl, &findings)
	var errs []error
	for _, f := range findings.Sorted() {
		errs = append(errs, fmt.Errorf("%s: %s; %s", f.Pos, f.Message, f.Mend))
	}
	if errs != nil {
		return nil, errors.Join(errs...)
	}
	return parse(compiled.SDL)
}

// indexResolvers registers the root fields that have resolvers, and parses what the others need. It also makes the resolvers'
// own scalars accept any JSON.
func (s *Schema) indexResolvers() (err error) {
	for _, name := range s.Declared.ResolverTypes {
		if def := s.GraphQL.Types[name]; def.Kind == ast.Scalar {
			input.Opaque(def)
		}
	}
	autoCascade := slices.ContainsFunc(s.Declared.Mutations, func(op *artifact.Operation) bool { return op.AutoCascade })
	s.Needs = map[*artifact.Resolver]ast.SelectionSet{}
	for _, r := range s.Declared.Resolvers {
		switch r.Of {
		case "Query":
			s.Queries[r.Name] = Root{Resolver: true}
		case "Mutation":
			s.Mutations[r.Name] = &artifact.Operation{Name: r.Name, Kind: artifact.Custom, Cascade: autoCascade, AutoCascade: autoCascade}
		default:
			s.Needs[r], err = resolversdl.Needs(s.GraphQL, s.Index, r)
			if err != nil {
				return artifact.Damaged(fmt.Errorf("what %s needs: %w", r, err))
			}
		}
	}
	return nil
}

func (c *checker) resolvers(compiled *artifact.Schema) {
	for _, name := range compiled.ResolverTypes {
		c.require(c.graphql.Types[name] != nil && c.Types[name] == nil, "%s is not a type of resolvers in its SDL", name)
	}
	for _, r := range compiled.Resolvers {
		c.field(c.definition(r.Of, ast.Object), r.Name)
		c.require(r.IsRoot() || c.Types[r.Of] != nil, "the type of the resolver %s is not declared", r)
	}
}

// HasResolver reports whether a mutation is implemented by a Go resolver instead of a SQL function.
func (s *Schema) HasResolver(op *artifact.Operation) bool { return op.Call.Function == "" }
