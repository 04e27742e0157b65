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
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// A function may return an entity as its id alone, or as its view's data, which lacks the fields that the source keeps
// in columns. The rest is read from the source here, in a later statement: the one that called the function cannot see
// what the function wrote.

var errEntity = errors.New("reading the entity by entity_id")

// A source reads whole entities of one type.
type source struct {
	relation string
	fields   []*selection.Field // as the query's layout has them
	query    *sqlgen.Select
	places   map[string]*artifact.Place
	needed   []*artifact.Field // the fields that a query would read from a column, and those that would be null if they were missing
}

func newSources(s *schema.Schema, whole map[string]*selection.Set) map[string]*source {
	sources := map[string]*source{}
	for name, t := range s.Types {
		if t.Source != nil && len(t.Source.Keys()) == 1 {
			needed := slices.DeleteFunc(slices.Clone(t.Fields), func(f *artifact.Field) bool { return !t.Source.Places[f.Name].ReadColumn && f.Type.NonNull() })
			sources[name] = &source{t.Source.Relation, whole[name].Fields, sqlgen.NewSelect(s, t, whole[name]), t.Source.Places, needed}
		}
	}
	return sources
}

func (s *source) byID(id string) (sqlgen.Statement, *input.Error) {
	return s.query.ByID(input.Object{{Name: "id", Value: id}}, nil)
}

// incomplete reports whether an entity is missing, lacks a field that the source keeps in a column, or lacks a nullable one that
// the client selects. GraphQL cannot leave that out, and null could be a lie. entry is nil for the mutation's own entity.
func (s *source) incomplete(entity string, wanted *Wanted, entry *cascade.Entry) bool {
	if entity == "" || entity[0] != '{' || len(s.needed) == 0 {
		return entity == ""
	}
	lacking := append(make([]*artifact.Field, 0, 8), s.needed...)
	for key := range jsonwalk.Value(entity).Members {
		lacking = slices.DeleteFunc(lacking, func(f *artifact.Field) bool { return slices.Contains(f.Keys, key) })
		if len(lacking) == 0 {
			return false
		}
	}
	return slices.ContainsFunc(lacking, func(f *artifact.Field) bool {
		return s.places[f.Name].ReadColumn || wanted.Selects != nil && wanted.Selects(entry, f.Name)
	})
}

// completed returns the entity with the fields that it lacks taken from the row.
func (s *source) completed(entity string, r row) string {
	all := members(entity)
	given := all
	for i, f := range s.fields {
		// A key is written once, though a renamed field shares one with its old name.
		if f.Def != nil && !has(given, f.Keys) && !has(all, f.Keys[:1]) {
			all = append(all, input.Member{Name: f.Keys[0], Value: input.JSON(cmp.Or(r.text(s.query.Layout[i].Column), "null"))})
		}
	}
	return input.Marshal(all)
}

func members(object string) (out input.Object) {
	for key, value := range jsonwalk.Value(object).Members {
		out = append(out, input.Member{Name: key, Value: input.JSON(value)})
	}
	return out
}

func has(object input.Object, keys []string) bool {
	return slices.ContainsFunc(object, func(m input.Member) bool { return slices.Contains(keys, m.Name) })
}

// complete fills in the entities of a success.
func (p *Pipeline) complete(ctx context.Context, tx *transaction, call *Call, o *Outcome) error {
	if err := p.completeEntity(ctx, tx, call, o); err != nil || o.Cascade == nil {
		return err
	}
	return p.completeCascade(ctx, tx, call, o.Cascade)
}

func (p *Pipeline) completeEntity(ctx context.Context, tx *transaction, call *Call, o *Outcome) error {
	op := call.Operation
	src := p.sources[op.Returns.Named()]
	if src == nil || op.Kind == artifact.Delete || op.Returns.IsList() || !src.incomplete(o.Entity, &call.Wanted, nil) {
		return nil
	}
	id := gjson.Get(o.Entity, "id").String()
	if o.EntityID != nil {
		id = *o.EntityID
	}
	statement, bad := src.byID(id)
	switch {
	case id == "" || bad != nil && o.Entity != "":
		return nil
	case bad != nil:
		return fmt.Errorf("%w: %w", errEntity, bad)
	}
	results, err := tx.query(ctx, sqlgen.Statement{SQL: tx.settle()}, statement)
	switch {
	case err != nil && results[0] != nil:
		return fmt.Errorf("%w: %w", errEntity, err)
	case err != nil:
		return err // a deferred constraint's
	}
	if rows := results[1]; len(rows) > 0 {
		o.Entity = src.completed(o.Entity, rows[0])
	} else {
		p.log.WarnContext(ctx, "entity_id is not in the entity's source; is its projection synced?", "mutation", op.Name, "source", src.relation, "entity_id", id)
	}
	return nil
}

// completeCascade reads all that the updated entries lack in one round trip. An entry whose row is not there stays as
// it is. If the reading fails, the entries are dropped and the write stands.
//
// An entry of a protected source that was written by hand is replaced by what the caller can read of it, if anything.
func (p *Pipeline) completeCascade(ctx context.Context, tx *transaction, call *Call, c *cascade.Cascade) error {
	protected := p.protected(tx.catalog)
	var entries []*cascade.Entry
	var statements []sqlgen.Statement
	for i, e := range c.Updated {
		src := p.sources[e.Typename]
		if !call.Operation.AutoCascade && protected(e) {
			c.Updated[i].Entity = nil
		}
		if !src.incomplete(render.Text(c.Updated[i].Entity), &call.Wanted, &c.Updated[i]) {
			continue
		}
		if statement, bad := src.byID(e.ID); bad == nil {
			entries, statements = append(entries, &c.Updated[i]), append(statements, statement)
		}
	}
	var err error
	if entries != nil {
		err = p.readEntries(ctx, tx, c, entries, statements)
	}
	// The caller may have been able to read it before.
	p.changes.Doubt(c, access.Omit(c, func(e cascade.Entry) bool { return e.Operation != cascade.Deleted && e.Entity == nil && protected(e) }))
	return err
}

func (p *Pipeline) readEntries(ctx context.Context, tx *transaction, c *cascade.Cascade, entries []*cascade.Entry, statements []sqlgen.Statement) error {
	results, refusal, err := tx.try(ctx, statements...)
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
			e.Entity = []byte(p.sources[e.Typename].completed(string(e.Entity), rows[0]))
		}
	}
	c.Limit(p.schema.CascadeLimits())
	return nil
}
