package dbdecl

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"unicode"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// NewDraft drafts declarations for the views and functions that follow the conventions, in every schema that the connected role may use.
//
// It guesses freely, so some of the declarations may not compile. The caller compiles them, and passes each mistake to
// [Draft.Remove].
func NewDraft(ctx context.Context, cat *catalog.Catalog) (*Draft, error) {
	draft := &Draft{Decls: model.New("", nil)}
	d := &drafter{
		draft:         draft,
		shapes:        shape.NewDeriver(cat),
		nestedTypes:   map[*shape.Shape]string{},
		queryNames:    map[string]bool{},
		functionNames: map[string]bool{},
	}
	d.reader = newReader(draft.Decls, cat, d)

	schemas := d.usableSchemas()
	if err := d.declareViews(ctx, schemas); err != nil {
		return nil, err
	}
	for _, fn := range d.chooseFunctions(schemas) {
		d.declareFunction(fn)
	}
	return draft, cat.Err()
}

type drafter struct {
	*reader
	draft  *Draft
	shapes *shape.Deriver

	count         int // of the positions that have been given out
	views         []*view
	nestedTypes   map[*shape.Shape]string // the type that was declared for each nested object
	queryNames    map[string]bool
	functionNames map[string]bool // the unqualified names that already refer to a function
}

// declareFunction declares a mutation for a function that can write, and a query for any other.
func (d *drafter) declareFunction(fn *catalog.Function) {
	name := d.fieldName(strings.TrimPrefix(fn.Name, "fn_"))
	switch {
	case fn.Kind != "f":
		d.draft.note("%s is left out: it is not a plain function", fn.Signature)
		return
	case slices.ContainsFunc(fn.Params, func(p catalog.Param) bool { return isHasuraSession(fn, p) }):
		d.draft.note("%s is left out: it takes Hasura's session, and a client could pass any user's", fn.Signature)
		return
	case name == "":
		d.draft.note("%s is left out: %s", fn.Signature, invalidName)
		return
	}

	op := &artifact.Operation{Doc: artifact.Doc{Description: printable(fn.Comment)}, Call: artifact.Call{Function: d.functionSource(fn)}}
	if !fn.Volatile && !fn.ReturnsMutationResponse() {
		op.Name = model.Numbered(name, func(name string) bool { return d.queryNames[name] })
		d.queryNames[op.Name] = true
		d.Queries = append(d.Queries, op)
		d.readSignature(op, fn)
		return
	}

	op.Name = model.Numbered(name, func(name string) bool {
		other := &artifact.Operation{Name: name}
		return d.isTaken(other.ResultType()) || d.isTaken(other.SuccessType())
	})
	d.fixedNames = append(d.fixedNames, op.ResultType(), op.SuccessType())
	d.AddMutation(op, "false")
	d.readSignature(op, fn)

	kind, entity := d.guessEntity(fn)
	if entity != "" {
		op.Kind = cmp.Or(kind, op.Kind)
	}
	if !fn.ReturnsMutationResponse() {
		return
	}
	op.Call.Result = artifact.StatusResponse // tells the printers that Returns is an entity; either form of response would do
	op.Returns = cmp.Or(entity, op.Returns)
	switch {
	case entity == "":
		d.draft.note("%s returns JSON, because the name %s does not show the type of its entity", op.Name, fn.Name)
	case op.Kind == artifact.Custom:
		d.draft.note("%s is guessed to return %s, from the name of %s", op.Name, op.Returns, fn.Name)
	}
}

// functionSource returns the shortest sql_source that names exactly this function.
func (d *drafter) functionSource(fn *catalog.Function) string {
	short := d.catalog.Short(&fn.Object)
	hidden := d.functionNames[short] // by a function of the same name, earlier on the search path
	d.functionNames[short] = true
	switch {
	case len(fn.Overloads()) > 1:
		return fn.Signature
	case hidden:
		return fn.SQL
	}
	return short
}

// printable returns a comment as a description that both Go and TOML can hold. It replaces control characters other than
// newlines with spaces.
func printable(comment string) string {
	text := strings.Map(func(r rune) rune {
		if r != '\n' && !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, strings.ReplaceAll(comment, "\r", ""))
	return strings.TrimSpace(text)
}
