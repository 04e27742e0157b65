package sqlgen

import (
	"encoding/json"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/quote"
	"github.com/fraiseql-go/fraiseql/internal/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// This file has PostgreSQL decide between commit and rollback, so that the gateway need not see a status first.

// Veto is what PostgreSQL logs of a rollback. SQL has no way to roll back on a condition but an error, and no way to raise
// one but to cause it.
const Veto = "fraiseql rolls back a mutation that did not succeed"

// Verdict returns a further column for a call. Unless a row is the first and tells of a success, it makes a second of it,
// which fails. So the gateway gets the row, and then the error. It may miss a success that is oddly spelled, and never takes a
// failure for one.
func Verdict(s *schema.Schema, result artifact.Result) string {
	success := "r.succeeded::text = 'true'"
	if result == artifact.StatusResponse {
		words, _ := json.Marshal(status.Successes(s.Policy.Statuses)) // of an array, = ANY would build a hash table each time
		success = "pg_catalog.jsonb_exists(" + quote.Literal(string(words)) + `, pg_catalog.lower(pg_catalog.split_part(r.status::text, ':', 1) COLLATE "C"))`
	}
	return `, ('{true,"` + Veto + `"}'::text[])[pg_catalog.generate_series(1, CASE WHEN r.ordinality = 1 AND ` + success + " THEN 1 ELSE 2 END)]::boolean"
}

// atLeastOnce returns a call that gives a [Verdict] a row to judge, of NULLs if the function returns none.
func atLeastOnce(call string) string {
	return "ROWS FROM (" + call + ", pg_catalog.pi()) WITH ORDINALITY"
}
