package schema

import (
	"fmt"
	"math"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A checker checks that an artifact's declarations agree with its SDL, and keeps the first error. The artifact's hash
// shows only that the file has not changed since it was written. It does not show that the compiler wrote it.
type checker struct {
	artifact.Index
	graphql *ast.Schema
	fields  map[*ast.Definition]map[string]*ast.FieldDefinition // indexed by name, because Query can have thousands
	err     error
}

// check returns an error if the artifact lacks anything that the runtime relies on.
func check(compiled *artifact.Schema, graphql *ast.Schema) error {
	c := &checker{Index: compiled.Index(), graphql: graphql, fields: map[*ast.Definition]map[string]*ast.FieldDefinition{}}
	c.policy(&compiled.Policy)
	c.require(graphql.Query != nil, "its SDL has no Query")
	for _, t := range compiled.Types {
		c.object(t)
	}
	for _, t := range compiled.Inputs {
		c.definition(t.Name, ast.InputObject)
	}
	for _, u := range compiled.Unions {
		c.definition(u.Name, ast.Union)
		for _, name := range u.Members {
			c.require(c.Types[name] != nil, "the member %s of %s is not declared", name, u.Name)
		}
	}
	for _, op := range compiled.Queries {
		c.field(graphql.Query, op.Name)
	}
	for _, op := range compiled.Lookups {
		c.lookup(op)
	}
	for _, op := range compiled.Computed {
		c.field(c.definition(op.Of, ast.Object), op.Name)
	}
	for _, op := range compiled.Mutations {
		c.mutation(op)
	}
	c.federation(compiled.Policy.Federation)
	c.resolvers(compiled)
	return c.err
}

func (c *checker) fail(format string, args ...any) {
	if c.err == nil {
		c.err = artifact.Damaged(fmt.Errorf(format, args...))
	}
}

// require records an error unless ok is true.
func (c *checker) require(ok bool, format string, args ...any) {
	if !ok {
		c.fail(format, args...)
	}
}

// definition returns a type of the SDL. If there is no such type of that kind, it records an error and returns nil.
func (c *checker) definition(name string, kind ast.DefinitionKind) *ast.Definition {
	def := c.graphql.Types[name]
	if def == nil || def.Kind != kind {
		c.fail("its SDL has no %s %s", kind, name)
		return nil
	}
	return def
}

// field returns a field of the SDL. If there is no such field, it records an error and returns nil.
func (c *checker) field(parent *ast.Definition, name string) *ast.FieldDefinition {
	if parent == nil {
		c.fail("its SDL has no type for the field %s", name)
		return nil
	}
	if c.fields[parent] == nil {
		c.fields[parent] = make(map[string]*ast.FieldDefinition, len(parent.Fields))
		for _, f := range parent.Fields {
			c.fields[parent][f.Name] = f
		}
	}
	f := c.fields[parent][name]
	c.require(f != nil, "its SDL has no field %s.%s", parent.Name, name)
	return f
}

func (c *checker) object(t *artifact.Type) {
	def := c.definition(t.Name, ast.Object)
	for _, f := range t.Fields {
		served := c.field(def, f.Name)
		if served != nil {
			declaredAsObject := c.Types[f.Type.Named()] != nil
			servedAsObject := c.graphql.Types[served.Type.Name()].IsCompositeType()
			c.require(declaredAsObject == servedAsObject, "%s.%s has a different type in its SDL", t.Name, f.Name)
		}
		c.require(t.Source == nil || t.Source.Places[f.Name] != nil, "it does not say where the source stores %s.%s", t.Name, f.Name)
	}
	for _, r := range t.Relationships {
		other := c.Types[r.Type.Named()]
		c.require(other != nil && other.Source != nil, "the relationship %s.%s refers to a type without a source", t.Name, r.Name)
	}
	if t.Source == nil {
		return
	}
	for _, name := range t.RootFields() {
		c.field(c.graphql.Query, name)
	}
	c.require(!slices.Contains(t.Source.Keys(), nil), "the key of %s names a field that does not exist", t.Name)
}

func (c *checker) lookup(op *artifact.Operation) {
	c.field(c.graphql.Query, op.Name)
	t := c.Types[op.Returns.Named()]
	if t == nil || t.Source == nil || op.Lookup == nil {
		c.fail("the lookup %s has no source", op.Name)
		return
	}
	for _, arg := range op.Args {
		if arg.Match == nil {
			c.require(arg.Inject == "", "%s.%s is injected, but matches nothing", op.Name, arg.Name)
			continue
		}
		place := arg.Match.Place(t.Source)
		c.require(place != nil && place.Compare != nil, "it does not say how to compare %s.%s", op.Name, arg.Name)
	}
}

func (c *checker) mutation(op *artifact.Operation) {
	f := c.field(c.graphql.Mutation, op.Name)
	if f == nil {
		return
	}
	for _, name := range op.Errors {
		isError := c.Types[name].IsError() && c.graphql.Types[name] != nil && c.graphql.Types[name].Interfaces != nil
		c.require(isError, "the error %s of %s is not declared", name, op.Name)
	}
	c.require(!op.Relay || len(f.Arguments) == 1, "%s has no input in its SDL", op.Name)
	switch {
	case op.HasPayload():
		c.field(c.definition(op.SuccessType(), ast.Object), "entity")
	case op.Relay && op.Call.Form != artifact.Void:
		c.field(c.graphql.Types[f.Type.Name()], "result")
	}
}

func (c *checker) policy(p *artifact.Policy) {
	inRange := func(minimum int, name string, values ...int) {
		c.require(slices.Min(values) >= minimum && slices.Max(values) <= math.MaxInt32, "a number in policy.%s is out of range", name)
	}
	l := p.Limits
	inRange(1, "limits", l.MaxBodyBytes, l.MaxResponseBytes, l.MaxDepth, l.MaxSelections, l.MaxRows, l.StatementTimeoutMS)
	inRange(0, "limits", l.MaxCost, l.MaxAliases, l.RequestTimeoutMS, l.RatePerMinute, l.RateBurst, l.MaxBatch)
	inRange(1, "cascade", p.Cascade.MaxUpdated, p.Cascade.MaxDeleted, p.Cascade.MaxBytes)
	if s := p.Subscriptions; s != nil {
		inRange(1, "subscriptions", s.PollMS, s.MaxPerConnection, s.MaxConnections)
		c.require(s.Cascade == "" || p.Feed, "it streams cascades without a feed")
	}
	if p.Cache != nil {
		inRange(1, "cache", p.Cache.TTLMS, min(p.Cache.MaxBytes, 1))
		c.require(p.Feed, "it has a cache without a feed")
	}
}
