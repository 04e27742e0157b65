// Package draft writes declarations for the views called v_* and the functions called fn_* that a database has.
//
// It guesses freely. The compiler is the judge: what that refuses is taken out again with [Draft.LeaveOut].
package draft

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A kind is a table of the TOML file.
type kind string

const (
	object   kind = "types"
	input    kind = "inputs"
	enum     kind = "enums"
	query    kind = "queries"
	mutation kind = "mutations"
)

// A declaration is a type of any kind, or an operation.
type declaration struct {
	kind
	name, description string
	source            string // the view or the function
	fields            []*field
	labels            []string // of an enum

	returns  artifact.TypeRef
	responds bool // with mutation_response, whose entity returns is
	verb     artifact.Kind
}

type field struct {
	name       string
	typ        artifact.TypeRef
	key, param string // where they are not the usual ones
}

// Draft is the declarations so far.
type Draft struct {
	// Notes say what was left out or guessed.
	Notes []string

	all []*declaration
}

type reader struct {
	*Draft
	catalog *catalog.Catalog
	shapes  *shape.Deriver
	views   []*view
	taken   map[string]bool // the names of types, and "Query.name" and "Mutation.name"
	named   map[any]string  // the types that have been declared for shapes and SQL types
}

// Read drafts from each schema that the connected role may use.
func Read(ctx context.Context, tx pgx.Tx) (*Draft, error) {
	cat, err := catalog.Load(ctx, tx, nil)
	if err != nil {
		return nil, err
	}
	r := &reader{Draft: &Draft{}, catalog: cat, shapes: shape.NewDeriver(cat), taken: map[string]bool{}, named: map[any]string{}}
	for _, name := range new(model.Decls).FixedNames() {
		r.taken[name] = true
	}
	schemas := usableSchemas(cat)
	if err := r.readViews(ctx, schemas); err != nil {
		return nil, err
	}
	for _, schema := range schemas {
		for _, fn := range cat.FunctionsIn(schema) {
			r.function(fn)
		}
	}
	return r.Draft, cat.Err()
}

// usableSchemas returns the user's schemas that the connected role may use. Those on the search path come first, so that their
// objects get the plain names.
func usableSchemas(cat *catalog.Catalog) []string {
	candidates := slices.Clone(cat.SearchPath)
	for _, schema := range cat.Schemas() {
		candidates = append(candidates, schema.Name)
	}
	var usable []string
	for _, name := range candidates {
		schema := cat.Schema(name)
		isUsers := !catalog.IsSystemSchema(name) && !strings.HasPrefix(name, "fraiseql_")
		if schema != nil && len(schema.Users) > 0 && isUsers && !slices.Contains(usable, name) {
			usable = append(usable, name)
		}
	}
	return usable
}

func (d *Draft) note(format string, args ...any) {
	d.Notes = append(d.Notes, fmt.Sprintf(format, args...))
}

// claim returns the name, with a number after it if it is taken in any of its forms.
func claim(taken map[string]bool, name string, forms func(string) []string) string {
	for n, free := 2, name; ; n, free = n+1, name+strconv.Itoa(n) {
		if all := forms(free); !slices.ContainsFunc(all, func(form string) bool { return taken[form] }) {
			for _, form := range all {
				taken[form] = true
			}
			return free
		}
	}
}

func itself(name string) []string { return []string{name} }

func (r *reader) declare(k kind, name string) *declaration {
	d := &declaration{kind: k, name: claim(r.taken, name, itself)}
	r.all = append(r.all, d)
	return d
}

// spell returns the GraphQL name for one of SQL, or "" unless both GraphQL and Go can take it.
func spell(name string) string {
	name = names.Camel(strings.TrimLeft(name, "_"))
	if !names.Valid(name) {
		return ""
	}
	return name
}

// add gives a type the field for a key or a column.
func (r *reader) add(to *declaration, key string, typ func() artifact.TypeRef) {
	f := &field{name: spell(key)}
	if f.name == "" || strings.ContainsAny(key, `,"\[]{}`) || strings.TrimSpace(key) != key || slices.ContainsFunc(to.fields, func(other *field) bool { return other.name == f.name }) {
		r.note("%s has no field for %q: GraphQL cannot spell it, or cannot tell it from another", to.name, key)
		return
	}
	if key != f.name && key != names.Snake(f.name) {
		f.key = key
	}
	f.typ, to.fields = typ(), append(to.fields, f)
}

// prose makes a comment fit for either language.
func prose(comment string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if r != '\n' && !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, strings.ReplaceAll(comment, "\r", "")))
}

// A Part is what one line of the TOML declares.
type Part struct {
	declaration *declaration
	field       *field
}

// LeaveOut takes a part out, and reports false if it is none. An operation goes as a whole. What referred to a type
// becomes JSON.
func (d *Draft) LeaveOut(p Part, why string) bool {
	switch decl := p.declaration; {
	case decl == nil:
		return false
	case !slices.Contains(d.all, decl):
	case p.field != nil && decl.kind == object:
		if i := slices.Index(decl.fields, p.field); i >= 0 {
			decl.fields = slices.Delete(decl.fields, i, i+1)
			d.note("%s.%s is left out: %s", decl.name, p.field.name, why)
		}
	default:
		d.all = slices.DeleteFunc(d.all, func(other *declaration) bool { return other == decl })
		d.note("%s is left out: %s", decl.name, why)
		for _, ref := range references(d.all...) {
			if ref.Named() == decl.name {
				*ref = "JSON"
			}
		}
	}
	return true
}

func references(declarations ...*declaration) (refs []*artifact.TypeRef) {
	for _, decl := range declarations {
		if decl.returns != "" {
			refs = append(refs, &decl.returns)
		}
		for _, f := range decl.fields {
			refs = append(refs, &f.typ)
		}
	}
	return refs
}

// used returns the views, the operations and the types that they lead to.
func (d *Draft) used() []*declaration {
	byName, reached := map[string]*declaration{}, map[*declaration]bool{}
	for _, decl := range d.all {
		byName[decl.name] = decl
	}
	var reach func(*declaration)
	reach = func(decl *declaration) {
		if decl != nil && !reached[decl] {
			reached[decl] = true
			for _, ref := range references(decl) {
				reach(byName[ref.Named()])
			}
		}
	}
	for _, decl := range d.all {
		if decl.source != "" {
			reach(decl)
		}
	}
	return slices.DeleteFunc(slices.Clone(d.all), func(decl *declaration) bool { return !reached[decl] })
}
