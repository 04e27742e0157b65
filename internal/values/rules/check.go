package rules

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// maxFailures is the most failures that one call reports. Checking stops there.
const maxFailures = 100

// A Failure is a value that breaks a rule. Its JSON form is that of the GraphQL type FieldError.
type Failure struct {
	Field   string `json:"field"`   // such as input.lines.2.quantity
	Code    string `json:"code"`    // the rule's name
	Message string `json:"message"` // never contains the value
}

// Check returns the failures of a call's coerced arguments, in the order of their declaration. Each value fails at most
// once, on the first rule that it breaks.
func (s *Set) Check(op *artifact.Operation, args input.Object) []Failure {
	o := s.arguments[op]
	if o == nil {
		return nil
	}
	c := checker{path: make([]step, 0, 8)}
	if op.Relay {
		wrapped, _ := args.Get(artifact.RelayInput)
		args, c.path = wrapped.(input.Object), append(c.path, step{name: artifact.RelayInput})
	}
	c.object(o, args)
	return c.failures
}

// CheckDefault returns the failures of a field's coerced default. It skips the rules that depend on the request: those that
// read the field's siblings, and those that read the clock.
func (s *Set) CheckDefault(f *artifact.Field, value any) []Failure {
	c := checker{isDefault: true}
	if v := s.Of(f); v != nil {
		c.value(step{name: f.Name}, v, value, scope{})
	}
	return c.failures
}

// Summary returns one message for failures, of which there must be at least one.
func Summary(failures []Failure) string {
	first := failures[0].Field + " " + failures[0].Message
	switch len(failures) {
	case 1:
		return first
	case 2:
		return first + " (and 1 more error)"
	case maxFailures:
		return fmt.Sprintf("%s (and at least %d more errors)", first, maxFailures-1)
	}
	return fmt.Sprintf("%s (and %d more errors)", first, len(failures)-1)
}

// A checker walks one value.
type checker struct {
	isDefault bool
	path      []step
	failures  []Failure
}

// A step of a path is a field's name or, if that is empty, an index in a list.
type step struct {
	name  string
	index int
}

// A scope is the object that has the field being checked.
type scope struct {
	fields input.Object
	// memo is set inside a list. Without it, a long list beside a long number would take quadratic time.
	memo map[*Rule]any
}

// once returns what a rule reads from the other fields. For the items of a list it calls read only once.
func (s scope) once(r *Rule, read func(input.Object) any) any {
	result, found := s.memo[r]
	if !found {
		result = read(s.fields)
	}
	if !found && s.memo != nil {
		s.memo[r] = result
	}
	return result
}

func (c *checker) object(o *object, given input.Object) {
	for _, m := range o.members {
		value, _ := given.Get(m.name)
		c.value(step{name: m.name}, m.Value, value, scope{fields: given})
	}
}

// value checks a value and what it contains. value is nil if it is null or absent.
func (c *checker) value(at step, v *Value, value any, parent scope) {
	if len(c.failures) == maxFailures {
		return
	}
	c.path = append(c.path, at)
	for i := range v.Clauses {
		if clause := &v.Clauses[i]; !c.holds(clause, v.Kind, value, parent) {
			c.fail(clause)
			break
		}
	}
	switch value := value.(type) {
	case []any:
		if v.itemsUseFields {
			parent.memo = map[*Rule]any{}
		}
		for i, item := range value {
			c.value(step{index: i}, v.Items, item, parent)
		}
	case input.Object:
		if v.fields != nil {
			c.object(v.fields, value)
		}
	}
	c.path = c.path[:len(c.path)-1]
}

func (c *checker) holds(clause *Clause, kind Kind, value any, parent scope) bool {
	if value == nil && !clause.ChecksNull || value != nil && clause.SkipsZero && kind.isZero(value) {
		return true
	}
	return slices.ContainsFunc(clause.Rules, func(r *Rule) bool {
		unknowable := c.isDefault && (r.usesClock || r.usesFields && parent.fields == nil)
		return unknowable || r.test(value, parent)
	})
}

func (c *checker) fail(clause *Clause) {
	parts := make([]string, len(c.path))
	for i, s := range c.path {
		parts[i] = s.name
		if s.name == "" {
			parts[i] = strconv.Itoa(s.index)
		}
	}
	c.failures = append(c.failures, Failure{strings.Join(parts, "."), clause.Code, clause.Message})
}
