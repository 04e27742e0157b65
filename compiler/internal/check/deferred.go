package check

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
)

// chained refuses a mutation whose response must show what deferred triggers write, where one of those sets off another. Only
// COMMIT runs such triggers in their order, and the response is read before that.
func (c *checker) chained(deferred inspect.Deferred) {
	if deferred.Chain == "" || len(deferred.Sources) == 0 {
		return
	}
	i := slices.IndexFunc(c.Mutations, func(op *artifact.Operation) bool {
		return op.Cascade || c.leadsTo(op.Returns.Named(), deferred.Sources, map[string]bool{})
	})
	if i >= 0 {
		op := c.Mutations[i]
		c.Error(&op.Call, diag.ChainedTriggers, "%s; the response of %s shows what such triggers write, and reading that would run them in another order than COMMIT does", deferred.Chain, op.Name).
			Fix("have the first trigger do the work of the second, or make one of them immediate")
	}
}

// leadsTo reports whether selecting from a type can read one of some sources.
func (c *checker) leadsTo(typename string, sources, seen map[string]bool) bool {
	if seen[typename] {
		return false
	}
	seen[typename] = true
	var next []string
	if t := c.index.Types[typename]; t != nil {
		if t.Source != nil && sources[t.Source.Relation] {
			return true
		}
		for _, r := range t.Relationships {
			next = append(next, r.Type.Named())
		}
		for _, f := range t.Fields {
			next = append(next, f.Type.Named())
		}
	}
	return slices.ContainsFunc(append(next, c.index.Members(typename)...), func(name string) bool { return c.leadsTo(name, sources, seen) })
}
