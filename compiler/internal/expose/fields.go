package expose

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/catalog"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/names"
	"github.com/fraiseql-go/fraiseql/internal/scalar"
)

var (
	scalars = map[string]string{
		"int2": "Int", "int4": "Int", "int8": "BigInt", "numeric": "Decimal", "float4": "Float", "float8": "Float", "bool": "Boolean",
		"uuid": "UUID", "timestamp": "DateTime", "timestamptz": "DateTime", "date": "Date", "time": "Time", "timetz": "Time",
		"json": "JSON", "jsonb": "JSON", "hstore": "JSON", "geometry": "Geometry", "geography": "Geography", "raster": "Raster",
	}
	// Hasura calls a scalar after its PostgreSQL type, but for these.
	hasuraScalars = map[string]string{"int2": "smallint", "int4": "Int", "int8": "bigint", "float4": "Float", "bool": "Boolean", "text": "String", "varchar": "String"}
)

// spell returns a column's or a relationship's name in the project's naming.
func (r *reader) spell(name string) string {
	if r.hasura {
		return name
	}
	return names.Camel(name)
}

func (r *reader) fields(rel *relation, t *artifact.Type) {
	rel.fields = map[string]*artifact.Field{}
	for _, c := range rel.Columns {
		f := &artifact.Field{Name: r.spell(c.Name), Keys: []string{c.Name}, Doc: artifact.Doc{Description: strings.TrimSpace(c.Comment)}}
		if !names.Valid(f.Name) || t.Field(f.Name) != nil || slices.Contains([]string{"_and", "_or", "_not"}, f.Name) {
			r.leaveOut("the column "+c.Name+" of "+rel.SQL, "GraphQL cannot spell its name, or the name is taken", "rename it, or declare a type for the relation")
			continue
		}
		typ := r.catalog.Base(r.catalog.Type(c.Type))
		elem := r.catalog.Elem(typ)
		typ = cmp.Or(elem, typ)
		if f.Type, f.Scalar = r.scalar(typ); elem != nil {
			f.Type = "[" + f.Type + "]"
		}
		if c.NotNull {
			f.Type += "!"
		}
		r.Mark(f, r.Expose.Pos)
		t.Fields, rel.fields[c.Name] = append(t.Fields, f), f
	}
}

// scalar returns the GraphQL type of a PostgreSQL type, and Hasura's name for it if that is wanted.
func (r *reader) scalar(t *catalog.Type) (_ artifact.TypeRef, spelt string) {
	name := "String"
	switch {
	case t.Kind == "c":
		name = "JSON"
	case t.Kind == "e" && !r.hasura:
		name = cmp.Or(r.declareEnum(t), name)
	case t.Kind == "b":
		name = cmp.Or(scalars[t.Name], name)
	}
	if spatial(name) && r.taken(name) {
		name = "JSON"
	}
	if spelt = cmp.Or(hasuraScalars[t.Builtin()], t.Name); !r.hasura || !names.Valid(spelt) || spelt == name {
		spelt = ""
	}
	return artifact.TypeRef(name), spelt
}

func spatial(name string) bool { return scalar.Lookup(name) != nil && scalar.Lookup(name).Spatial() }

func (r *reader) enum(name string) *artifact.Enum {
	if i := slices.IndexFunc(r.Enums, func(e *artifact.Enum) bool { return e.Name == name }); i >= 0 {
		return r.Enums[i]
	}
	return nil
}

// declareEnum returns "" for an enum that GraphQL cannot spell, whose values are then strings.
func (r *reader) declareEnum(t *catalog.Type) string {
	e := &artifact.Enum{Name: names.Pascal(t.Name)}
	for _, label := range t.Labels {
		name := names.EnumValue(label)
		if !names.Valid(name) || slices.ContainsFunc(e.Values, func(v *artifact.EnumValue) bool { return v.Name == name }) {
			return ""
		}
		e.Values = append(e.Values, &artifact.EnumValue{Name: name, Label: label})
	}
	alike := func(a, b *artifact.EnumValue) bool { return names.EnumValue(a.Label) == names.EnumValue(b.Label) }
	if known := r.enum(e.Name); known != nil && slices.EqualFunc(known.Values, e.Values, alike) {
		return e.Name
	}
	if e.Values == nil || !names.Valid(e.Name) || r.taken(e.Name) {
		return ""
	}
	r.Mark(e, r.Expose.Pos)
	r.Enums = append(r.Enums, e)
	return e.Name
}
