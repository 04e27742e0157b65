package schema

import (
	"fmt"
	"math"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A checker holds an artifact's declarations against its SDL. The hash shows only that a file is as it was written, and
// something other than the compiler may have written it.
type checker struct {
	artifact.Index
	graphql *ast.Schema
	fields  map[*ast.Definition]map[string]*ast.FieldDefinition // since Query can have thousands
	err     error
}

// check refuses an artifact that lacks something that a handler is built from.
func check(compiled *artifact.Schema, graphql *ast.Schema) error {
	c := &checker{Index: compiled.Index(), graphql: graphql, fields: map[*ast.Definition]map[string]*ast.FieldDefinition{}}
	c.policy(&compiled.Policy)
	c.require(graphql.Query != nil, "its SDL has no Query")
	for _, t := range compiled.Types {
		c.object(t)
	}
	for _, t := range compiled.Inputs {
		c.defined(t.Name, ast.InputObject)
	}
	for _, u := range compiled.Unions {
		c.defined(u.Name, ast.Union)
		for _, name := range u.Members {
			c.require(c.Types[name] != nil, "the member %s of %s is not declared", name, u.Name)
		}
	}
	for _, op := range compiled.Queries {
		c.field(graphql.Query, op.Name)
	}
	for _, op := range compiled.Computed {
		c.field(c.defined(op.Of, ast.Object), op.Name)
	}
	for _, op := range compiled.Mutations {
		c.mutation(op)
	}
	return c.err
}

func (c *checker) require(ok bool, format string, args ...any) bool {
	if !ok && c.err == nil {
		c.err = artifact.Damaged(fmt.Errorf(format, args...))
	}
	return ok
}

func (c *checker) defined(name string, kind ast.DefinitionKind) *ast.Definition {
	if def := c.graphql.Types[name]; c.require(def != nil && def.Kind == kind, "its SDL has no %s %s", kind, name) {
		return def
	}
	return nil
}

func (c *checker) field(of *ast.Definition, name string) *ast.FieldDefinition {
	if !c.require(of != nil, "its SDL has no type for the field %s", name) {
		return nil
	}
	if c.fields[of] == nil {
		c.fields[of] = make(map[string]*ast.FieldDefinition, len(of.Fields))
		for _, f := range of.Fields {
			c.fields[of][f.Name] = f
		}
	}
	f := c.fields[of][name]
	c.require(f != nil, "its SDL has no field %s.%s", of.Name, name)
	return f
}

func (c *checker) object(t *artifact.Type) {
	def := c.defined(t.Name, ast.Object)
	for _, f := range t.Fields {
		if served := c.field(def, f.Name); served != nil {
			c.require((c.Types[f.Type.Named()] != nil) == c.graphql.Types[served.Type.Name()].IsCompositeType(), "%s.%s has another type in its SDL", t.Name, f.Name)
		}
		c.require(t.Source == nil || t.Source.Places[f.Name] != nil, "%s.%s has no place in its source", t.Name, f.Name)
	}
	for _, r := range t.Relationships {
		other := c.Types[r.Type.Named()]
		c.require(other != nil && other.Source != nil, "%s.%s leads to no source", t.Name, r.Name)
	}
	if t.Source == nil {
		return
	}
	for _, name := range []string{t.Source.ByID, t.Source.List, t.Source.Aggregate, t.Source.Connection} {
		if name != "" {
			c.field(c.graphql.Query, name)
		}
	}
	c.require(!slices.Contains(t.Source.Keys(), nil), "a key of %s is none of its fields", t.Name)
}

func (c *checker) mutation(op *artifact.Operation) {
	f := c.field(c.graphql.Mutation, op.Name)
	if f == nil {
		return
	}
	c.require(!op.Relay || len(f.Arguments) == 1, "%s has no input in its SDL", op.Name)
	switch {
	case op.HasPayload():
		c.field(c.defined(op.SuccessType(), ast.Object), "entity")
	case op.Relay && op.Call.Form != artifact.Void:
		c.field(c.graphql.Types[f.Type.Name()], "result")
	}
}

func (c *checker) policy(p *artifact.Policy) {
	within := func(least int, name string, values ...int) {
		c.require(slices.Min(values) >= least && slices.Max(values) <= math.MaxInt32, "a number in policy.%s is out of range", name)
	}
	l := p.Limits
	within(1, "limits", l.MaxBodyBytes, l.MaxResponseBytes, l.MaxDepth, l.MaxSelections, l.MaxRows, l.StatementTimeoutMS)
	within(0, "limits", l.MaxCost, l.MaxAliases, l.RequestTimeoutMS, l.RatePerMinute, l.RateBurst, l.MaxBatch)
	within(1, "cascade", p.Cascade.MaxUpdated, p.Cascade.MaxDeleted, p.Cascade.MaxBytes)
	if s := p.Subscriptions; s != nil {
		within(1, "subscriptions", s.PollMS, s.MaxPerConnection, s.MaxConnections)
		c.require(s.Cascade == "" || p.Feed, "it streams cascades without a feed")
	}
	if p.Cache != nil {
		within(1, "cache", p.Cache.TTLMS, min(p.Cache.MaxBytes, 1))
		c.require(p.Feed, "it has a cache without a feed")
	}
}
