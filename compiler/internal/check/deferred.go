package check

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// checkDeferredTriggers reports a mutation whose response shows what deferred triggers write, if one of those triggers
// fires another. Only COMMIT runs such a chain in the right order, and the response is read before COMMIT.
func (c *checker) checkDeferredTriggers(context.Context) error {
	deferred := c.report.Deferred
	if deferred.Chain == "" || len(deferred.Sources) == 0 {
		return nil
	}
	i := slices.IndexFunc(c.Mutations, func(op *artifact.Operation) bool {
		return op.Cascade || c.leadsTo(op.Returns.Named(), deferred.Sources)
	})
	if i >= 0 {
		op := c.Mutations[i]
		c.Error(&op.Call, diag.ChainedTriggers, "%s; the response of %s includes what deferred triggers write, and running these two before COMMIT would change their order", deferred.Chain, op.Name).
			Fix("have the first trigger do the work of the second, or make one of them immediate")
	}
	return nil
}

// leadsTo reports whether a selection on the named type can read one of the sources, directly or through other types.
func (c *checker) leadsTo(typename string, sources map[string]bool) bool {
	selectable := func(name string) (next []string) {
		if t := c.index.Types[name]; t != nil {
			for _, r := range t.Relationships {
				next = append(next, r.Type.Named())
			}
			for _, f := range t.Fields {
				next = append(next, f.Type.Named())
			}
		}
		return append(next, c.index.Members(name)...)
	}
	return slices.ContainsFunc(catalog.Reachable(selectable, typename), func(name string) bool {
		t := c.index.Types[name]
		return t != nil && t.Source != nil && sources[t.Source.Relation]
	})
}
