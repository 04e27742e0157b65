package query

import (
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// This file answers _entities and _service, the root fields of an Apollo Federation subgraph.

// representations are the items that _entities is asked for. Each has either an entity or an error.
type representations struct {
	entities []sqlgen.Reference
	errs     []*request.Error
}

// anyValid reports whether there is an entity to read.
func (r *representations) anyValid() bool { return slices.Contains(r.errs, nil) }

// parseRepresentations reads the argument of _entities. A gateway gathers its items from many places in a response, so one
// that is invalid or forbidden fails alone.
func (r *Reader) parseRepresentations(role string, items []any) (*representations, *request.Error) {
	if maxRows := r.Schema.Policy.Limits.MaxRows; len(items) > maxRows {
		return nil, request.Errorf(request.CodeLimitExceeded, "%d entities are more than the %d rows that one list may hold", len(items), maxRows)
	}
	parsed := &representations{make([]sqlgen.Reference, len(items)), make([]*request.Error, len(items))}
	for i, item := range items {
		entity, bad := r.parseRepresentation(input.Text(item))
		switch {
		case bad != nil:
			parsed.errs[i] = request.Errorf(request.CodeBadInput, "%v", bad.At(i).In(artifact.Representations))
		case !r.Schema.Declared.Allows(role, entity.Type.Name):
			parsed.errs[i] = access.Forbidden(entity.Type.Name)
		default:
			parsed.entities[i] = entity
		}
	}
	return parsed, nil
}

func (r *Reader) parseRepresentation(json string) (sqlgen.Reference, *input.Error) {
	name := gjson.Get(json, "__typename").Str
	keyDefinitions := r.Schema.EntityKeys[name]
	if keyDefinitions == nil {
		return sqlgen.Reference{}, input.Errorf("%s is not an entity of this subgraph", input.Quote(name)).In("__typename")
	}
	key, bad := input.Variables(r.Schema.GraphQL.Types, keyDefinitions, json)
	if bad != nil {
		bad.Path = strings.TrimPrefix(bad.Path, "$")
		return sqlgen.Reference{}, bad
	}
	entity := sqlgen.Reference{Type: r.Schema.Types[name], Key: key}
	return entity, sqlgen.CheckKey(r.Schema, entity)
}

// writeEntities writes the list that _entities returns. found is the value of the statement of [sqlgen.Entities], or empty
// if there was nothing to read.
func writeEntities(w *render.Writer, f *field, found string) render.Result {
	if found == render.TooLarge {
		return w.StoredObject(nil, found)
	}
	wanted := f.representations
	objects := splitEntities(found, len(wanted.entities))
	items := make([]any, len(objects))
	for i, object := range objects {
		t := wanted.entities[i].Type
		switch {
		case wanted.errs[i] != nil:
			items[i] = wanted.errs[i]
		case object == render.SeveralRows:
			items[i] = request.Errorf(request.CodeInvalidData, "several rows of %s have this key; make the key unique", t.Name)
		case object != "":
			items[i] = render.Member{Typename: t.Name, Value: render.Stored(object)}
		}
	}
	return w.Computed(f.Field, f.Field.Def.Type, items)
}

// splitEntities returns the positional object of each of n entities, given the value of the statement that read them. An object
// is empty if no row has its key, and may be render.SeveralRows or render.TooLarge.
func splitEntities(found string, n int) []string {
	if found == render.TooLarge {
		return slices.Repeat([]string{found}, n)
	}
	objects := make([]string, n)
	for _, pair := range gjson.Parse(found).ForEach {
		i, object := pair.Get("0").Int(), pair.Get("1").Raw
		if objects[i] != "" {
			object = render.SeveralRows
		}
		objects[i] = object
	}
	return objects
}

// writeService writes the value of _service.
func (r *Reader) writeService(w *render.Writer, f *selection.Field) render.Result {
	sdl, err := r.Schema.SubgraphSDL()
	if err != nil {
		return w.Fail(f, request.Errorf(request.CodeInvalidData, "%v", err))
	}
	return w.Computed(f, f.Def.Type, render.Resolver(func(*selection.Field) any { return sdl }))
}
