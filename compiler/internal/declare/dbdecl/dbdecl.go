// Package dbdecl reads declarations from the database's catalog, as packages godecl and tomldecl read them from files.
//
// [Expose] declares the tables, views and functions of the schemas in [expose]. It runs in every compilation.
// [NewDraft] declares the v_* views and fn_* functions for `fraiseql init`, which prints them for the user to edit.
//
// Both use one reader, which turns PostgreSQL's types and functions into GraphQL's (types.go and function.go). They
// choose different objects to read (expose*.go and draft*.go), and follow different conventions (conventions.go).
package dbdecl

import (
	"cmp"
	"slices"

	"github.com/jinzhu/inflection"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A reader adds declarations for objects in the catalog to a model.
type reader struct {
	*model.Decls
	catalog     *catalog.Catalog
	conventions conventions
	tokenType   *catalog.Type // the composite type whose values are signed into tokens, or nil

	fixedNames []string                    // the names of the generated types that cannot be renamed
	rowTypes   map[uint32][]*artifact.Type // the types that read each relation, by its OID
	composites map[compositeUse]string     // the GraphQL name for each use of a composite type
	enums      map[*catalog.Type]string    // the GraphQL name of each enum; "" if it had to become a String
	entities   map[string]string           // see guessEntity
}

func newReader(d *model.Decls, cat *catalog.Catalog, c conventions) *reader {
	tokenType, _ := cat.FindComposite(d.TokenType())
	return &reader{
		Decls:       d,
		catalog:     cat,
		conventions: c,
		tokenType:   tokenType,
		fixedNames:  d.FixedNames(),
		rowTypes:    map[uint32][]*artifact.Type{},
		composites:  map[compositeUse]string{},
		enums:       map[*catalog.Type]string{},
	}
}

// mark records the position of new parts of the schema.
func (r *reader) mark(parts ...any) {
	pos := r.conventions.position()
	for _, part := range parts {
		r.Mark(part, pos)
	}
}

// isDeclared reports whether the model has a type of any kind with this name.
func (r *reader) isDeclared(name string) bool {
	named := func(t *artifact.Type) bool { return t.Name == name }
	return slices.ContainsFunc(r.Types, named) || slices.ContainsFunc(r.Inputs, named) || r.enum(name) != nil ||
		slices.ContainsFunc(r.Unions, func(u *artifact.Union) bool { return u.Name == name })
}

// isTaken reports whether a new type cannot have this name.
func (r *reader) isTaken(name string) bool {
	return r.isDeclared(name) || slices.Contains(r.fixedNames, name)
}

// enum returns the declared enum with this name, or nil.
func (r *reader) enum(name string) *artifact.Enum {
	for _, e := range r.Enums {
		if e.Name == name {
			return e
		}
	}
	return nil
}

// validName reports whether a name can be used in GraphQL. A single underscore cannot, because adding a suffix to it
// could give a name that starts with __, which GraphQL reserves.
func validName(name string) bool { return names.Valid(name) && name != "_" }

// singular returns the singular of a name, in snake_case.
func singular(name string) string {
	return cmp.Or(inflection.Singular(names.Snake(name)), names.Snake(name))
}
