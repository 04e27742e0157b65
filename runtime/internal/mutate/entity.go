package mutate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/dberr"
	"github.com/fraiseql-go/fraiseql/runtime/internal/project"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// A function may return an entity as its id alone, or as its view's data, which lacks the fields that the source keeps
// in columns. The rest is read from the source here, in a later statement: the one that called the function cannot see
// what the function wrote.

var errEntity = errors.New("reading the entity by entity_id")

// incomplete reports whether an entity is missing, or lacks a field that a query would read from a column.
func incomplete(t *artifact.Type, entity string) bool {
	if t == nil || t.Source == nil {
		return false
	}
	return entity == "" || entity[0] == '{' && slices.ContainsFunc(t.Fields, func(f *artifact.Field) bool {
		return t.Source.Places[f.Name].ReadColumn && !has(entity, f)
	})
}

func has(entity string, f *artifact.Field) bool {
	for key := range gjson.Parse(entity).ForEach {
		if slices.Contains(f.Keys, key.Str) {
			return true
		}
	}
	return false
}

// completed returns the entity with the fields that it lacks taken from the row, which q has read.
func (p *Pipeline) completed(t *artifact.Type, entity string, q *sqlgen.Select, r row) string {
	var members input.Object
	for key, value := range gjson.Parse(entity).ForEach {
		members = append(members, input.Member{Name: key.Str, Value: input.JSON(value.Raw)})
	}
	for i, f := range p.whole[t.Name].Fields {
		if f.Def == nil || has(entity, t.Field(f.Name)) {
			continue
		}
		if _, shared := members.Get(f.Keys[0]); !shared { // as a renamed field shares one with its old name
			members = append(members, input.Member{Name: f.Keys[0], Value: input.JSON(cmp.Or(r.text(q.Layout[i].Column), "null"))})
		}
	}
	return input.Marshal(members)
}

// complete fills in the entities of a success.
func (p *Pipeline) complete(ctx context.Context, tx *transaction, op *artifact.Operation, o *Outcome) error {
	if err := p.completeEntity(ctx, tx, op, o); err != nil || o.Cascade == nil {
		return err
	}
	return p.completeCascade(ctx, tx, o.Cascade)
}

func (p *Pipeline) completeEntity(ctx context.Context, tx *transaction, op *artifact.Operation, o *Outcome) error {
	t := p.schema.Types[op.Returns.Named()]
	if op.Kind == artifact.Delete || !incomplete(t, o.Entity) {
		return nil
	}
	id := gjson.Get(o.Entity, "id").String()
	if o.EntityID != nil {
		id = *o.EntityID
	}
	q := sqlgen.NewSelect(p.schema, t, p.whole[t.Name])
	statement, bad := q.ByID(id)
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
		o.Entity = p.completed(t, o.Entity, q, rows[0])
	} else {
		p.log.WarnContext(ctx, "entity_id is not in the entity's source; is its projection synced?", "mutation", op.Name, "source", t.Source.Relation, "entity_id", id)
	}
	return nil
}

// completeCascade reads all that the updated entries lack in one round trip. An entry whose row is not there stays as
// it is. If the reading fails, the entries are dropped and the write stands.
func (p *Pipeline) completeCascade(ctx context.Context, tx *transaction, c *cascade.Cascade) error {
	var entries []*cascade.Entry
	var statements []sqlgen.Statement
	selects := map[string]*sqlgen.Select{}
	for i, e := range c.Updated {
		t := p.schema.Types[e.Typename]
		if !incomplete(t, project.Text(e.Entity)) {
			continue
		}
		if selects[t.Name] == nil {
			selects[t.Name] = sqlgen.NewSelect(p.schema, t, p.whole[t.Name])
		}
		if statement, bad := selects[t.Name].ByID(e.ID); bad == nil {
			entries, statements = append(entries, &c.Updated[i]), append(statements, statement)
		}
	}
	if entries == nil {
		return nil
	}

	// The savepoint goes alone, since a batch is parsed as a whole before any of it runs.
	if err := tx.exec(ctx, tx.settle()+"; SAVEPOINT fraiseql_cascade"); err != nil {
		return err
	}
	results, err := tx.query(ctx, statements...)
	if err != nil {
		if !dberr.Refused(err) || dberr.Contended(err) || dberr.StalePlan(err) {
			return err
		}
		c.Filter(func(e *cascade.Entry) error {
			if slices.Contains(entries, e) {
				return err
			}
			return nil
		})
		return tx.exec(ctx, "ROLLBACK TO fraiseql_cascade")
	}
	for i, e := range entries {
		if rows := results[i]; len(rows) > 0 {
			e.Entity = []byte(p.completed(p.schema.Types[e.Typename], string(e.Entity), selects[e.Typename], rows[0]))
		}
	}
	p.limit(c)
	return nil
}
