package check

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A projectionWrite is a line of a function that writes a projection's table.
type projectionWrite struct {
	fn   *catalog.Function
	line int
	to   *source
}

// checkProjectionWriters reports each statement that writes a projection's table, in what an operation or any trigger runs. The
// table refuses such a write, so code that is left over from keeping it by hand would fail every statement that reaches it.
func (c *checker) checkProjectionWriters(context.Context) error {
	tables := c.projectionTables()
	if len(tables) == 0 {
		return nil
	}
	const fix = "delete the statement, since fraiseql keeps that table equal to %s"
	reported := map[projectionWrite]bool{}
	for _, op := range c.Operations() {
		for _, w := range projectionWrites(c.rootRun(op), tables) {
			c.errorInBody(bodyLine{op, w.fn, w.line}, diag.Unprojectable, "the projection %s cannot be written", w.to.typ.Source.Projection.Table).Fix(fix, w.to.name)
			reported[w] = reported[w] || !op.Faulty
		}
	}
	for _, run := range reach.FromTriggers(c.catalog) {
		for _, w := range projectionWrites(run, tables) {
			if reported[w] {
				continue
			}
			reported[w] = true
			declared := w.to.typ.Source.Projection
			pos, place := c.locate(w.fn, w.line, declared)
			c.Findings.Error(pos, diag.Unprojectable, "in %s: the projection %s cannot be written", place, declared.Table).
				Fix(fix+"; if the trigger does nothing else, DROP TRIGGER %s ON %s", w.to.name, run.Trigger.SQL, run.Trigger.Table.SQL)
		}
	}
	return nil
}

// checkWritersBeforeInstall runs checkProjectionWriters when the mutations have not been checked. It finds those of their functions
// that exist, and reports nothing else about them.
func (c *checker) checkWritersBeforeInstall(ctx context.Context) error {
	if len(c.projectionTables()) == 0 {
		return nil
	}
	findings := c.Findings
	c.Findings = new(diag.List)
	var err error
	for i := 0; err == nil && i < len(c.Mutations); i++ {
		err = c.checkCall(ctx, c.Mutations[i])
	}
	c.Findings = findings
	if err != nil {
		return err
	}
	return c.checkProjectionWriters(ctx)
}

// projectionTables returns the sources by their projection's table, if that exists.
func (c *checker) projectionTables() map[*catalog.Relation]*source {
	tables := map[*catalog.Relation]*source{}
	for _, s := range c.sources {
		if s.typ.Source.Projection == nil {
			continue
		}
		table, _ := c.catalog.FindRelation(s.typ.Source.Projection.Table)
		if table != nil && table.Kind == catalog.Table && s.relation.Kind == catalog.View && !slices.Contains(reach.Beneath(c.catalog, s.relation), table) {
			tables[table] = s
		}
	}
	return tables
}

// projectionWrites returns the writes to some tables in all that a run, which may be nil, is known to reach. The actions of foreign
// keys are left out, since a projection allows them.
func projectionWrites(root *reach.Run, tables map[*catalog.Relation]*source) (writes []projectionWrite) {
	if root == nil {
		return nil
	}
	runs := catalog.Reachable(func(r *reach.Run) (next []*reach.Run) {
		for _, edge := range r.Next {
			if !edge.Guessed {
				next = append(next, edge.To)
			}
		}
		return next
	}, root)
	for _, run := range runs {
		for _, statement := range run.SQL {
			for _, access := range run.Uses[statement].Accesses {
				if to := tables[access.Written()]; to != nil {
					writes = append(writes, projectionWrite{run.Catalog, statement.LineAt(access.Location), to})
				}
			}
		}
	}
	return writes
}
