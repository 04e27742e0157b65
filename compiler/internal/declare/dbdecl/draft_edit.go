package dbdecl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A Draft is a set of declarations that were guessed from a database.
type Draft struct {
	*model.Decls
	// Notes say what was left out or guessed.
	Notes []string
}

func (d *Draft) note(format string, args ...any) {
	d.Notes = append(d.Notes, fmt.Sprintf(format, args...))
}

// Remove takes out a part that does not compile, and notes why. declaration is an element of [model.Decls.InOrder], and
// field is nil or one of its fields.
//
// A field of an object type is removed alone. In every other case the whole declaration is removed, and any reference to
// it becomes JSON. Removing the same part again does nothing.
func (d *Draft) Remove(declaration any, field *artifact.Field, why string) {
	t, _ := declaration.(*artifact.Type)
	if field != nil && slices.Contains(d.Types, t) {
		if i := slices.Index(t.Fields, field); i >= 0 {
			t.Fields = slices.Delete(t.Fields, i, i+1)
			d.note("%s.%s is left out: %s", t.Name, field.Name, why)
		}
		return
	}
	if !slices.Contains(d.InOrder(), declaration) {
		return
	}
	d.removeIf(func(other any) bool { return other == declaration })
	name := nameOf(declaration)
	d.note("%s is left out: %s", name, why)
	for _, other := range d.InOrder() {
		for _, ref := range references(other) {
			if ref.Named() == name {
				*ref = "JSON"
			}
		}
	}
}

// ReturnJSON makes an operation return JSON in place of a type that was guessed wrongly, and notes why. It reports false if the
// declaration is not an operation that returns a type.
func (d *Draft) ReturnJSON(declaration any, why string) bool {
	op, ok := declaration.(*artifact.Operation)
	if !ok || op.Returns.Named() == "JSON" {
		return false
	}
	d.Notes = slices.DeleteFunc(d.Notes, func(note string) bool { return strings.HasPrefix(note, op.Name+" is guessed") })
	d.note("%s returns JSON, and not %s: %s", op.Name, op.Returns.Named(), why)
	op.Returns, op.Kind = "JSON", artifact.Custom
	return true
}

// RemoveUnused takes out the types that no view and no operation refers to, directly or indirectly.
func (d *Draft) RemoveUnused() {
	byName := map[string]any{}
	var roots []any
	for _, declaration := range d.InOrder() {
		byName[nameOf(declaration)] = declaration
		_, isOperation := declaration.(*artifact.Operation)
		if t, ok := declaration.(*artifact.Type); isOperation || ok && t.Source != nil {
			roots = append(roots, declaration)
		}
	}
	referenced := func(declaration any) (all []any) {
		for _, ref := range references(declaration) {
			all = append(all, byName[ref.Named()])
		}
		return all
	}
	used := catalog.Reachable(referenced, roots...)
	d.removeIf(func(declaration any) bool { return !slices.Contains(used, declaration) })
}

func (d *Draft) removeIf(remove func(declaration any) bool) {
	d.Types = deleteIf(d.Types, remove)
	d.Inputs = deleteIf(d.Inputs, remove)
	d.Enums = deleteIf(d.Enums, remove)
	d.Queries = deleteIf(d.Queries, remove)
	d.Mutations = deleteIf(d.Mutations, remove)
}

func deleteIf[T any](list []T, remove func(any) bool) []T {
	return slices.DeleteFunc(list, func(element T) bool { return remove(element) })
}

func nameOf(declaration any) string {
	switch decl := declaration.(type) {
	case *artifact.Type:
		return decl.Name
	case *artifact.Enum:
		return decl.Name
	}
	return declaration.(*artifact.Operation).Name
}

// references returns a pointer to each use of a type in a declaration.
func references(declaration any) []*artifact.TypeRef {
	var refs []*artifact.TypeRef
	var fields []*artifact.Field
	switch decl := declaration.(type) {
	case *artifact.Type:
		fields = decl.Fields
	case *artifact.Operation:
		refs, fields = append(refs, &decl.Returns), decl.Args
	}
	for _, f := range fields {
		refs = append(refs, &f.Type)
	}
	return refs
}
