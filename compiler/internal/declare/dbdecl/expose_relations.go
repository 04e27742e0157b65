package dbdecl

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

// A relation is a table or a view in an exposed schema, and what has been declared for it so far.
type relation struct {
	*catalog.Relation
	declared       bool                       // the project declares its own type for it, so it is not exposed
	readable       []catalog.Column           // the columns that a caller may read
	partlyReadable bool                       // it has columns that no caller may read
	typ            *artifact.Type             // nil unless it is exposed
	fields         map[string]*artifact.Field // by column
}

// joinable reports whether a column is exposed as a scalar that can be part of a key or a join.
func (rel *relation) joinable(column string) bool {
	f := rel.fields[column]
	return f != nil && !f.Type.IsList() && f.Type.Named() != "JSON" && !isSpatial(f.Type.Named())
}

const (
	invalidName      = "its name is not valid in GraphQL"
	declareOrExclude = "rename it, declare a type for it, or add it to exclude"
)

// declareRelations declares a type for each included relation.
func (e *exposer) declareRelations() {
	// Name every type before adding any fields. Fields declare enums, and in a clash it is the enum that must be renamed.
	for _, rel := range e.relations {
		if !e.included(&rel.Object) {
			continue
		}
		rel.declared = e.rowTypes[rel.OID] != nil
		if rel.declared {
			continue
		}
		e.findReadableColumns(rel)
		if len(rel.readable) > 0 {
			e.declareType(rel)
		}
	}
	for _, rel := range e.relations {
		if rel.typ != nil {
			e.declareFields(rel)
		}
	}
}

// findReadableColumns records the columns that callers may read, and notes the others.
func (e *exposer) findReadableColumns(rel *relation) {
	var denied []string
	for _, c := range rel.Columns() {
		if c.Readable {
			rel.readable = append(rel.readable, c)
		} else {
			denied = append(denied, c.Name)
		}
	}
	rel.partlyReadable = denied != nil
	switch {
	case len(rel.readable) == 0:
		e.note("%s is not exposed: it has no column that %s may read", rel.SQL, e.catalog.Who())
	case denied != nil:
		e.note("%s is exposed without (%s), which %s may not read", rel.SQL, strings.Join(denied, ", "), e.catalog.Who())
	}
}

// declareType gives a relation a type and a source, but no fields yet. If that is not possible, it reports why.
func (e *exposer) declareType(rel *relation) {
	name := rel.Name
	if slices.ContainsFunc(e.relations, func(earlier *relation) bool { return earlier.typ != nil && earlier.Name == name }) {
		name = rel.Schema + "_" + name
	}
	if !e.Policy.HasuraNames {
		name = names.Pascal(singular(name))
	}
	src := e.NewSource(name, rel.SQL)
	src.BypassRLS = e.matchesAny(e.settings.BypassRLS, &rel.Object)
	if e.Policy.HasuraNames {
		src.ByID, src.List = name+"_by_pk", name
	}
	if slices.Contains(e.fixedNames, name) {
		name += "_"
	}

	t := e.extension(name)
	switch {
	case !validName(name):
		e.leaveOut(rel.SQL, invalidName, declareOrExclude)
		return
	case t == nil && e.isDeclared(name), e.sourceQueries[src.List], e.sourceQueries[src.ByID]:
		e.leaveOut(rel.SQL, "the name "+name+", or the name of one of its queries, is taken", declareOrExclude)
		return
	case t == nil:
		t = &artifact.Type{Name: name}
		e.mark(t)
		e.Types = append(e.Types, t)
	}
	for _, query := range []*string{&src.ByID, &src.List} {
		e.sourceQueries[*query] = true
		if e.declaredQueries[*query] {
			e.note("%s has no query %s: a declared query has that name", rel.SQL, *query)
			*query = ""
		}
	}
	e.mark(src)
	t.Source = src
	t.Description = cmp.Or(t.Description, e.description(rel.Comment))
	rel.typ = t
}

// extension returns the project's own type of this name, if that type has only relationships. Such a type adds its
// relationships to the exposed type. Otherwise extension returns nil.
func (e *exposer) extension(name string) *artifact.Type {
	isStored := func(f *artifact.Field) bool { return !e.IsRelationship(f) }
	for _, t := range e.Types {
		if t.Name == name && t.Source == nil && !t.IsError() && !slices.ContainsFunc(t.Fields, isStored) {
			return t
		}
	}
	return nil
}

// declareFields gives a relation's type a field for each readable column. They go before any relationships that the
// project declared on the type. If no column can be a field, the type is removed again.
func (e *exposer) declareFields(rel *relation) {
	t := rel.typ
	rel.fields = map[string]*artifact.Field{}
	var fields []*artifact.Field
	taken := map[string]bool{}
	for _, c := range rel.readable {
		f := e.columnField(c)
		what, fix := "the column "+c.Name+" of "+rel.SQL, "rename it, or declare a type for the relation"
		switch {
		case !names.Valid(f.Name):
			e.leaveOut(what, invalidName, fix)
		case taken[f.Name] || operator.IsLogical(f.Name) || t.Field(f.Name) != nil:
			e.leaveOut(what, "the name "+f.Name+" is taken", fix)
		default:
			f.Type, f.Scalar = e.columnType(rel, c)
			e.mark(f)
			fields = append(fields, f)
			rel.fields[c.Name] = f
			taken[f.Name] = true
		}
	}
	if len(fields) == 0 {
		e.leaveOut(rel.SQL, "none of its columns can be exposed", declareOrExclude)
		e.Types = slices.DeleteFunc(e.Types, func(other *artifact.Type) bool { return other == t })
		rel.typ = nil
		return
	}
	t.Fields = slices.Concat(fields, t.Fields)
	t.Source.Exposed = true
	t.Source.Node = []string{rel.Schema, rel.Name}
	e.rowTypes[rel.OID] = []*artifact.Type{t}
}

// columnField returns the field for a column, without its type.
func (e *exposer) columnField(c catalog.Column) *artifact.Field {
	return &artifact.Field{Name: e.fieldName(c.Name), Keys: []string{c.Name}, Doc: artifact.Doc{Description: e.description(c.Comment)}}
}

// columnType is like valueType, for a column. A column can be non-null, and a composite or an array of several dimensions is JSON.
func (e *exposer) columnType(rel *relation, c catalog.Column) (t artifact.TypeRef, hasuraName string) {
	base := c.Type.Base()
	elem := base.Elem()
	switch {
	case elem == nil:
		t, hasuraName = e.leafType(base)
	case c.Dimensions > 1 || elem.Elem() != nil:
		t = "JSON"
	default:
		t, hasuraName = e.leafType(elem)
		t = "[" + t + "]"
	}
	// A NOT NULL column of json or jsonb can still hold JSON's own null.
	if rel.NeverNull(&c) && base.Builtin() != "json" && base.Builtin() != "jsonb" {
		t += "!"
	}
	return t, hasuraName
}

// noteDisplacedFields notes the fields that will not be generated, because a table or a column has taken their name.
func (e *exposer) noteDisplacedFields() {
	hasNodes := false
	for _, t := range e.Types {
		src := t.Source
		if src == nil {
			continue
		}
		for suffix, query := range map[string]string{"Aggregate": src.Aggregate, "Connection": src.Connection} {
			name := e.Suffixed(src.List, suffix)
			if query == model.DerivedName && (e.sourceQueries[name] || src.Exposed && e.declaredQueries[name]) {
				e.note("%s has no generated query %s: the name is taken", t.Name, name)
			}
		}
		if !src.Exposed {
			continue
		}
		var generated []string
		if src.ByID != "" {
			generated = append(generated, artifact.NodeID)
			hasNodes = true
		}
		for _, f := range t.Fields {
			if e.Joins[f] != nil && f.Type.IsList() {
				generated = append(generated, e.Suffixed(f.Name, "Aggregate"), e.Suffixed(f.Name, "Connection"))
			}
		}
		for _, name := range generated {
			if t.Field(name) != nil {
				e.note("%s has no generated field %s: the name is taken", t.Name, name)
			}
		}
	}
	if hasNodes && (e.sourceQueries[artifact.NodeQuery] || e.declaredQueries[artifact.NodeQuery]) {
		e.note("there is no query by nodeId: the name %s is taken", artifact.NodeQuery)
	}
}
