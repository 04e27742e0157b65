package sqlgen

import (
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// composite passes an input object, or a list of them, as a composite type. The value is sent as JSON, and PostgreSQL
// matches its keys to the attributes by name. Adding an attribute to the type therefore does not break the call.
func (b *builder) composite(v any, t artifact.TypeRef, p *artifact.Param) string {
	value, err := b.attributes(v, t, p.Attributes)
	b.record(err)
	json := b.param(input.Marshal(input.Object{{Name: "v", Value: value}}), "jsonb")
	return "(SELECT v FROM jsonb_to_record(" + json + ") given(v " + p.Type.Cast + "))"
}

// attributes converts an input object, or a list of them, to objects whose keys are the names of the attributes.
func (b *builder) attributes(v any, t artifact.TypeRef, all []artifact.Attribute) (any, *input.Error) {
	if items, ok := v.([]any); ok {
		return mapItems(items, func(item any) (any, *input.Error) { return b.attributes(item, t.Elem(), all) })
	}
	if v == nil {
		return nil, nil
	}
	object := input.Object{}
	for _, a := range all {
		if given, _ := v.(input.Object).Get(a.Field); given != nil {
			value, err := b.attribute(given, b.schema.Inputs[t.Named()].Field(a.Field).Type, a)
			if err != nil {
				return nil, err.In(a.Field)
			}
			object = append(object, input.Member{Name: a.Name, Value: value})
		}
	}
	return object, nil
}

// attribute returns the value for one attribute. It is a string with the value's text form, which PostgreSQL parses as it
// would a parameter. Only a json or jsonb attribute gets the JSON itself.
func (b *builder) attribute(v any, t artifact.TypeRef, a artifact.Attribute) (any, *input.Error) {
	if a.Attributes != nil {
		return b.attributes(v, t, a.Attributes)
	}
	if a.Type.Base == "timestamp" && t.Named() == "DateTime" && hasOffset(v) {
		return nil, input.Errorf(`the attribute is a timestamp, which would drop the offset; leave that out, as in "2025-01-15T10:30:00"`)
	}
	text, err := b.encode(v, t, a.Type)
	if a.Type.IsJSON() && !a.Type.Array {
		return input.JSON(text), err
	}
	return text, err
}
