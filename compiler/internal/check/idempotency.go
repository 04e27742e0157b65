package check

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"

	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// checkIdempotencyTable reports a database that lacks the table of idempotency keys. Without it, every request with an
// Idempotency-Key is refused. A project that does not mention keys may never receive one, so it does not need the table.
func (c *checker) checkIdempotencyTable(context.Context) error {
	if !c.ExplicitIdempotency || len(c.Mutations) == 0 {
		return nil
	}
	hasFunction := func(name string) bool {
		return slices.ContainsFunc(c.catalog.FunctionsNamed(name), func(fn *catalog.Function) bool { return fn.Schema == "fraiseql_system" })
	}
	table, _ := c.catalog.FindRelation("fraiseql_system.idempotency")
	if table == nil || !hasFunction("claim_key") || !hasFunction("answer_key") {
		c.Error(&c.Policy.IdempotencyTTLMS, diag.NoKeyTable, "[idempotency] is on, but the database lacks the table fraiseql_system.idempotency or its functions").
			Fix(installSQL + ", or set enabled = false")
	}
	return nil
}
