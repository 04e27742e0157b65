package check

import (
	"context"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/blame"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// recordBlames records which fields of each mutation are at fault when a constraint fails, and the constraints' messages.
func (c *checker) recordBlames(context.Context) error {
	if len(c.Mutations) == 0 || c.Findings.Count(diag.Error) > 0 {
		return nil
	}
	c.callGraph() // it reads the bodies and tables that the analysis needs, in a few round trips
	c.ConstraintMessages = blame.Messages(c.catalog)
	analyzer := blame.New(c.catalog, &c.Schema)
	for _, op := range c.Mutations {
		if fn := c.functions[op]; fn != nil {
			op.Blames = analyzer.Mutation(op, fn)
			op.Conversions = analyzer.Conversions()
		}
	}
	return nil
}

// checkBlames warns if an artifact's errors could name a field that is no longer at fault. A constraint that has been added
// or dropped is not reported, because no error then names a wrong field.
func (c *checker) checkBlames(context.Context) error {
	if c.Findings.Count(diag.Error) > 0 {
		return nil
	}
	analyzer := blame.New(c.catalog, &c.Schema)
	for _, op := range c.Mutations {
		if op.Blames == nil || c.functions[op] == nil {
			continue
		}
		constraint, path := analyzer.Outdated(op, c.functions[op])
		if path != "" {
			c.Warn(&op.Call, diag.OutdatedField, "when %s fails, %s reports an error in %s, but that field is no longer known to feed the constraint", constraint, op.Name, path).
				Fix(recompile)
		}
	}
	return nil
}
