package dbdecl

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// This file maps PostgreSQL types to GraphQL types. It declares enums and composite types when they are first used.

// A direction says whether a value is passed to a function or returned by it.
type direction bool

const (
	asInput  direction = true
	asOutput direction = false
)

// A compositeUse is a composite type as either an input or an object type.
type compositeUse struct {
	typ *catalog.Type
	direction
}

// valueType returns the GraphQL type for a function's parameter or result, and for a scalar also its name in Hasura's style.
// The type is nullable at every level, because PostgreSQL allows NULL in any such value.
func (r *reader) valueType(t *catalog.Type, as direction) (ref artifact.TypeRef, hasuraName string) {
	inner := t.Innermost()
	rowTypes := r.rowTypes[inner.Relation]
	switch {
	case as == asOutput && rowTypes != nil:
		ref = artifact.TypeRef(rowTypes[0].Name)
	case inner.Kind == "c":
		ref = artifact.TypeRef(r.compositeType(inner, as))
	default:
		ref, hasuraName = r.leafType(inner)
	}
	if t.Elem() != nil {
		ref = "[" + ref + "]"
	}
	return ref, hasuraName
}

// Hasura names a column's scalar after its PostgreSQL type, except for these types.
var hasuraScalars = map[string]string{
	"int2": "smallint", "int4": "Int", "int8": "bigint", "float4": "Float", "bool": "Boolean", "text": "String", "varchar": "String",
}

// leafType returns the scalar or enum for a type that is not an array or a domain. If the project uses Hasura's names and
// Hasura calls that scalar something else, it returns that name too.
func (r *reader) leafType(t *catalog.Type) (ref artifact.TypeRef, hasuraName string) {
	name := "String"
	switch {
	case t.Kind == "c":
		name = "JSON"
	case t.Kind == "e" && !r.Policy.HasuraNames:
		name = cmp.Or(r.enumType(t), name)
	case t.Kind == "b":
		name = r.conventions.scalar(t)
	}
	if isSpatial(name) && r.isDeclared(name) {
		return "JSON", "" // a declared type has taken the scalar's name
	}
	hasuraName = cmp.Or(hasuraScalars[t.Builtin()], t.Name)
	if !r.Policy.HasuraNames || !validName(hasuraName) || hasuraName == name {
		hasuraName = ""
	}
	return artifact.TypeRef(name), hasuraName
}

func isSpatial(name string) bool {
	s := scalar.Lookup(name)
	return s != nil && s.Spatial()
}

// enumType returns the name of the GraphQL enum for a PostgreSQL enum. It returns "" if the enum's name or labels do not
// give valid and distinct GraphQL names.
func (r *reader) enumType(t *catalog.Type) string {
	if _, ok := r.enums[t]; !ok {
		r.enums[t] = r.declareEnum(t)
	}
	return r.enums[t]
}

func (r *reader) declareEnum(t *catalog.Type) string {
	e := &artifact.Enum{Name: r.conventions.typeName(t.Name)}
	for _, label := range t.Labels {
		name := names.EnumValue(label)
		if !names.Valid(name) || slices.ContainsFunc(e.Values, func(v *artifact.EnumValue) bool { return v.Name == name }) {
			return ""
		}
		e.Values = append(e.Values, &artifact.EnumValue{Name: name, Label: label})
	}
	if e.Values == nil || !validName(e.Name) {
		return ""
	}
	// Use the project's own enum if it has the same name and values. It can stand for only one PostgreSQL enum, because
	// package check gives it that enum's spelling of the labels.
	declared := r.enum(e.Name)
	if declared != nil && slices.Equal(valueNames(declared), valueNames(e)) && !slices.Contains(slices.Collect(maps.Values(r.enums)), e.Name) {
		return e.Name
	}
	e.Name = r.conventions.unusedName(e.Name, r.isTaken)
	r.mark(e)
	r.Enums = append(r.Enums, e)
	return e.Name
}

// valueNames returns an enum's labels as GraphQL names, sorted.
func valueNames(e *artifact.Enum) []string {
	var all []string
	for _, v := range e.Values {
		all = append(all, names.EnumValue(v.Label))
	}
	slices.Sort(all)
	return all
}

// compositeType returns the name of the input or object type for a composite type.
func (r *reader) compositeType(t *catalog.Type, as direction) string {
	use := compositeUse{t, as}
	if name, ok := r.composites[use]; ok {
		return name
	}
	name := r.conventions.typeName(t.Name)
	if rowTypes := r.rowTypes[t.Relation]; rowTypes != nil {
		name = rowTypes[0].Name
	}
	if !validName(name) {
		name = "Composite"
	}
	if as == asInput {
		name = r.conventions.inputName(name)
	}
	r.composites[use] = r.declareComposite(name, t.Comment, t.Columns(), as)
	return r.composites[use]
}

// declareComposite declares an input or object type with a field for each column. It returns the type's name, which
// differs from name if that was taken.
func (r *reader) declareComposite(name, comment string, columns []catalog.Column, as direction) string {
	t := &artifact.Type{Name: name, Doc: artifact.Doc{Description: r.conventions.description(comment)}}
	r.mark(t)
	for _, c := range columns {
		f := r.conventions.attribute(t, c)
		if f == nil {
			continue
		}
		f.Type, f.Scalar = r.valueType(c.Type, as)
		if f.Type.Named() == "Geography" {
			// The runtime does not convert between geography and GeoJSON inside a composite value.
			f.Type, f.Scalar = artifact.TypeRef(strings.Replace(string(f.Type), "Geography", "String", 1)), ""
		}
		r.mark(f)
		t.Fields = append(t.Fields, f)
	}
	t.Name = r.conventions.unusedName(name, r.isUnavailable)
	if as == asInput {
		r.Inputs = append(r.Inputs, t)
	} else {
		r.Types = append(r.Types, t)
	}
	return t.Name
}

// isUnavailable reports whether a type that is declared for a function cannot have this name.
func (r *reader) isUnavailable(name string) bool {
	return r.isTaken(name) || r.conventions.isReserved(name)
}
