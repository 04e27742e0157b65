// Package surface presents a schema as a list of calls, each with arguments and one result. That is how REST and gRPC
// offer it, so their routes, descriptions and handlers all start from an [API].
package surface

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

// API is the calls of a compiled schema. It must not be changed after it is created.
type API struct {
	artifact.Index
	Declared *artifact.Schema
	GraphQL  *ast.Schema
	// Queries and Mutations are the compiled root fields, except Relay's node.
	Queries, Mutations []*Call
	// Errors are the typed errors. Each has only its own fields, and not those of MutationError.
	Errors []*ast.Definition

	scalars map[string]string // from a scalar's name in the SDL to its declared name
}

// Call is a root field. Args and Result are its arguments and result without the input and payload types that GraphQL
// wraps around those of a mutation.
type Call struct {
	*ast.FieldDefinition
	Args   ast.ArgumentDefinitionList
	Result *ast.Type
	Errors []*ast.Definition // those of API.Errors that a mutation lists

	// Source is set for a generated query of a type, and Operation for a lookup or a call of a function.
	Source    *artifact.Type
	Operation *artifact.Operation
}

// IsMutation reports whether the call writes.
func (c *Call) IsMutation() bool { return c.Operation != nil && c.Operation.Kind != "" }

// IsByID reports whether the call finds one row by its key.
func (c *Call) IsByID() bool { return c.Source != nil && c.Source.Source.ByID == c.Name }

// FindsOne reports whether the call reads one row of a source, so that no row means NOT_FOUND.
func (c *Call) FindsOne() bool {
	return c.IsByID() || c.Operation != nil && c.Operation.Lookup != nil && c.Result.Elem == nil
}

// ResultCanFail reports whether the call is a mutation whose plain result can report a failure, which rolls it back. That is
// the case for a declared mutation that returns one value other than a mutation_response.
func (c *Call) ResultCanFail() bool {
	return c.IsMutation() && !c.Operation.Responds() && !c.Operation.Exposed && c.Result.Elem == nil
}

// SuccessField returns the field of the named type that reports whether the call succeeded, or nil if there is none.
func (a *API) SuccessField(c *Call, typename string) *artifact.Field {
	if t := a.Types[typename]; t != nil && t.Source == nil && c.ResultCanFail() {
		return status.SuccessField(t)
	}
	return nil
}

// Find returns the named call, or nil.
func Find(calls []*Call, name string) *Call {
	if i := slices.IndexFunc(calls, func(c *Call) bool { return c.Name == name }); i >= 0 {
		return calls[i]
	}
	return nil
}

// Parse is like [New], but first parses the schema's SDL.
func Parse(s *artifact.Schema) (*API, error) {
	graphql, err := gqlparser.LoadSchema(&ast.Source{Name: "schema.graphql", Input: s.SDL})
	if err != nil {
		return nil, fmt.Errorf("the GraphQL schema: %w", err)
	}
	return New(s, graphql), nil
}

// New returns the calls of a compiled schema.
func New(s *artifact.Schema, graphql *ast.Schema) *API {
	a := &API{Index: s.Index(), Declared: s, GraphQL: withoutResolverTypes(s, graphql), scalars: map[string]string{}}
	call := func(root *ast.Definition, name string, source *artifact.Type, op *artifact.Operation) *Call {
		f := new(*root.Fields.ForName(name))
		if source != nil { // A missing row is an error in REST and gRPC, and not null.
			f.Description = strings.Replace(f.Description, ", or null.", ".", 1)
		}
		return &Call{FieldDefinition: f, Args: f.Arguments, Result: f.Type, Source: source, Operation: op}
	}
	for _, t := range s.Types {
		for _, name := range t.RootFields() {
			a.Queries = append(a.Queries, call(graphql.Query, name, t, nil))
		}
	}
	for _, op := range slices.Concat(s.Queries, s.Lookups) {
		a.Queries = append(a.Queries, call(graphql.Query, op.Name, nil, op))
	}
	for _, op := range s.Mutations {
		a.Mutations = append(a.Mutations, a.unwrap(call(graphql.Mutation, op.Name, nil, op)))
	}
	a.addErrors()
	a.mapScalars()
	return a
}

// unwrap sets a mutation's Args and Result to what is inside its Relay input and its payload.
func (a *API) unwrap(c *Call) *Call {
	op := c.Operation
	if op.Relay {
		c.Args = slices.DeleteFunc(AsArguments(a.Def(c.Arguments[0].Type).Fields), func(arg *ast.ArgumentDefinition) bool {
			return arg.Name == artifact.ClientMutationID
		})
	}
	switch {
	case op.HasPayload():
		c.Result = a.GraphQL.Types[op.SuccessType()].Fields.ForName("entity").Type
	case op.Relay && op.Call.Form == artifact.Void:
		c.Result = ast.NamedType("Boolean", nil)
	case op.Relay:
		c.Result = a.Def(c.Type).Fields.ForName("result").Type
	}
	return c
}

// Def returns the definition of t's named type.
func (a *API) Def(t *ast.Type) *ast.Definition { return a.GraphQL.Types[t.Name()] }

// TypeAt returns the type of an argument, such as "id", or of an argument's field, such as "input.id". It returns nil
// if there is none.
func (a *API) TypeAt(c *Call, path string) *ast.Type {
	name, field, nested := strings.Cut(path, ".")
	arg := c.Args.ForName(name)
	switch {
	case arg == nil:
		return nil
	case !nested:
		return arg.Type
	case arg.Type.Elem == nil:
		if f := a.Def(arg.Type).Fields.ForName(field); f != nil {
			return f.Type
		}
	}
	return nil
}

// Selectable returns the fields that need no arguments. REST and gRPC can pass arguments only to the call itself.
func Selectable(def *ast.Definition) ast.FieldList {
	return slices.DeleteFunc(slices.Clone(def.Fields), func(f *ast.FieldDefinition) bool {
		return slices.ContainsFunc(f.Arguments, func(arg *ast.ArgumentDefinition) bool { return Required(arg.Type, arg.DefaultValue) })
	})
}

// AsArguments converts the fields of an input type to arguments, so that one function can handle both.
func AsArguments(fields ast.FieldList) (args ast.ArgumentDefinitionList) {
	for _, f := range fields {
		args = append(args, &ast.ArgumentDefinition{Name: f.Name, Description: f.Description, Type: f.Type, DefaultValue: f.DefaultValue, Directives: f.Directives})
	}
	return args
}

// Required reports whether an argument or input field with this type and default must be given.
func Required(t *ast.Type, fallback *ast.Value) bool { return t.NonNull && fallback == nil }

// FieldsParameter returns the name of the URL parameter that selects fields. It is "fields", with underscores appended
// if an argument has that name.
func (c *Call) FieldsParameter() string {
	name := "fields"
	for c.Args.ForName(name) != nil {
		name += "_"
	}
	return name
}

// HasCascade reports whether any mutation returns a cascade.
func (a *API) HasCascade() bool {
	return slices.ContainsFunc(a.Declared.Mutations, func(op *artifact.Operation) bool { return op.Cascade })
}

// Entities returns the types that a cascade can hold.
func (a *API) Entities() (defs []*ast.Definition) {
	for _, t := range a.Declared.Types {
		if t.Source != nil {
			defs = append(defs, a.GraphQL.Types[t.Name])
		}
	}
	return defs
}

// Scalar returns the description of a leaf type of the SDL. A scalar with one of Hasura's names is found through a
// declared field that uses it. Failing that it is looked up by that name, because an aggregate, a filter or a payload
// can use a scalar that no declared field has. Any other type, such as Cursor or an enum, is treated as String.
func (a *API) Scalar(name string) *scalar.Scalar {
	return cmp.Or(scalar.Lookup(name), scalar.Lookup(a.scalars[name]), scalar.ForHasura(strings.TrimRight(name, "_")), scalar.Lookup("String"))
}

// mapScalars fills in a.scalars, by comparing the declared type of each field and argument with its type in the SDL.
func (a *API) mapScalars() {
	record := func(declared artifact.TypeRef, t *ast.Type) {
		if t != nil && scalar.Lookup(declared.Named()) != nil && a.Def(t).Kind == ast.Scalar {
			a.scalars[t.Name()] = cmp.Or(a.scalars[t.Name()], declared.Named())
		}
	}
	member := func(of, name string, declared artifact.TypeRef) {
		if f := a.GraphQL.Types[of].Fields.ForName(name); f != nil {
			record(declared, f.Type)
		}
	}
	for _, t := range slices.Concat(a.Declared.Types, a.Declared.Inputs) {
		for _, f := range t.Fields {
			member(t.Name, f.Name, f.Type)
		}
	}
	for _, op := range a.Declared.Computed {
		member(op.Of, op.Name, op.Returns)
	}
	for _, c := range slices.Concat(a.Queries, a.Mutations) {
		if op := c.Operation; op != nil {
			record(op.Returns, c.Result)
			for _, arg := range op.Args {
				record(arg.Type, a.TypeAt(c, arg.Name))
			}
		}
	}
}

// TakesJSON reports whether a scalar's values can be objects.
func (a *API) TakesJSON(def *ast.Definition) bool {
	return def.Kind == ast.Scalar && a.Scalar(def.Name).TakesJSON()
}

// Deprecated reports whether the directives include @deprecated.
func Deprecated(directives ast.DirectiveList) bool { return directives.ForName("deprecated") != nil }

// CallOf returns the call that a route serves, or nil.
func (a *API) CallOf(r *artifact.Route) *Call {
	if r.Method == http.MethodGet {
		return Find(a.Queries, r.Name)
	}
	return Find(a.Mutations, r.Name)
}
