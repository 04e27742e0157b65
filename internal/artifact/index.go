package artifact

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/names"
)

// Index finds a schema's types by name.
type Index struct {
	Types  map[string]*Type
	Inputs map[string]*Type
	Enums  map[string]*Enum
}

// Index returns an index of s as it is now.
func (s *Schema) Index() Index {
	ix := Index{Types: map[string]*Type{}, Inputs: map[string]*Type{}, Enums: map[string]*Enum{}}
	for _, t := range s.Types {
		ix.Types[t.Name] = t
	}
	for _, t := range s.Inputs {
		ix.Inputs[t.Name] = t
	}
	for _, e := range s.Enums {
		ix.Enums[e.Name] = e
	}
	return ix
}

// Field returns the named field, or nil.
func (t *Type) Field(name string) *Field { return find(t.Fields, name) }

// Arg returns the named argument, or nil.
func (o *Operation) Arg(name string) *Field { return find(o.Args, name) }

func find(fields []*Field, name string) *Field {
	for _, f := range fields {
		if f.Name == name {
			return f
		}
	}
	return nil
}

// Label returns the database's spelling of the named value.
func (e *Enum) Label(name string) string {
	for _, v := range e.Values {
		if v.Name == name {
			return v.Label
		}
	}
	return name
}

// CaptureName is what change capture calls a query's function. A source goes by its Relation.
func (o *Operation) CaptureName() string { return o.Call.Function + "()" }

// ReturnsBoolean reports whether a mutation answers with true rather than with a payload.
func (o *Operation) ReturnsBoolean() bool { return o.Returns.Nullable() == "Boolean" }

// ResultType names a mutation's union of success and error.
func (o *Operation) ResultType() string { return names.Pascal(o.Name) + "Result" }

// SuccessType names a mutation's success payload.
func (o *Operation) SuccessType() string { return names.Pascal(o.Name) + "Success" }

// EntityField names the payload's field that is called after the entity's type. It is empty where the payload needs
// that name itself, as for a type Message.
func (o *Operation) EntityField() string {
	name := names.Camel(o.Returns.Named())
	if slices.Contains([]string{"status", "message", "changed", "entityId", "entity", "updatedFields", "metadata", "cascade"}, name) {
		return ""
	}
	return name
}
