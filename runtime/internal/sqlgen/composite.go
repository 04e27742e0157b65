package sqlgen

import (
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// composite passes an input, or a list of them, as a composite type. It goes as JSON, which PostgreSQL matches to the
// attributes by name, so a new attribute changes nothing.
func (b *builder) composite(v any, t artifact.TypeRef, p *artifact.Param) string {
	value, err := b.attributes(v, t, p.Attributes)
	if b.err == nil {
		b.err = err
	}
	json := b.param(input.Marshal(input.Object{{Name: "v", Value: value}}), "jsonb")
	return "(SELECT v FROM jsonb_to_record(" + json + ") given(v " + p.Type.Cast + "))"
}

func (b *builder) attributes(v any, t artifact.TypeRef, all []artifact.Attribute) (any, *input.Error) {
	if items, ok := v.([]any); ok {
		return eachItem(items, func(item any) (any, *input.Error) { return b.attributes(item, t.Elem(), all) })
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

// attribute gives a string of the text form, which is read as a parameter's would be. Only JSON stands for itself.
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
