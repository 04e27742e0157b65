// Package access applies the schema's rules about roles and claims. Row-level security is left to PostgreSQL.
//
// Before an operation runs, [Check] rejects it if it uses anything that the caller's role may not. [Inject] then adds the
// arguments that come from claims. After a mutation, [Restrict] removes from its cascade what the role may not see.
package access

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// A checker walks a selection for Check. An element is a type, or a field or enum value in the form Type.name.
type checker struct {
	schema  *schema.Schema
	role    string
	coercer input.Coercer
}

// Check returns an error if an operation selects, filters by, sorts by or sends anything that the role may not use. Fields
// that @skip or @include leave out do not count.
func Check(s *schema.Schema, role string, root *selection.Set, vars input.Object) *request.Error {
	if err := checkExposedMutations(s, role, root); err != nil || s.Declared.Restricted == nil {
		return err
	}
	c := &checker{schema: s, role: role, coercer: input.Coercer{Types: s.GraphQL.Types, Variables: vars}}
	return c.set(root)
}

// checkExposedMutations keeps callers without a token from exposed functions that the project has not opened to them. The
// compiler omits such functions. But an older compiler did not, and a function can be granted to the anonymous role after
// the schema was compiled.
func checkExposedMutations(s *schema.Schema, role string, root *selection.Set) *request.Error {
	anonymous := s.Policy.Auth == nil || role == s.Policy.Auth.AnonymousRole
	if root.Type != "Mutation" || !anonymous {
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

// Forbidden returns the error for a type, a field or an enum value that the caller's role may not use.
func Forbidden(element string) *request.Error {
	return request.Errorf(status.Forbidden.Code, "your role may not use %s", element)
}

func (c *checker) forbids(element string) bool { return !c.schema.Declared.Allows(c.role, element) }

// set checks a selection set and everything below it.
func (c *checker) set(set *selection.Set) *request.Error {
	for _, m := range set.Members {
		if err := c.set(m.Set); err != nil {
			return err
		}
	}
	for _, f := range set.Fields {
		if f.Def == nil || strings.HasPrefix(f.Name, "__") {
			continue
		}
		if element := c.field(set, f); element != "" {
			return Forbidden(element).At(f.Node.Position)
		}
		if err := c.subselection(f); err != nil {
			return err
		}
	}
	return nil
}

// field returns the first forbidden element among a field, its parent type, its own type and its arguments, or "".
func (c *checker) field(set *selection.Set, f *selection.Field) string {
	for _, element := range []string{set.Type, set.Type + "." + f.Name, f.Def.Type.Name()} {
		if c.forbids(element) {
			return element
		}
	}
	if len(f.Node.Arguments) == 0 {
		return ""
	}
	// An argument that cannot be coerced is reported later, by the code that uses it.
	args, _ := c.coercer.Arguments(f.Def.Arguments, f.Node.Arguments)
	for _, arg := range args {
		if element := c.value(arg.Value, f.Def.Arguments.ForName(arg.Name).Type.Name()); element != "" {
			return element
		}
	}
	return ""
}

// subselection checks what is selected on a field. It skips the forbidden members of Node and CascadeNode, so that one
// document can serve every role. That is safe because the caller is never sent an object of a forbidden type.
func (c *checker) subselection(f *selection.Field) *request.Error {
	if f.Resolver != nil {
		return c.document(f.Selections)
	}
	if f.Sub != nil {
		return c.set(f.Sub)
	}
	if f.On == nil {
		return nil
	}
	for _, member := range c.schema.GraphQL.PossibleTypes[f.Def.Type.Name()] {
		if !c.forbids(member.Name) {
			if err := c.set(f.On(member.Name)); err != nil {
				return err
			}
		}
	}
	return nil
}

// value returns the first forbidden element in an argument's value, or "". named is the name of the value's type.
func (c *checker) value(v any, named string) string {
	switch v := v.(type) {
	case input.Enum:
		element := named + "." + string(v)
		if c.forbids(element) {
			return element
		}
	case []any:
		for _, item := range v {
			if element := c.value(item, named); element != "" {
				return element
			}
		}
	case input.Object:
		if c.forbids(named) {
			return named
		}
		for _, m := range v {
			field := named + "." + m.Name
			if c.forbids(field) {
				return field
			}
			fieldType := c.schema.GraphQL.Types[named].Fields.ForName(m.Name).Type
			if element := c.value(m.Value, fieldType.Name()); element != "" {
				return element
			}
		}
	}
	return ""
}
