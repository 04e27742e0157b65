package schema

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// This file adjusts how scalars are read and written to the SQL types behind them.

// allowSpecialValues makes the scalars accept special values, such as NaN, if some field can return them or some function
// can accept them. See [input.Special].
func (s *Schema) allowSpecialValues() {
	var allow func(t artifact.SQLType, attributes []artifact.Attribute)
	allow = func(t artifact.SQLType, attributes []artifact.Attribute) {
		input.AllowSpecial(s.GraphQL.Types, t.Base)
		s.HasTimestamps = s.HasTimestamps || t.Base == "timestamp"
		for _, a := range attributes {
			allow(a.Type, a.Attributes)
		}
	}
	for _, op := range s.Declared.Operations() {
		if op.Call.Compare != nil {
			allow(*op.Call.Compare, nil)
		}
		for _, p := range op.Call.Params {
			allow(p.Type, p.Attributes)
		}
	}
	for _, t := range s.Declared.Types {
		for _, f := range t.Fields {
			if f.Nested == nil {
				continue
			}
			allow(*f.Nested, nil)
			if f.Nested.IsTimestamp() && !f.Nested.Zoned {
				input.AllowSpecial(s.GraphQL.Types, "timestamp")
			}
		}
	}
}

// markZonedFields records the fields that PostgreSQL prints in the session's time zone although their type is not
// DateTime. [Schema.Leaf] converts their values to UTC.
func (s *Schema) markZonedFields() {
	s.zoned = map[*ast.FieldDefinition]bool{}
	markField := func(parent *ast.Definition, name string) {
		if parent != nil {
			s.zoned[parent.Fields.ForName(name)] = true
		}
	}
	for _, t := range s.Declared.Types {
		for _, f := range t.Fields {
			if f.IsZoned() {
				markField(s.GraphQL.Types[t.Name], f.Name)
			}
		}
	}
	for _, op := range s.Declared.Operations() {
		switch {
		case !op.Call.Zoned:
		case op.Of != "":
			markField(s.GraphQL.Types[op.Of], op.Name)
		case op.Kind == "":
			markField(s.GraphQL.Query, op.Name)
			markField(s.GraphQL.Subscription, op.Name)
		case op.Relay:
			payload := s.GraphQL.Types[s.GraphQL.Mutation.Fields.ForName(op.Name).Type.Name()]
			for _, f := range payload.Fields {
				s.zoned[f] = f.Name != artifact.ClientMutationID
			}
		default:
			markField(s.GraphQL.Mutation, op.Name)
		}
	}
}

// Leaf returns the function that writes the values of a field, or nil if the field's type is not a scalar or an enum.
func (s *Schema) Leaf(f *ast.FieldDefinition) Leaf {
	name := f.Type.Name()
	leaf := s.leaves[name]
	isHasuraDateTime := s.Policy.HasuraNames && strings.TrimRight(name, "_") == "timestamptz"
	if s.Policy.HasuraNames && leaf != nil && slices.Contains([]string{"geometry", "geography"}, strings.TrimRight(name, "_")) {
		return leaf.withLongCRS()
	}
	if leaf == nil || !s.zoned[f] && !isHasuraDateTime {
		return leaf
	}
	return leaf.inUTC()
}

// LeafOf is like [Schema.Leaf], for a scalar or an enum in the payload of an event.
func LeafOf(shape artifact.Shape) Leaf {
	if shape.Values != nil {
		return labelLeaf(shape.Values)
	}
	leaf := Leaf(cmp.Or(scalar.Lookup(shape.Type.Named()), scalar.Lookup("JSON")).Append)
	if shape.Zoned {
		return leaf.inUTC()
	}
	return leaf
}

// withLongCRS returns a Leaf that names a geometry's coordinate system as Hasura does: EPSG:4326 becomes
// urn:ogc:def:crs:EPSG::4326.
func (leaf Leaf) withLongCRS() Leaf {
	return func(dst []byte, raw string) ([]byte, bool) {
		name := gjson.Get(raw, "crs.properties.name")
		if name.Type == gjson.String && name.Index > 0 && strings.Count(name.Raw, ":") == 1 {
			long := `"urn:ogc:def:crs:` + strings.Replace(name.Raw[1:], ":", "::", 1)
			raw = raw[:name.Index] + long + raw[name.Index+len(name.Raw):]
		}
		return leaf(dst, raw)
	}
}

// inUTC returns a Leaf that converts the times in a string to UTC.
func (leaf Leaf) inUTC() Leaf {
	return func(dst []byte, raw string) ([]byte, bool) {
		if raw[0] != '"' {
			return leaf(dst, raw)
		}
		return scalar.AppendInUTC(dst, raw), true
	}
}
