package check

import (
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// callGraph returns all that the operations run, and works it out on first use. Call it after checkOperations.
func (c *checker) callGraph() *reach.Graph {
	if c.graph == nil {
		var functions []*catalog.Function
		for _, op := range c.Operations() {
			if fn := c.functions[op]; fn != nil {
				functions = append(functions, fn)
			}
		}
		c.graph = reach.From(c.catalog, functions)
	}
	return c.graph
}

// rootRun returns the run of an operation's own function, or nil if it has no function in PL/pgSQL or SQL.
func (c *checker) rootRun(op *artifact.Operation) *reach.Run {
	if c.functions[op] == nil {
		return nil
	}
	return c.callGraph().Root(c.functions[op])
}
