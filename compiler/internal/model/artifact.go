package model

import (
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
)

// FromArtifact returns the declarations that an artifact was compiled from, with positions in the artifact's text.
func FromArtifact(file string, data []byte, findings *diag.List) (*Decls, error) {
	schema, err := artifact.Decode(data)
	if err != nil {
		return nil, err
	}
	d := New(file, findings)
	d.Schema = *schema
	d.locate = func() { d.markArtifact(file, data, schema) }
	return d, nil
}

// markArtifact records the position of each part of the schema in data, which is the JSON that it was decoded from.
func (d *Decls) markArtifact(file string, data []byte, schema *artifact.Schema) {
	text, _ := textfile.Decode(data) // artifact.Decode has already done this without an error
	lines := diag.NewLocator(file, text)
	mark := func(part any, at gjson.Result) { d.Mark(part, lines.At(at.Index)) }
	field := func(f *artifact.Field, at gjson.Result) { mark(f, at.Get("name")) }
	typ := func(t *artifact.Type, at gjson.Result) {
		mark(t, at.Get("name"))
		if t.Source != nil {
			mark(t.Source, at.Get("source.relation"))
			if t.Source.Projection != nil {
				mark(t.Source.Projection, at.Get("source.projection.table"))
			}
		}
		each(t.Fields, at.Get("fields"), field)
		each(t.Relationships, at.Get("relationships"), func(r *artifact.Relationship, at gjson.Result) { mark(r, at.Get("name")) })
	}
	operation := func(op *artifact.Operation, at gjson.Result) {
		mark(op, at.Get("name"))
		mark(&op.Call, at.Get("call.function"))
		mark(&op.Returns, at.Get("returns"))
		mark(&op.Errors, at.Get("errors"))
		each(op.Args, at.Get("args"), field)
	}
	root := gjson.GetBytes(text, "schema")
	each(schema.Types, root.Get("types"), typ)
	each(schema.Inputs, root.Get("inputs"), typ)
	each(schema.Queries, root.Get("queries"), operation)
	each(schema.Lookups, root.Get("lookups"), operation)
	each(schema.Computed, root.Get("computed"), operation)
	each(schema.Mutations, root.Get("mutations"), operation)
	each(schema.Events, root.Get("events"), func(e *artifact.Event, at gjson.Result) {
		mark(e, at.Get("name"))
		mark(&e.Type, at.Get("type"))
		mark(&e.Mutations, at.Get("name"))
		mark(&e.Select, at.Get("select"))
	})
	each(schema.Enums, root.Get("enums"), func(e *artifact.Enum, at gjson.Result) {
		mark(e, at.Get("name"))
		each(e.Values, at.Get("values"), func(v *artifact.EnumValue, at gjson.Result) { mark(v, at.Get("label")) })
	})
}

// each calls visit with each part and the element of array that it was decoded from.
func each[T any](parts []T, array gjson.Result, visit func(T, gjson.Result)) {
	i := 0
	for _, at := range array.ForEach {
		if i < len(parts) {
			visit(parts[i], at)
		}
		i++
	}
}
