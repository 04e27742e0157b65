// Package gotype checks that a user's Go type fits the JSON of a selection, so that a mistake shows before any value is decoded.
package gotype

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// CheckPayload returns an error unless encoding/json can decode an event's payload into a Go type, and fills all of its fields.
// The type may leave out some of the selection.
func CheckPayload(index artifact.Index, e *artifact.Event, t reflect.Type) error {
	doc, err := parser.ParseQuery(&ast.Source{Input: e.Select})
	if err != nil {
		return err
	}
	c := checker{index, "the event's selection"}
	return c.checkValue(t, cmp.Or(t.Name(), "payload"), artifact.TypeRef(e.Type), doc.Operations[0].SelectionSet)
}

// CheckRow is like CheckPayload, for the rows that a resolver needs. needs must have been validated against the GraphQL schema.
func CheckRow(index artifact.Index, r *artifact.Resolver, needs ast.SelectionSet, t reflect.Type) error {
	return checker{index, "@needs"}.checkValue(t, cmp.Or(t.Name(), "row"), artifact.TypeRef(r.Of), needs)
}

type checker struct {
	index     artifact.Index
	selection string // what messages call the selection
}

// checkValue compares the Go type at a path with a declared type, and with what is selected of that.
func (c checker) checkValue(t reflect.Type, path string, declared artifact.TypeRef, selected ast.SelectionSet) error {
	t = indirect(t)
	kind, fits := t.Kind(), false
	switch {
	case kind == reflect.Interface:
		fits = t.NumMethod() == 0
	case reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()):
		fits = true
	case declared.IsList():
		if kind == reflect.Slice || kind == reflect.Array {
			return c.checkValue(t.Elem(), path+"[]", declared.Elem(), selected)
		}
	case selected == nil:
		s := scalar.Lookup(declared.Named())
		isUnknown := s == nil && c.index.Enums[declared.Named()] == nil // such as a scalar under Hasura's names
		fits = isUnknown || takesScalar(t, s)
		if !fits && s != nil && s.Quoted {
			return fmt.Errorf("%s has the type %s, but %s is a string in JSON; use a string, or tag a number `json:\",string\"`", path, t, s.Name)
		}
	case kind == reflect.Struct:
		return c.checkFields(t, path, c.index.Types[declared.Named()], selected)
	default:
		fits = kind == reflect.Map && t.Key().Kind() == reflect.String
	}
	if !fits {
		return fmt.Errorf("%s has the type %s, which cannot hold %s", path, t, declared)
	}
	return nil
}

func (c checker) checkFields(t reflect.Type, path string, object *artifact.Type, selected ast.SelectionSet) error {
	for _, f := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		isEmbedded := f.Anonymous && name == "" && indirect(f.Type).Kind() == reflect.Struct
		if isEmbedded || !f.IsExported() || name == "-" || !promoted(t, f) {
			continue
		}
		i := slices.IndexFunc(selected, func(s ast.Selection) bool {
			field, ok := s.(*ast.Field) // the compiler allows no fragments
			return ok && strings.EqualFold(field.Alias, cmp.Or(name, f.Name))
		})
		// A struct that declares an event or a type has fields that its selection leaves out.
		tag := f.Tag.Get("fraiseql")
		switch {
		case i < 0 && (tag == "-" || strings.Contains(tag, ",on=")):
			continue
		case i < 0:
			return fmt.Errorf("%s.%s is not in %s; select it, or tag it `json:\"-\"`", path, f.Name, c.selection)
		}

		field := selected[i].(*ast.Field)
		declared := typeOf(object, field)
		s := scalar.Lookup(declared.Named())
		if slices.Contains(strings.Split(options, ","), "string") && !declared.IsList() && s != nil && (s.Quoted || s.Name == "ID") {
			continue
		}
		if err := c.checkValue(f.Type, path+"."+f.Name, declared, field.SelectionSet); err != nil {
			return err
		}
	}
	return nil
}

// typeOf returns the type of a field that is selected on an object.
func typeOf(object *artifact.Type, field *ast.Field) artifact.TypeRef {
	switch {
	case field.Definition != nil:
		return artifact.TypeRef(field.Definition.Type.String())
	case object == nil:
	case object.Field(field.Name) != nil:
		return object.Field(field.Name).Type
	case object.Relationship(field.Name) != nil:
		return object.Relationship(field.Name).Type
	}
	return "String" // the type of __typename
}

// promoted reports whether encoding/json treats a field as one of t's own. It does unless an embedded struct on the way has a name.
func promoted(t reflect.Type, f reflect.StructField) bool {
	for _, i := range f.Index[:len(f.Index)-1] {
		outer := t.Field(i)
		if name, _, _ := strings.Cut(outer.Tag.Get("json"), ","); name != "" {
			return false
		}
		t = indirect(outer.Type)
	}
	return true
}

func indirect(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t
}

// takesScalar reports whether encoding/json decodes the values of a scalar into a type. s is nil for an enum.
func takesScalar(t reflect.Type, s *scalar.Scalar) bool {
	sample := `""`
	switch {
	case s == nil || s.Quoted || s.JSON == scalar.JSONString:
		if reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()) || t == reflect.TypeFor[json.Number]() {
			return true
		}
	case s.TakesJSON():
		return true
	default:
		sample = map[scalar.JSONType]string{scalar.JSONInteger: "1", scalar.JSONNumber: "0.5", scalar.JSONBoolean: "true"}[s.JSON]
	}
	return json.Unmarshal([]byte(sample), reflect.New(t).Interface()) == nil
}
