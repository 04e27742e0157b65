package godecl

import (
	"cmp"
	"go/types"
	"reflect"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/environ"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

var eventOptions = []string{"mutations", "operations", "fields", "webhook", "secret"}

// event declares an event. Its selection is the tag's key select or, without that, is made from the struct's fields.
func (r *reader) event(named *types.Named, m marker) {
	tag := parseTag(m.tag, eventOptions, m.pos, r.Findings)
	e := &artifact.Event{
		Name:       cmp.Or(tag.head, names.Camel(named.Obj().Name())),
		Type:       r.typeRef(m.typ.TypeArgs().At(0), asObject, "", m.pos).Named(),
		Mutations:  tag.list("mutations"),
		Operations: tag.list("operations"),
		Fields:     tag.list("fields"),
		Webhook:    environ.Template(tag.options["webhook"]),
	}
	for _, secret := range tag.list("secret") {
		e.Secrets = append(e.Secrets, environ.Template(secret))
	}

	selection, given := reflect.StructTag(m.tag).Lookup("select")
	if !given && strings.Contains(m.tag, " select") {
		r.Findings.Error(m.pos, diag.BadTag, "the tag `%s` is malformed", m.tag).Fix(`write fraiseql:"…" select:"{ id }", with no space around a colon`)
	}
	e.Select = selection
	if !given {
		e.Select = r.selection(named.Underlying().(*types.Struct), nil)
	}

	r.Events = append(r.Events, e)
	r.Mark(e, r.src.pos(named.Obj().Pos()))
	for _, part := range []any{&e.Type, &e.Mutations, &e.Operations, &e.Fields, &e.Select, &e.Webhook, &e.Secrets} {
		r.Mark(part, m.pos)
	}
}

// selection returns the GraphQL selection whose result encoding/json can decode into a struct, or "" if the struct has no fields.
// outer lists the structs that contain st.
func (r *reader) selection(st *types.Struct, outer []*types.Struct) string {
	fields := r.selectedFields(st, outer)
	if fields == nil {
		return ""
	}
	return "{ " + strings.Join(fields, " ") + " }"
}

func (r *reader) selectedFields(st *types.Struct, outer []*types.Struct) (fields []string) {
	outer = append(outer, st)
	for i := range st.NumFields() {
		v := st.Field(i)
		if markerType(v.Type()) != nil {
			continue
		}
		// A struct that declares a type has its tags checked there.
		tag := parseTag(st.Tag(i), fieldOptions, r.src.pos(v.Pos()), new(diag.List))
		jsonName, _, _ := strings.Cut(reflect.StructTag(st.Tag(i)).Get("json"), ",")
		_, isRelationship := tag.options["on"] // only a declared type has these, and following them might never end
		inner := structOf(v.Type())
		switch {
		case tag.head == "-" || jsonName == "-" || isRelationship || slices.Contains(outer, inner):
		case embeddedStruct(v) != nil && tag.head == "" && jsonName == "":
			fields = append(fields, r.selectedFields(inner, outer)...)
		case v.Exported():
			field := cmp.Or(tag.head, names.Camel(v.Name()))
			alias := cmp.Or(jsonName, names.Camel(v.Name()))
			if alias != field {
				field = alias + ": " + field
			}
			if inner != nil && tag.options["type"] == "" {
				field += " " + r.selection(inner, outer)
			}
			fields = append(fields, field)
		}
	}
	return fields
}

// structOf returns the struct that is left when t's pointers and lists are unwrapped. It returns nil for a scalar.
func structOf(t types.Type) *types.Struct {
	const maxDepth = 16 // stops at a recursive type such as `type L []L`
	for range maxDepth {
		t = types.Unalias(t)
		pointer, isPointer := t.Underlying().(*types.Pointer)
		switch {
		case isPointer:
			t = pointer.Elem()
		case listElem(t) != nil:
			t = listElem(t)
		case scalar.ForGo(t.String()) == nil:
			st, _ := t.Underlying().(*types.Struct)
			return st
		}
	}
	return nil
}
