package schema

import (
	"sync"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/subgraph"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// Subgraph holds what the root fields of Apollo Federation need. It is empty in a project that is not a subgraph.
type Subgraph struct {
	// EntityKeys has the key fields of each entity, in the form of the variables that a representation gives values for.
	EntityKeys map[string]ast.VariableDefinitionList
	// SubgraphSDL returns the value of _service.sdl.
	SubgraphSDL func() (string, error)
}

func (s *Schema) indexSubgraph() {
	if s.Policy.Federation == nil {
		return
	}
	s.Queries[artifact.EntitiesQuery], s.Queries[artifact.ServiceQuery] = Root{Entities: true}, Root{Service: true}
	s.SubgraphSDL = sync.OnceValues(func() (string, error) { return subgraph.SDL(s.Declared) })
	s.EntityKeys = map[string]ast.VariableDefinitionList{}
	for _, name := range s.Policy.Federation.Entities {
		t := s.Types[name]
		for _, f := range t.KeyFields() {
			scalar := "ID"
			if t.Source.Exposed {
				scalar = s.GraphQL.Types[name].Fields.ForName(f.Name).Type.Name()
			}
			s.EntityKeys[name] = append(s.EntityKeys[name], &ast.VariableDefinition{Variable: f.Name, Type: ast.NonNullNamedType(scalar, nil)})
		}
	}
}

func (c *checker) federation(f *artifact.Federation) {
	if f == nil {
		return
	}
	for _, name := range f.Entities {
		t := c.Types[name]
		c.require(t != nil && t.Source != nil && t.KeyFields() != nil, "the entity %s has no key", name)
	}
}
