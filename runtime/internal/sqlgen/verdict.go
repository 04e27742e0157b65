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

// Verdict returns a further column for a call. Unless the call's row tells of a success, it makes a second of it, which fails
// with Veto as the name of an encoding. So the gateway gets the row, and then the error. It may miss a success that is oddly
// spelled, and never takes a failure for one.
//
// A join would make the second row a little sooner, but where enable_nestloop is off, its cost has PostgreSQL compile each call.
func Verdict(s *schema.Schema, result artifact.Result) string {
	success := "r.succeeded::text = 'true'"
	if result == artifact.StatusResponse {
		const text = `r.status::text COLLATE "C"`
		words, _ := json.Marshal(status.Successes(s.Policy.Statuses)) // of an array, = ANY would build a hash table each time
		// The usual status, which no project can redefine, is spared the rest.
		success = text + " = 'success' OR pg_catalog.jsonb_exists(" + quote.Literal(string(words)) +
			", pg_catalog.lower(pg_catalog.split_part(" + text + ", ':', 1)))"
	}
	return ", pg_catalog.decode('', pg_catalog.unnest(CASE WHEN " + success + ` THEN '{hex}' ELSE '{hex,"` + Veto + `"}'::text[] END))`
}

// judged returns a call with a verdict. That needs exactly one row, so the call is also mentioned where it never runs, but
// where PostgreSQL refuses a function that returns a set.
func judged(columns, verdict, call string) string {
	return "SELECT " + columns + verdict + " FROM " + call + " r WHERE CASE WHEN false THEN " + call + " IS NULL ELSE true END"
}
