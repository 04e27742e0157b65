// Package schema is an artifact made ready for serving.
package schema

import (
	"fmt"
	"slices"
	"time"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// Schema is read-only once loaded.
type Schema struct {
	artifact.Index
	Declared  *artifact.Schema // for its order
	Policy    artifact.Policy
	GraphQL   *ast.Schema
	Queries   map[string]Root
	Mutations map[string]*artifact.Operation
	// HasTimestamps says that some field or parameter is a timestamp, whose values have no offset.
	HasTimestamps bool

	leaves map[string]Leaf
	zoned  map[*ast.FieldDefinition]bool
	nested map[string][]string
}

// Root is what a field of Query reads: a source, a function, any Node, or a resolver of the user's.
type Root struct {
	Node     bool
	Resolver bool
	Source   *artifact.Type
	Function *artifact.Operation
}

// Computes reports whether a root field's value is made by the database, whatever is selected of it.
func (r Root) Computes(field string) bool {
	return r.Node || r.Function != nil && r.Function.Connection || r.Source != nil && (field == r.Source.Source.Aggregate || field == r.Source.Source.Connection)
}

// Leaf writes stored JSON as a scalar or enum, and reports whether it was one.
type Leaf func(dst []byte, raw string) ([]byte, bool)

// Load reads an artifact.
func Load(data []byte) (*Schema, error) { return LoadWith(data, "") }

// LoadWith reads an artifact, and adds the SDL of users' resolvers.
func LoadWith(data []byte, resolverSDL string) (*Schema, error) {
	compiled, err := artifact.Decode(data)
	if err != nil {
		return nil, err
	}
	graphql, err := parse(compiled.SDL)
	if err != nil {
		return nil, fmt.Errorf("the artifact's GraphQL schema: %w", err)
	}
	if err := check(compiled, graphql); err != nil {
		return nil, err
	}
	own := graphql
	if resolverSDL != "" {
		compiled.SDL, err = merge(compiled.SDL, own, resolverSDL)
		if err == nil {
			graphql, err = parse(compiled.SDL)
		}
		if err != nil {
			return nil, fmt.Errorf("the resolvers' SDL: %w", err)
		}
	}
	alignWithSpecification(graphql)

	s := &Schema{Index: compiled.Index(), Declared: compiled, Policy: compiled.Policy, GraphQL: graphql,
		Queries: map[string]Root{}, Mutations: map[string]*artifact.Operation{}, leaves: map[string]Leaf{}}
	s.Queries[artifact.NodeQuery] = Root{Node: true} // unless something below has that name
	for _, t := range compiled.Types {
		if t.Source != nil {
			for _, name := range []string{t.Source.ByID, t.Source.List, t.Source.Aggregate, t.Source.Connection} {
				s.Queries[name] = Root{Source: t}
			}
		}
	}
	delete(s.Queries, "")
	for _, op := range compiled.Queries {
		s.Queries[op.Name] = Root{Function: op}
	}
	for _, op := range compiled.Mutations {
		s.Mutations[op.Name] = op
	}
	s.addResolved(own)
	s.markGenerated(own)
	if s.Policy.Feed {
		s.nested = nestedSources(s)
	}
	s.widenScalars()
	s.findZoned()
	for name, def := range graphql.Types {
		switch {
		case s.Enums[name] != nil:
			s.leaves[name] = enumLeaf(s.Enums[name])
		case scalar.Lookup(name) != nil && def.IsLeafType():
			s.leaves[name] = scalar.Lookup(name).Append
		case def.IsLeafType(): // a generated one, or one of Hasura's
			s.leaves[name] = scalar.Lookup("JSON").Append
		}
	}
	return s, nil
}

func parse(sdl string) (*ast.Schema, error) {
	return gqlparser.LoadSchema(&ast.Source{Name: "schema.graphql", Input: sdl}, &ast.Source{Input: introspectionAdditions, BuiltIn: true})
}

// CascadeLimits bound one cascade.
func (s *Schema) CascadeLimits() cascade.Limits {
	p := s.Policy.Cascade
	return cascade.Limits{Updated: p.MaxUpdated, Deleted: p.MaxDeleted, Bytes: p.MaxBytes}
}

// StatementTimeout is how long the database may take over one statement.
func (s *Schema) StatementTimeout() time.Duration {
	return time.Duration(s.Policy.Limits.StatementTimeoutMS) * time.Millisecond
}

func enumLeaf(e *artifact.Enum) Leaf {
	names := map[string]string{}
	for _, v := range e.Values {
		names[v.Label] = `"` + v.Name + `"`
	}
	return func(dst []byte, raw string) ([]byte, bool) {
		name, ok := names[gjson.Parse(raw).Str]
		return append(dst, name...), ok && raw[0] == '"'
	}
}

// graphql-js asks for these when told to introspect deprecated directives.
const introspectionAdditions = `extend type __Directive { isDeprecated: Boolean!  deprecationReason: String }`

// alignWithSpecification drops the drafts in gqlparser's prelude that this server does not implement.
func alignWithSpecification(s *ast.Schema) {
	delete(s.Directives, "defer")

	deprecated := s.Directives["deprecated"]
	deprecated.Locations = slices.DeleteFunc(deprecated.Locations, func(l ast.DirectiveLocation) bool { return l == "DIRECTIVE_DEFINITION" })

	s.Types["__Schema"].Fields.ForName("directives").Arguments = s.Types["__Type"].Fields.ForName("fields").Arguments
}
