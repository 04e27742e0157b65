package sqlgen

import (
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/quote"
	"github.com/fraiseql-go/fraiseql/internal/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// This file has PostgreSQL decide between commit and rollback, so that the gateway need not see a status first.

const verdicts = "pg_catalog.current_setting('fraiseql.verdicts', true)"

// Verdict returns a further column for a call, which notes of each row whether it tells of a success. It may miss one that
// is oddly spelled, and never takes a failure for one.
func Verdict(s *schema.Schema, result artifact.Result) string {
	success := "r.succeeded::text = 'true'"
	if result == artifact.StatusResponse {
		words := status.Successes(s.Policy.Statuses)
		for i, word := range words {
			words[i] = quote.Literal(word)
		}
		success = `pg_catalog.lower(pg_catalog.split_part(r.status::text, ':', 1) COLLATE "C") = ANY (ARRAY[` + list(words...) + "]::text[])"
	}
	return ", pg_catalog.set_config('fraiseql.verdicts', pg_catalog.concat(" + verdicts + ", CASE WHEN " + success + " THEN 'y' ELSE 'n' END), true)"
}

// Veto follows such a call, and fails unless that gave one row, of a success. SQL has no other way to roll back on a
// condition, and no way to raise an error but to cause one.
const Veto = "SELECT (CASE " + verdicts + " WHEN 'y' THEN 'true' ELSE 'fraiseql rolls back a mutation that did not succeed' END)::boolean"
