package mutate

import (
	"context"
	"errors"
	"fmt"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

var errEntity = errors.New("reading the entity by entity_id")

// fetchEntity reads the entity of a success that returned only its id. It takes a statement of its own, since the one
// that called the function cannot see what the function wrote.
func (p *Pipeline) fetchEntity(ctx context.Context, tx *transaction, op *artifact.Operation, o *Outcome) error {
	t := p.schema.Types[op.Returns.Named()]
	if o.Entity != "" || o.EntityID == nil || op.Kind == artifact.Delete || t == nil || t.Source == nil {
		return nil
	}
	set := p.whole[t.Name]
	q := sqlgen.NewSelect(p.schema, t, set)
	statement, bad := q.ByID(*o.EntityID)
	if bad != nil {
		return fmt.Errorf("%w: %w", errEntity, bad)
	}
	rows, err := tx.query(ctx, statement)
	if err != nil {
		return fmt.Errorf("%w: %w", errEntity, err)
	}
	if len(rows) == 0 {
		p.log.WarnContext(ctx, "entity_id is not in the entity's source; is its projection synced?",
			"mutation", op.Name, "source", t.Source.Relation, "entity_id", *o.EntityID)
		return nil
	}
	entity := input.Object{}
	for i, f := range set.Fields {
		if value := rows[0][q.Layout[i].Column]; f.Def != nil && value != nil {
			entity = append(entity, input.Member{Name: f.Keys[0], Value: input.JSON(*value)})
		}
	}
	o.Entity = input.Marshal(entity)
	return nil
}
