// Package schema loads a compiled artifact and prepares it for serving. [Load] decodes the artifact, parses its SDL,
// checks that the two agree, and builds the indexes that requests use. [LoadWith] also adds the Go resolvers that the
// embedding program declares itself.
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
	"github.com/fraiseql-go/fraiseql/internal/values/rules"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A Schema is a loaded artifact. It is read-only, and so safe for concurrent use.
type Schema struct {
	artifact.Index
	Subgraph
	Declared  *artifact.Schema // the declarations in their original order, which Index does not keep
	Policy    artifact.Policy
	GraphQL   *ast.Schema
	Queries   map[string]Root
	Mutations map[string]*artifact.Operation
	Rules     *rules.Set // of arguments and inputs
	// Needs has what the resolver of each field of a compiled type selects on its rows.
	Needs map[*artifact.Resolver]ast.SelectionSet
	// SecretArguments has the arguments of each root field that takes a secret, in the form of an input type. It is nil if none does.
	SecretArguments map[*ast.FieldDefinition]*ast.Definition
	// SecretNames has the names of all secret arguments and input fields, as secret.Name spells them.
	SecretNames map[string]bool
	// HasTimestamps is true if some field or parameter has the SQL type timestamp, whose values have no offset.
	HasTimestamps bool

	leaves map[string]Leaf               // by the name of a scalar or an enum
	zoned  map[*ast.FieldDefinition]bool // see markZonedFields
	nested map[string][]string           // see Nested
}

// A Root says what answers a field of Query: the lookup by node id, a Go resolver, a type's source, or a SQL function.
type Root struct {
	Node     bool
	Entities bool // federation's _entities
	Service  bool // federation's _service
	Resolver bool
	Source   *artifact.Type
	Function *artifact.Operation
	Lookup   *artifact.Operation // set together with Source, if the field is a lookup
}

// Computes reports whether PostgreSQL must build the value of the root field, whichever subfields are selected. That is
// the case for node, _entities, aggregates and connections.
func (r Root) Computes(field string) bool {
	switch {
	case r.Function != nil:
		return r.Function.Connection
	case r.Source != nil:
		return field == r.Source.Source.Aggregate || field == r.Source.Source.Connection
	}
	return r.Node || r.Entities
}

// A Leaf appends stored JSON to a response as a scalar or an enum value, and reports whether the JSON was valid for that
// type.
type Leaf func(dst []byte, raw string) ([]byte, bool)

// Load loads an artifact.
func Load(data []byte) (*Schema, error) { return LoadWith(data, "") }

// LoadWith loads an artifact and adds the SDL of more Go resolvers, which may be empty.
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
	validation, problems := rules.Compile(compiled)
	if problems != nil {
		return nil, fmt.Errorf("the artifact has a validation rule that this version cannot enforce: %s", problems[0].Message)
	}
	if resolverSDL != "" {
		graphql, err = addResolverSDL(compiled, resolverSDL)
		if err != nil {
			return nil, err
		}
	}
	removeUnsupportedDrafts(graphql)

	s := &Schema{Index: compiled.Index(), Declared: compiled, Policy: compiled.Policy, GraphQL: graphql, Rules: validation,
		Queries: map[string]Root{}, Mutations: map[string]*artifact.Operation{}, leaves: map[string]Leaf{}}
	s.indexRoots()
	s.indexSubgraph()
	if err := s.indexResolvers(); err != nil {
		return nil, err
	}
	s.markGenerated()
	if s.Policy.Feed {
		s.nested = nestedSources(s)
	}
	s.markSecrets()
	s.allowSpecialValues()
	s.markZonedFields()
	s.indexLeaves()
	return s, nil
}

func (s *Schema) indexRoots() {
	s.Queries[artifact.NodeQuery] = Root{Node: true} // replaced below if a declared query has the same name
	for _, t := range s.Declared.Types {
		for _, name := range t.RootFields() {
			s.Queries[name] = Root{Source: t}
		}
	}
	for _, op := range s.Declared.Queries {
		s.Queries[op.Name] = Root{Function: op}
	}
	for _, op := range s.Declared.Lookups {
		s.Queries[op.Name] = Root{Source: s.Types[op.Returns.Named()], Lookup: op}
	}
	for _, op := range s.Declared.Mutations {
		s.Mutations[op.Name] = op
	}
}

func (s *Schema) indexLeaves() {
	for name, def := range s.GraphQL.Types {
		switch {
		case s.Enums[name] != nil:
			s.leaves[name] = enumLeaf(s.Enums[name])
		case scalar.Lookup(name) != nil && def.IsLeafType():
			s.leaves[name] = scalar.Lookup(name).Append
		case def.IsLeafType(): // a generated scalar or enum, or one of Hasura's scalars
			s.leaves[name] = scalar.Lookup("JSON").Append
		}
	}
}

func parse(sdl string) (*ast.Schema, error) {
	return gqlparser.LoadSchema(&ast.Source{Name: "schema.graphql", Input: sdl}, &ast.Source{Input: introspectionAdditions, BuiltIn: true})
}

// CascadeLimits returns the limits on the size of one cascade.
func (s *Schema) CascadeLimits() cascade.Limits {
	p := s.Policy.Cascade
	return cascade.Limits{Updated: p.MaxUpdated, Deleted: p.MaxDeleted, Bytes: p.MaxBytes}
}

// StatementTimeout returns the longest time that one SQL statement may run.
func (s *Schema) StatementTimeout() time.Duration {
	return time.Duration(s.Policy.Limits.StatementTimeoutMS) * time.Millisecond
}

// enumLeaf returns a Leaf that converts the database's labels to the enum's value names.
func enumLeaf(e *artifact.Enum) Leaf {
	names := map[string]string{}
	for _, v := range e.Values {
		names[v.Label] = v.Name
	}
	return labelLeaf(names)
}

// labelLeaf returns a Leaf that writes the name that each label has in names.
func labelLeaf(names map[string]string) Leaf {
	return func(dst []byte, raw string) ([]byte, bool) {
		name, ok := names[gjson.Parse(raw).Str]
		return append(append(append(dst, '"'), name...), '"'), ok && raw[0] == '"'
	}
}

// introspectionAdditions are fields that graphql-js selects when it is asked to introspect deprecated directives.
const introspectionAdditions = `extend type __Directive { isDeprecated: Boolean!  deprecationReason: String }`

// removeUnsupportedDrafts removes the draft features in gqlparser's prelude that this server does not implement. It also
// gives __Schema.directives the argument includeDeprecated, which goes with introspectionAdditions.
func removeUnsupportedDrafts(s *ast.Schema) {
	delete(s.Directives, "defer")

	deprecated := s.Directives["deprecated"]
	deprecated.Locations = slices.DeleteFunc(deprecated.Locations, func(l ast.DirectiveLocation) bool { return l == "DIRECTIVE_DEFINITION" })

	s.Types["__Schema"].Fields.ForName("directives").Arguments = s.Types["__Type"].Fields.ForName("fields").Arguments
}
