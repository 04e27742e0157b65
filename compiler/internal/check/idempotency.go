package check

import (
	"context"
	"fmt"

	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// By the catalog, since to_regclass fails for a role that may not use the schema.
const keyTableSQL = `
	SELECT EXISTS (
	  SELECT FROM pg_namespace n JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = 'idempotency'
	  WHERE nspname = 'fraiseql_system'
	  AND (SELECT count(DISTINCT proname) FROM pg_proc WHERE pronamespace = n.oid AND proname IN ('claim_key', 'answer_key')) = 2)`

// checkIdempotencyTable reports a database that lacks the table of idempotency keys. Without it, every request with an
// Idempotency-Key is refused. A project that does not mention keys may never receive one, so it does not need the table.
func (c *checker) checkIdempotencyTable(ctx context.Context) error {
	if !c.ExplicitIdempotency || len(c.Mutations) == 0 {
		return nil
	}
	var installed bool
	if err := c.tx.QueryRow(ctx, keyTableSQL).Scan(&installed); err != nil {
		return fmt.Errorf("reading the catalog: %w", err)
	}
	if !installed {
		c.Error(&c.Policy.IdempotencyTTLMS, diag.NoKeyTable, "[idempotency] is on, but the database lacks the table fraiseql_system.idempotency or its functions").
			Fix(captureMend + ", or set enabled = false")
	}
	return nil
}
