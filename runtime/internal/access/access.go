// Package access holds an operation against who is calling: the roles of what it uses, and the claims that it needs.
package access

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

type guard struct {
	schema  *schema.Schema
	role    string
	coercer input.Coercer
}

// Check refuses an operation that selects, filters, sorts or sends anything that is closed to the role. What @skip or
// @include leaves out does not count.
func Check(s *schema.Schema, role string, root *selection.Set, vars input.Object) *request.Error {
	if err := checkExposedMutations(s, role, root); err != nil || s.Declared.Restricted == nil {
		return err
	}
	g := &guard{s, role, input.Coercer{Types: s.GraphQL.Types, Variables: vars}}
	return g.set(root)
}

// checkExposedMutations keeps callers without a token from functions that the project never chose to open to them. The
// compiler leaves those out, but an older one did not, and a function can be granted to the anonymous role later.
func checkExposedMutations(s *schema.Schema, role string, root *selection.Set) *request.Error {
	if auth := s.Policy.Auth; root.Type != "Mutation" || auth != nil && role != auth.AnonymousRole {
		return nil
	}
	for _, f := range root.Fields {
		if op := s.Mutations[f.Name]; op != nil && s.Policy.NeedsToken(op) {
			return request.Errorf(status.Forbidden.Code,
				`%s is closed to callers without a token; to open it, write mutations = "plain" under [expose] and compile again`, f.Name).At(f.Node.Position)
		}
	}
	return nil
}

// Closed is the refusal of a type, or of a member of one.
func Closed(element string) *request.Error {
	return request.Errorf(status.Forbidden.Code, "your role may not use %s", element)
}

func (g *guard) closed(element string) bool { return !g.schema.Declared.Allows(g.role, element) }

func (g *guard) set(set *selection.Set) *request.Error {
	for _, m := range set.Members {
		if err := g.set(m.Set); err != nil {
			return err
		}
	}
	for _, f := range set.Fields {
		if f.Def == nil || strings.HasPrefix(f.Name, "__") || g.resolved(set, f) {
			continue
		}
		if element := g.field(set, f); element != "" {
			return Closed(element).At(f.Node.Position)
		}
		if err := g.below(f); err != nil {
			return err
		}
	}
	return nil
}

// resolved reports a resolver's root field. None of its types has roles, and they may nest abstract ones without end.
func (g *guard) resolved(set *selection.Set, f *selection.Field) bool {
	if set.Type == "Mutation" {
		return g.schema.HasResolver(g.schema.Mutations[f.Name])
	}
	return set.Type == "Query" && g.schema.Queries[f.Name].Resolver
}

// field returns the first element that the field itself uses and that is closed, or "".
func (g *guard) field(set *selection.Set, f *selection.Field) string {
	for _, element := range []string{set.Type, set.Type + "." + f.Name, f.Def.Type.Name()} {
		if g.closed(element) {
			return element
		}
	}
	if len(f.Node.Arguments) == 0 {
		return ""
	}
	// An argument that cannot be coerced is refused where it is used.
	args, _ := g.coercer.Arguments(f.Def.Arguments, f.Node.Arguments)
	for _, arg := range args {
		if element := g.value(arg.Value, f.Def.Arguments.ForName(arg.Name).Type.Name()); element != "" {
			return element
		}
	}
	return ""
}

// below passes over the closed members of Node and CascadeNode, so that one document can serve every role. No object of
// such a type reaches them.
func (g *guard) below(f *selection.Field) *request.Error {
	if f.Sub != nil {
		return g.set(f.Sub)
	}
	if f.On == nil {
		return nil
	}
	for _, member := range g.schema.GraphQL.PossibleTypes[f.Def.Type.Name()] {
		if !g.closed(member.Name) {
			if err := g.set(f.On(member.Name)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (g *guard) value(v any, named string) string {
	switch v := v.(type) {
	case input.Enum:
		if element := named + "." + string(v); g.closed(element) {
			return element
		}
	case []any:
		for _, item := range v {
			if element := g.value(item, named); element != "" {
				return element
			}
		}
	case input.Object:
		if g.closed(named) {
			return named
		}
		for _, m := range v {
			if element := named + "." + m.Name; g.closed(element) {
				return element
			}
			if element := g.value(m.Value, g.schema.GraphQL.Types[named].Fields.ForName(m.Name).Type.Name()); element != "" {
				return element
			}
		}
	}
	return ""
}
