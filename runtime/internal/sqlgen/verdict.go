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

// Verdict returns the condition under which a call's row tells of a success. It may miss a success that is oddly spelled, and
// never takes a failure for one.
func Verdict(s *schema.Schema, result artifact.Result) string {
	if result != artifact.StatusResponse {
		return "r.succeeded::text = 'true'"
	}
	const text = `r.status::text COLLATE "C"`
	words, _ := json.Marshal(status.Successes(s.Policy.Statuses)) // of an array, = ANY would build a hash table each time
	return text + " = 'success' OR " + // the usual status, which no project can redefine, is spared the rest
		"pg_catalog.jsonb_exists(" + quote.Literal(string(words)) + ", pg_catalog.lower(pg_catalog.split_part(" + text + ", ':', 1)))"
}

// judged returns a call whose row comes twice. The first is sent. The second is dropped after a success, and otherwise fails
// with Veto as the name of an encoding. So the gateway gets the row, and then the error.
//
// That needs exactly one row, so the call is also mentioned where it never runs, but where PostgreSQL refuses a function that
// returns a set.
func judged(columns, verdict, call string) string {
	return "SELECT " + columns + " FROM " + call + " r, (VALUES (NULL), ('" + Veto + "')) v(veto) WHERE CASE WHEN false THEN " + call +
		" IS NULL WHEN v.veto IS NULL THEN true WHEN " + verdict + " THEN false ELSE pg_catalog.decode('', v.veto) IS NULL END"
}
