package expose

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// Hasura names a column's scalar after its PostgreSQL type, except for these types.
var hasuraScalars = map[string]string{"int2": "smallint", "int4": "Int", "int8": "bigint", "float4": "Float", "bool": "Boolean", "text": "String", "varchar": "String"}

// fields returns one for each column. The type has only the relationships that extend it so far.
func (r *reader) fields(rel *relation) (fields []*artifact.Field) {
	rel.fields = map[string]*artifact.Field{}
	taken := map[string]bool{}
	for _, c := range rel.columns {
		f := &artifact.Field{Name: r.spell(c.Name), Keys: []string{c.Name}, Doc: artifact.Doc{Description: strings.TrimSpace(c.Comment)}}
		what, mend := "the column "+c.Name+" of "+rel.SQL, "rename it, or declare a type for the relation"
		switch {
		case !names.Valid(f.Name):
			r.leaveOut(what, "GraphQL cannot spell its name", mend)
		case taken[f.Name] || operator.IsLogical(f.Name) || rel.typ.Field(f.Name) != nil:
			r.leaveOut(what, "the name "+f.Name+" is taken", mend)
		default:
			f.Type, f.Scalar = r.typeOf(rel, c)
			r.Mark(f, r.Expose.Pos)
			fields, rel.fields[c.Name], taken[f.Name] = append(fields, f), f, true
		}
	}
	return fields
}

func (r *reader) typeOf(rel *relation, c catalog.Column) (t artifact.TypeRef, spelt string) {
	base := c.Type.Base()
	switch elem := base.Elem(); {
	case elem == nil:
		t, spelt = r.scalar(base)
	case c.Dimensions > 1 || elem.Elem() != nil:
		t = "JSON"
	default:
		t, spelt = r.scalar(elem)
		t = "[" + t + "]"
	}
	// NOT NULL lets JSON's own null through.
	if rel.NeverNull(&c) && base.Builtin() != "json" && base.Builtin() != "jsonb" {
		t += "!"
	}
	return t, spelt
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
		name = cmp.Or(scalar.ForExtension(t.Name), scalar.ForSQL(t.Name)).Name
	}
	if spatial(name) && r.taken(name) {
		return "JSON", ""
	}
	spelt = cmp.Or(hasuraScalars[t.Builtin()], t.Name)
	if !r.hasura || !spellable(spelt) || spelt == name {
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
	name, known := r.enums[t.OID]
	if !known {
		name = r.newEnum(t)
		if name == "" {
			r.note("the enum %s is exposed as String: GraphQL cannot spell it, or cannot tell its labels apart", t.SQL)
		}
		r.enums[t.OID] = name
	}
	return name
}

func (r *reader) newEnum(t *catalog.Type) string {
	e := &artifact.Enum{Name: names.Pascal(t.Name)}
	for _, label := range t.Labels {
		name := names.EnumValue(label)
		if !names.Valid(name) || slices.ContainsFunc(e.Values, func(v *artifact.EnumValue) bool { return v.Name == name }) {
			return ""
		}
		e.Values = append(e.Values, &artifact.EnumValue{Name: name, Label: label})
	}
	if e.Values == nil || !spellable(e.Name) {
		return ""
	}
	// A declared enum stands for one PostgreSQL enum, whose spelling of the labels it takes.
	if declared := r.enum(e.Name); declared != nil && slices.Equal(valueNames(declared), valueNames(e)) && !slices.Contains(slices.Collect(maps.Values(r.enums)), e.Name) {
		return e.Name
	}
	for r.taken(e.Name) || slices.Contains(r.fixed, e.Name) {
		e.Name += "_"
	}
	r.Mark(e, r.Expose.Pos)
	r.Enums = append(r.Enums, e)
	return e.Name
}

func valueNames(e *artifact.Enum) (all []string) {
	for _, v := range e.Values {
		all = append(all, names.EnumValue(v.Label))
	}
	slices.Sort(all)
	return all
}
