package schema

import (
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// This file fits the scalars to the SQL types behind them.

// widenScalars has the scalars take back what the schema's fields can send, and what its functions can take.
func (s *Schema) widenScalars() {
	var widen func(t artifact.SQLType, attributes []artifact.Attribute)
	widen = func(t artifact.SQLType, attributes []artifact.Attribute) {
		input.Widen(s.GraphQL.Types, t.Base)
		s.HasTimestamps = s.HasTimestamps || t.Base == "timestamp"
		for _, a := range attributes {
			widen(a.Type, a.Attributes)
		}
	}
	for _, op := range s.operations() {
		for _, p := range op.Call.Params {
			widen(p.Type, p.Attributes)
		}
	}
	for _, t := range s.Declared.Types {
		for _, f := range t.Fields {
			if f.Nested == nil {
				continue
			}
			widen(*f.Nested, nil)
			if f.Nested.IsTimestamp() && !f.Nested.Zoned {
				input.Widen(s.GraphQL.Types, "timestamp")
			}
		}
	}
}

func (s *Schema) operations() []*artifact.Operation {
	return slices.Concat(s.Declared.Queries, s.Declared.Computed, s.Declared.Mutations)
}

// findZoned notes the fields that PostgreSQL prints in the session's time zone, though they are no DateTime.
func (s *Schema) findZoned() {
	s.zoned = map[*ast.FieldDefinition]bool{}
	note := func(parent *ast.Definition, name string) {
		if parent != nil {
			s.zoned[parent.Fields.ForName(name)] = true
		}
	}
	for _, t := range s.Declared.Types {
		for _, f := range t.Fields {
			if f.Zoned || f.Nested.IsZoned() && f.Type.Named() != "DateTime" {
				note(s.GraphQL.Types[t.Name], f.Name)
			}
		}
	}
	for _, op := range s.operations() {
		switch {
		case !op.Call.Zoned:
		case op.Of != "":
			note(s.GraphQL.Types[op.Of], op.Name)
		case op.Kind == "":
			note(s.GraphQL.Query, op.Name)
			note(s.GraphQL.Subscription, op.Name)
		case op.Relay:
			payload := s.GraphQL.Types[s.GraphQL.Mutation.Fields.ForName(op.Name).Type.Name()]
			for _, f := range payload.Fields {
				s.zoned[f] = f.Name != artifact.ClientMutationID
			}
		default:
			note(s.GraphQL.Mutation, op.Name)
		}
	}
}

// Leaf returns how to write a field's named type, or nil if that has fields.
func (s *Schema) Leaf(f *ast.FieldDefinition) Leaf {
	name := f.Type.Name()
	leaf := s.leaves[name]
	isHasuraDateTime := s.Policy.HasuraNames && strings.TrimRight(name, "_") == "timestamptz"
	if leaf == nil || !s.zoned[f] && !isHasuraDateTime {
		return leaf
	}
	return func(dst []byte, raw string) ([]byte, bool) {
		if raw[0] != '"' {
			return leaf(dst, raw)
		}
		return scalar.AppendInUTC(dst, raw), true
	}
}
