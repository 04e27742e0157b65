package mutation

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// A client may select what only the database can compute from an entity, such as a relationship. This file reads those
// selections before COMMIT, so that the response comes from the same transaction as the write.

// A computedKey identifies the result of one selection on one entity.
type computedKey struct {
	set    *selection.Set
	entity string
}

// selected returns the JSON to render for a selection on the outcome's entity, or on an entity of its cascade. That is the
// entity itself, unless the database had to compute the selection.
func (o *outcome) selected(set *selection.Set, entity string) string {
	if set == nil || !set.Positional {
		return entity
	}
	return o.computed[computedKey{set, entity}]
}

// readSelection reads whatever the database must compute for a field's response, and checks that a plain value can be
// written. It runs while the transaction can still be rolled back.
func (g *group) readSelection(ctx context.Context, tx *transaction, f *field) error {
	if !f.outcome.class.OK() && !f.outcome.isValue {
		return nil
	}
	if err := g.computeOwnEntity(ctx, tx, f); err != nil {
		return err
	}
	if err := g.computeCascade(ctx, tx, f); err != nil {
		return err
	}
	g.resolveFields(ctx, tx, f)
	if !f.Operation.Responds() && f.selectsResult() {
		if err := g.checkValue(f); err != nil {
			return err
		}
		return g.keep(f.size) // a plain value cannot be left out once it has been committed
	}
	return nil
}

// readSelectionOfCommittedFailure is readSelection for a failure that is to be committed. The client chooses the selection,
// so a selection that fails must not roll back the record of the failure.
func (g *group) readSelectionOfCommittedFailure(ctx context.Context, tx *transaction, f *field) error {
	if err := tx.exec(ctx, "SAVEPOINT fraiseql_failure"); err != nil {
		return err
	}
	err := g.readSelection(ctx, tx, f)
	if err == nil || isTransient(err) {
		return err
	}
	g.Log.InfoContext(ctx, "the selected fields of a committed failure could not be read", "mutation", f.Operation.Name, "error", err)
	f.outcome = newFailure(status.Failed, f.Operation.Name+" returned a failure, and its selected fields could not be read")
	return tx.exec(ctx, "ROLLBACK TO fraiseql_failure")
}

// computeOwnEntity computes the selections on the mutation's own entity. Any error fails the mutation.
func (g *group) computeOwnEntity(ctx context.Context, tx *transaction, f *field) error {
	c := computation{entityType: f.Operation.Returns}
	for _, set := range f.computedSelections() {
		c.add(set, f.outcome.entity)
	}
	if c.sets == nil {
		return nil
	}
	statements, err := g.computeStatements(c)
	if err != nil {
		return err
	}
	results, err := tx.readBack(ctx, statements...)
	if errors.Is(err, errReadingEntity) {
		return cmp.Or(badArgument(err, statements), err)
	}
	if err != nil {
		return err
	}
	f.outcome.addComputed(c, results)
	return nil
}

// computeCascade computes the selections on the entities of a field's cascade. A bad argument in a selection fails the
// mutation. If PostgreSQL refuses the reads for another reason, the entries of those types are only dropped.
func (g *group) computeCascade(ctx context.Context, tx *transaction, f *field) error {
	o := f.outcome
	if o.cascade == nil {
		return nil
	}
	var c computation
	affected := map[string]bool{}
	for _, section := range [][]cascade.Entry{o.cascade.Updated, o.cascade.Deleted} {
		for i, e := range section {
			for set := range f.entrySelections(&section[i]) {
				if set.Positional && len(e.Entity) > 0 {
					c.add(set, string(e.Entity))
					affected[e.Typename] = true
				}
			}
		}
	}
	if c.sets == nil {
		return nil
	}
	statements, err := g.computeStatements(c)
	if err != nil {
		return err
	}
	results, refusal, err := tx.queryOptional(ctx, statements...)
	if bad := badArgument(refusal, statements); bad != nil {
		return bad
	}
	if refusal != nil {
		o.cascade.Filter(func(e *cascade.Entry) error {
			if affected[e.Typename] {
				return refusal
			}
			return nil
		})
	} else if err == nil {
		o.addComputed(c, results)
	}
	return err
}

// A computation is a list of selections, each with the entities to compute it for.
type computation struct {
	sets       []*selection.Set
	entities   [][]string       // for each of sets
	entityType artifact.TypeRef // the type of every entity; if empty, the type of its selection
}

// add adds an entity to a selection, unless the entity is missing.
func (c *computation) add(set *selection.Set, entity string) {
	if entity == "" {
		return
	}
	i := slices.Index(c.sets, set)
	if i < 0 {
		i = len(c.sets)
		c.sets = append(c.sets, set)
		c.entities = append(c.entities, nil)
	}
	c.entities[i] = append(c.entities[i], entity)
}

// computeStatements returns a statement that turns JIT off, followed by one for each selection.
func (g *group) computeStatements(c computation) ([]sqlgen.Statement, error) {
	statements := []sqlgen.Statement{{SQL: sqlgen.WithoutJIT}}
	work := 0
	for i, set := range c.sets {
		entityType := cmp.Or(c.entityType, artifact.TypeRef(set.Type))
		entities := "[" + strings.Join(c.entities[i], ",") + "]"
		statement, bad := sqlgen.Reshape(g.Schema, g.projections, set, entityType, entities, g.variables, len(c.sets))
		work += statement.Work
		if work > sqlgen.MaxWork {
			bad = input.Errorf("the selections need more than %d bytes of SQL; select less", sqlgen.MaxWork).In("entity")
		}
		if bad != nil {
			return nil, bad
		}
		statements = append(statements, statement)
	}
	return statements, nil
}

// addComputed records the results of computeStatements.
func (o *outcome) addComputed(c computation, results [][]row) {
	if o.computed == nil {
		o.computed = map[computedKey]string{}
	}
	for i, set := range c.sets {
		// There is a value for each entity, or else a single render.TooLarge that stands for all of them.
		values := gjson.Parse(results[1+i][0].text(0)).Array()
		for n, entity := range c.entities[i] {
			o.computed[computedKey{set, entity}] = values[min(n, len(values)-1)].Raw
		}
	}
}

// badArgument returns an input error if err was caused by an argument of one of the statements, and otherwise nil.
func badArgument(err error, statements []sqlgen.Statement) error {
	for i := range statements {
		if problem := statements[i].BadArgument(err); problem != "" {
			return input.Errorf("%s", problem).In("entity")
		}
	}
	return nil
}
