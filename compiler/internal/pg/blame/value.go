package blame

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A kind says where a value comes from.
type kind int

const (
	unknown kind = iota
	null
	literal
	fixed  // it does not depend on the client's input, as a claim or now() does not
	stored // in a column of a table
	given  // by the client, in one field
	record // a row or a JSON object whose members are known
	list   // an array whose elements are known
)

// A value is what is known about an expression. The zero value knows nothing. Values are not modified once they are made.
type value struct {
	kind kind
	// sqlType is the type that the value is known to have, so that it has passed the constraints of that type. It may be nil.
	sqlType *catalog.Type
	// column is where a stored value or a key that was looked up is. For any other given value, it is a stored value that goes
	// into it or may stand in for it.
	column *catalog.Column

	field *field // of a given value
	flags

	names []string // of a record's members
	parts []value  // a record's members, or one value for all elements of a list
}

// A field is an argument, or a part of one.
type field struct {
	path       string
	typ        artifact.TypeRef
	optional   bool                 // it may be null or absent
	attributes []artifact.Attribute // set if it is passed as a composite type
}

// flags say how a given value may differ from its field.
type flags uint8

const (
	computed  flags = 1 << iota // it is the result of a function of the field
	lossy                       // it may be null although the field is not
	emptied                     // it is null for some values of the field, as with nullif
	defaulted                   // another value stands in when the field is null; on a fixed value, it is a column's default
	replaced                    // a literal may stand in whatever the field is
	lookedUp                    // it is the key of the row that the field identifies, or null if there is none
)

func (f flags) has(some flags) bool { return f&some != 0 }

func (v value) with(more flags) value {
	v.flags |= more
	return v
}

// asStored returns a key that was looked up as the stored value that it also is. It returns any other value unchanged.
func (v value) asStored() value {
	if v.has(lookedUp) && v.column != nil {
		return value{kind: stored, column: v.column, sqlType: v.sqlType}
	}
	return v
}

func (v value) equal(w value) bool {
	return v.kind == w.kind && v.column == w.column && v.path() == w.path() && v.flags == w.flags &&
		slices.EqualFunc(v.parts, w.parts, value.equal)
}

func (v value) path() string {
	if v.field == nil {
		return ""
	}
	return v.field.path
}

func listOf(element value) value { return value{kind: list, parts: []value{element}} }

// rowOf returns a record with a member for each column.
func rowOf(columns []catalog.Column, member func(i int, column *catalog.Column) value) value {
	row := value{kind: record, names: make([]string, len(columns)), parts: make([]value, len(columns))}
	for i := range columns {
		row.names[i], row.parts[i] = columns[i].Name, member(i, &columns[i])
	}
	return row
}

// storedRow returns a row of a table or a view.
func storedRow(rel *catalog.Relation) value {
	return rowOf(rel.Columns(), func(_ int, column *catalog.Column) value {
		return value{kind: stored, column: column, sqlType: column.Type}
	})
}

// at returns a record's member by its position.
func (v value) at(i int) value {
	if v.kind != record || i >= len(v.parts) {
		return value{}
	}
	return v.parts[i]
}

// withMember returns a record in which one member has another value. It returns an unknown value if there is no such member.
func (v value) withMember(name string, member value) value {
	i := slices.Index(v.names, name)
	if i < 0 {
		return value{}
	}
	v.parts, v.sqlType = slices.Clone(v.parts), nil
	v.parts[i] = member
	return v
}

// renamed returns a record whose first members have other names.
func (v value) renamed(names []string) value {
	if v.kind == record && len(names) <= len(v.names) {
		v.names = slices.Concat(names, v.names[len(names):])
	}
	return v
}

// either returns what is known of a value that is one of two.
func either(v, w value) value {
	if v.kind == given && w.kind == given && v.path() != w.path() {
		v, w = v.asStored(), w.asStored()
	}
	if v.kind > w.kind {
		v, w = w, v
	}
	if v.kind != null && v.sqlType != w.sqlType {
		w.sqlType = nil
	}
	switch {
	case v.kind == unknown:
		return value{}
	case w.kind <= fixed:
		return w
	case w.kind >= record && (v.kind == null || v.kind == w.kind && slices.Equal(v.names, w.names)):
		w.parts = slices.Clone(w.parts)
		for i := range w.parts {
			other := v
			if v.kind != null {
				other = v.parts[i]
			}
			w.parts[i] = either(other, w.parts[i])
		}
		return w
	case v.kind == null:
		return w.with(lossy)
	case v.kind == literal && w.kind == given:
		return w.with(replaced | defaulted)
	case v.kind < stored || w.kind > given || v.column != nil && w.column != nil && v.column != w.column:
		return value{}
	case v.kind == given && (v.path() != w.path() || v.has(lookedUp) != w.has(lookedUp)):
		return value{}
	case v.kind == stored && w.has(lookedUp):
		return w.asStored()
	case v.kind == stored && w.kind == given:
		w.flags |= defaulted
	}
	w.column = cmp.Or(w.column, v.column)
	return w.with(v.flags)
}

// anyOf is either for any number of values.
func anyOf(values []value) value {
	if len(values) == 0 {
		return value{kind: null}
	}
	result := values[0]
	for _, v := range values[1:] {
		result = either(result, v)
	}
	return result
}

// computedFrom returns what is known of the result of a function. It comes from a field if only that field goes into it.
func computedFrom(operands ...value) value {
	result := value{kind: fixed}
	for _, v := range operands {
		v = v.flat().asStored()
		switch {
		case v.kind == unknown || v.has(lookedUp),
			v.column != nil && result.column != nil && v.column != result.column,
			v.field != nil && result.field != nil && v.path() != result.path():
			return value{}
		case v.kind >= stored:
			result = value{
				kind: max(v.kind, result.kind), column: cmp.Or(v.column, result.column), field: cmp.Or(v.field, result.field),
				flags: v.flags | result.flags | computed | lossy,
			}
		}
	}
	return result
}

// flat returns what is known of a record or a list as one value.
func (v value) flat() value {
	if v.kind < record {
		return v
	}
	whole := computedFrom(v.parts...)
	if path, isElement := strings.CutSuffix(whole.path(), "."+artifact.AnyElement); isElement && v.kind == list {
		whole.field = &field{path: path, optional: true}
	}
	return whole
}

// firstOf returns what is known of COALESCE(first, rest).
func firstOf(first, rest value) value {
	switch {
	case first.kind == null:
		return rest
	case rest.kind == null:
		return first
	case first.kind == given && (!first.has(lossy) || rest.kind == fixed && first.has(emptied)):
		first.sqlType = nil
		return first.with(defaulted)
	}
	return either(first, rest)
}

// element returns any element of an array, in SQL or in JSON.
func (v value) element() value {
	switch {
	case v.kind == list:
		return v.parts[0]
	case v.kind == given && !v.has(computed|lookedUp) && v.field.typ.IsList():
		typ := v.field.typ.Elem()
		v.field = &field{path: v.field.path + "." + artifact.AnyElement, typ: typ, optional: !typ.NonNull(), attributes: v.field.attributes}
		if v.sqlType != nil {
			v.sqlType = v.sqlType.Base().ArrayOf
		}
		return v
	case v.kind == null:
		return v
	}
	return computedFrom(v)
}

// member returns a member of a row or of a JSON object.
func (a *Analyzer) member(v value, name string) value {
	switch {
	case v.kind == record && slices.Contains(v.names, name):
		return v.parts[slices.Index(v.names, name)]
	case v.kind == record || v.kind == null:
		return value{kind: null}
	case v.kind != given:
		return computedFrom(v)
	}
	input := a.inputs[v.field.typ.Named()]
	switch {
	case input == nil: // such as the scalar JSON, which is at fault as a whole
		return computedFrom(v)
	case v.has(computed|lookedUp) || v.field.typ.IsList():
		return value{}
	}

	var declared *artifact.Field
	var attributes []artifact.Attribute
	for _, attribute := range v.field.attributes {
		if attribute.Name == name {
			declared, attributes = input.Field(attribute.Field), attribute.Attributes
		}
	}
	for _, f := range input.Fields {
		if v.field.attributes == nil && f.Keys[0] == name {
			declared = f
		}
	}
	if declared == nil {
		return value{kind: null}
	}
	v.field = v.field.child(declared, attributes)
	if column := columnNamed(v.sqlType, name); column != nil {
		v.sqlType = column.Type
	} else {
		v.sqlType = nil
	}
	return v
}

func (f *field) child(declared *artifact.Field, attributes []artifact.Attribute) *field {
	return &field{path: f.path + "." + declared.Name, typ: declared.Type, optional: f.optional || !declared.Type.NonNull(), attributes: attributes}
}

// columnsOf returns the columns of a composite type, or nil. t may be nil.
func columnsOf(t *catalog.Type) []catalog.Column {
	if t == nil {
		return nil
	}
	return t.Base().Columns()
}

func columnNamed(t *catalog.Type, name string) *catalog.Column {
	return catalog.FindColumn(columnsOf(t), name)
}

// expand returns a value of a composite type as a record. It returns any other value unchanged.
func (a *Analyzer) expand(v value) value {
	columns := columnsOf(v.sqlType)
	if v.kind == record || columns == nil {
		return v
	}
	return rowOf(columns, func(_ int, column *catalog.Column) value { return a.member(v, column.Name) })
}

// convert returns a value as a type, which may be nil if it is not known. It notes each domain that may refuse the value.
func (a *Analyzer) convert(v value, t *catalog.Type) value {
	if t == nil || v.sqlType == t || t.Kind == "p" {
		return v
	}
	a.checkDomain(t, v)
	a.noteConversion(v, t, -1)
	columns, elements := columnsOf(t), t.Base().ArrayOf
	switch {
	case columns != nil && v.kind == record:
		row := v
		v = rowOf(columns, func(i int, column *catalog.Column) value { return a.convert(row.at(i), column.Type) })
	case v.kind == null:
	case columns != nil:
		v.sqlType = nil
		for _, column := range columns {
			a.convert(a.member(v, column.Name), column.Type)
		}
	case elements != nil && v.kind == list:
		v = listOf(a.convert(v.element(), elements))
	case elements != nil:
		a.convert(v.element(), elements)
	}
	v.sqlType = t
	return v
}
