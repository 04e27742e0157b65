// Package rules enforces declared validation, which is written as the tags of go-playground/validator.
//
// [Compile] checks every tag of a schema against the type of its field. The compiler reports the problems, and a server
// then calls [Set.Check] on the arguments of each call. [Value.Describe] and [Stricter] serve descriptions and diffs.
//
// The library walks Go structs, and a server has none, so this package walks the coerced values and gives the library one
// value and one rule at a time. The library panics on a rule that does not suit its value. So only the rules in
// [definitions] are accepted, each for the kinds of value and with the parameters that it is known to take.
package rules

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A Set holds the rules of a schema. It is safe for concurrent use. The zero Set has no rules.
type Set struct {
	fields    map[*artifact.Field]*Value
	arguments map[*artifact.Operation]*object
}

// An object lists those arguments or input fields that have rules at any depth.
type object struct{ members []member }

type member struct {
	name string
	*Value
}

// A Value holds the rules for the value of a field, or for each item of a list.
type Value struct {
	Type    artifact.TypeRef
	Kind    Kind
	Clauses []Clause
	Items   *Value // set for a list

	fields         *object // set for an input whose own fields have rules
	itemsUseFields bool    // a rule of the items, at any depth, reads another field
}

// A Clause is one rule, or several alternatives of which one must hold.
type Clause struct {
	Rules []*Rule
	// Code and Message are those of a failure.
	Code, Message string
	// SkipsZero means that omitempty or omitzero exempts an empty string, 0 and the like from the clause.
	SkipsZero bool
	// ChecksNull means that the clause applies to a value that is null or absent, as required does.
	ChecksNull bool
}

// A Rule is one rule with its parameter, prepared for one type.
type Rule struct {
	Name, Param string
	// Operator and Limit are set if the rule bounds a value or its length. Operator is gt, gte, lt, lte or eq.
	Operator, Limit string
	// Allowed lists the only values that the rule accepts, and Refused the only ones that it does not, if it has such a list.
	Allowed, Refused []any

	message string
	// test reports whether a value satisfies the rule. parent is the object that has the value's field.
	test                              func(v any, parent scope) bool
	checksNull, usesFields, usesClock bool
}

// A Problem is a mistake in the rules of a field.
type Problem struct {
	Field        *artifact.Field
	Message, Fix string
	// Unenforceable means that the rules may be right, but that the field is not one that can have any.
	Unenforceable bool
}

// Compile prepares the rules of a schema. It leaves out each clause that has a problem.
func Compile(s *artifact.Schema) (*Set, []Problem) {
	operations := s.Signatures()
	hasRules := func(f *artifact.Field) bool { return f.Validate != "" }
	var direct []string // the inputs that have rules of their own
	for _, t := range s.Inputs {
		if slices.ContainsFunc(t.Fields, hasRules) {
			direct = append(direct, t.Name)
		}
	}
	if direct == nil && !slices.ContainsFunc(operations, func(op *artifact.Operation) bool { return slices.ContainsFunc(op.Args, hasRules) }) {
		return &Set{}, nil
	}

	c := &compiler{Index: s.Index(), inputs: withContainers(s, direct),
		set: &Set{fields: map[*artifact.Field]*Value{}, arguments: map[*artifact.Operation]*object{}}}
	for _, t := range s.Inputs {
		if o := c.inputs[t.Name]; o != nil {
			o.members = c.members(t.Name, t.Fields)
		}
	}
	for _, op := range operations {
		members := c.members(op.Name, op.Args)
		if members == nil {
			continue
		}
		c.set.arguments[op] = &object{members}
		if op.Of != "" {
			c.unenforceable(op.Arg(members[0].name), op.Of+"."+op.Name, "it belongs to a computed field", "give the function an input that has no rules")
		}
	}
	return c.set, c.problems
}

// withContainers returns an empty object for each named input, and for each input that contains one of those at any depth.
func withContainers(s *artifact.Schema, pending []string) map[string]*object {
	containers := map[string][]string{}
	for _, t := range s.Inputs {
		for _, f := range t.Fields {
			containers[f.Type.Named()] = append(containers[f.Type.Named()], t.Name)
		}
	}
	objects := map[string]*object{}
	for i := 0; i < len(pending); i++ {
		if name := pending[i]; objects[name] == nil {
			objects[name] = &object{}
			pending = append(pending, containers[name]...)
		}
	}
	return objects
}

// Of returns the rules of an argument or input field, or nil if it has none at any depth.
func (s *Set) Of(f *artifact.Field) *Value { return s.fields[f] }

// Describe returns the rules as sentences, or "" if there are none. It leaves out those of an input's own fields. v may be
// nil.
func (v *Value) Describe() string {
	var sentences []string
	for subject := "It"; v != nil; v = v.Items {
		for _, clause := range v.Clauses {
			sentence := subject + " " + clause.Message
			if clause.SkipsZero {
				sentence += ", unless it is " + v.Kind.zeroWord()
			}
			sentences = append(sentences, sentence+".")
		}
		if subject == "It" {
			subject = "Each item"
		} else {
			subject += " of each item"
		}
	}
	return strings.Join(sentences, " ")
}
