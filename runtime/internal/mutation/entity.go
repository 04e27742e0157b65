package mutation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// A function may return only an entity's id, or only its view's data column, which lacks the fields that the source keeps
// in other columns. This file reads the rest from the source. That takes a later statement, because the statement that
// called the function cannot see what the function wrote.

var errReadingEntity = errors.New("reading the entity by entity_id")

// A source reads whole entities of one type.
type source struct {
	relation string
	places   map[string]*artifact.Place
	query    *sqlgen.Select
	fields   []*selection.Field // in the order of the query's layout
	// needed has the fields whose absence can call for a read: those that are read from a column, and the nullable ones.
	needed []*artifact.Field
}

// newSources returns a source for each type that has a relation with a single key.
func newSources(s *schema.Schema, whole map[string]*selection.Set) map[string]*source {
	sources := map[string]*source{}
	for name, t := range s.Types {
		if t.Source == nil || len(t.Source.Keys()) != 1 {
			continue
		}
		src := &source{
			relation: t.Source.Relation,
			places:   t.Source.Places,
			query:    sqlgen.NewSelect(s, t, whole[name]),
			fields:   whole[name].Fields,
		}
		for _, f := range t.Fields {
			if src.places[f.Name].ReadColumn || !f.Type.NonNull() {
				src.needed = append(src.needed, f)
			}
		}
		sources[name] = src
	}
	return sources
}

func (s *source) byID(p sqlgen.Projections, id string) (sqlgen.Statement, *input.Error) {
	return s.query.ByID(p, input.Object{{Name: "id", Value: id}}, nil)
}

// needsRead reports whether an entity must be read from the source. That is so if the entity is missing, if it lacks a
// field that the source keeps in a column, or if it lacks a nullable field that the client selects. GraphQL cannot omit a
// selected field, and null might be wrong. entry is nil for the mutation's own entity.
func (s *source) needsRead(entity string, root *field, entry *cascade.Entry) bool {
	if entity == "" {
		return true
	}
	if entity[0] != '{' || len(s.needed) == 0 {
		return false
	}
	missing := append(make([]*artifact.Field, 0, 8), s.needed...) // a short list stays on the stack
	for key := range jsonwalk.Value(entity).Members {
		missing = slices.DeleteFunc(missing, func(f *artifact.Field) bool { return slices.Contains(f.Keys, key) })
		if len(missing) == 0 {
			return false
		}
	}
	return slices.ContainsFunc(missing, func(f *artifact.Field) bool {
		return s.places[f.Name].ReadColumn || root.selects(entry, f.Name)
	})
}

// merge returns the entity with its missing fields taken from a row of the source.
func (s *source) merge(entity string, r row) string {
	given := input.Members(entity)
	merged := given
	for i, f := range s.fields {
		// A renamed field shares its key with the field of the old name, and the key must be written only once.
		if f.Def != nil && !hasAny(given, f.Keys) && !hasAny(merged, f.Keys[:1]) {
			value := cmp.Or(r.text(s.query.Layout[i].Column), "null")
			merged.Add(f.Keys[0], input.JSON(value))
		}
	}
	return input.Marshal(merged)
}

// hasAny reports whether the object has any of the keys.
func hasAny(object input.Object, keys []string) bool {
	return slices.ContainsFunc(object, func(m input.Member) bool { return slices.Contains(keys, m.Name) })
}

// completeEntities reads what is missing from a success's own entity, and from the entities of its cascade.
func (g *group) completeEntities(ctx context.Context, tx *transaction, f *field) error {
	if err := g.completeOwnEntity(ctx, tx, f); err != nil {
		return err
	}
	if f.outcome.cascade == nil {
		return nil
	}
	return g.completeCascade(ctx, tx, f)
}

func (g *group) completeOwnEntity(ctx context.Context, tx *transaction, f *field) error {
	decl, o := f.Operation, f.outcome
	src := g.sources[decl.Returns.Named()]
	if src == nil || decl.Kind == artifact.Delete || decl.Returns.IsList() || !src.needsRead(o.entity, f, nil) {
		g.noteRead(decl, false)
		return nil
	}
	id := gjson.Get(o.entity, "id").String()
	if o.entityID != nil {
		id = *o.entityID
	}
	statement, bad := src.byID(g.projections, id)
	switch {
	case id == "" || bad != nil && o.entity != "":
		return nil // there is no usable id, so the entity stays as the function returned it
	case bad != nil:
		return fmt.Errorf("%w: %w", errReadingEntity, bad)
	}

	var rows []row
	if f.ahead != nil && o.entityID != nil {
		rows = f.ahead.rows
	} else {
		results, err := tx.readBack(ctx, statement)
		if err != nil {
			return err
		}
		rows = results[0]
	}
	g.noteRead(decl, o.entityID != nil)
	if len(rows) > 0 {
		o.entity = src.merge(o.entity, rows[0])
	} else {
		g.Log.WarnContext(ctx, "the caller cannot read entity_id from the entity's source; a row-level security policy or the view's own condition "+
			"may hide the row, the function may have returned another id, or the source may be a copy that the function did not refresh",
			"mutation", decl.Name, "source", src.relation, "entity_id", id)
	}
	return nil
}

// completeCascade reads what is missing from the updated entries of a field's cascade. An entry whose row is not found
// stays as it is.
//
// A protected entry that the function wrote itself is replaced by what the caller can read. If the caller can read nothing
// of it, the entry is removed.
func (g *group) completeCascade(ctx context.Context, tx *transaction, f *field) error {
	c := f.outcome.cascade
	var entries []*cascade.Entry
	var statements []sqlgen.Statement
	for i := range c.Updated {
		e := &c.Updated[i]
		if !f.Operation.AutoCascade && g.isProtected(*e) {
			e.Entity = nil
		}
		src := g.sources[e.Typename]
		if !src.needsRead(string(e.Entity), f, e) {
			continue
		}
		if statement, bad := src.byID(g.projections, e.ID); bad == nil {
			entries = append(entries, e)
			statements = append(statements, statement)
		}
	}
	var err error
	if entries != nil {
		err = g.readEntries(ctx, tx, c, entries, statements)
	}

	// The caller may have been able to read a removed entity before this mutation, so its type is invalidated instead.
	omitted := access.Omit(c, func(e cascade.Entry) bool {
		return e.Operation != cascade.Deleted && e.Entity == nil && g.isProtected(e)
	})
	g.changes.InvalidateTypes(c, omitted)
	return err
}

// readEntries runs one statement for each entry, in one round trip, and merges the rows into the entries. If PostgreSQL
// refuses the reads, the entries are dropped and the write still commits.
func (g *group) readEntries(ctx context.Context, tx *transaction, c *cascade.Cascade, entries []*cascade.Entry, statements []sqlgen.Statement) error {
	results, refusal, err := tx.queryOptional(ctx, statements...)
	if refusal != nil {
		c.Filter(func(e *cascade.Entry) error {
			if slices.Contains(entries, e) {
				return refusal
			}
			return nil
		})
	}
	if refusal != nil || err != nil {
		return err
	}
	for i, e := range entries {
		if rows := results[i]; len(rows) > 0 {
			e.Entity = []byte(g.sources[e.Typename].merge(string(e.Entity), rows[0]))
		}
	}
	c.Limit(g.Schema.CascadeLimits())
	return nil
}
