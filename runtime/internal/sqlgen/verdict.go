package sqlgen

import (
	"encoding/json"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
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
	return text + " = 'success' OR " +                            // the usual status, which no project can redefine, is spared the rest
		"pg_catalog.jsonb_exists(" + quote.Literal(string(words)) + ", pg_catalog.lower(pg_catalog.split_part(" + text + ", ':', 1)))"
}

// judged returns a call whose row comes twice. The first is sent. The second is dropped after a success, and otherwise fails
// with Veto as the name of an encoding. So the gateway gets the row, and then the error.
//
// PostgreSQL refuses this for a function that returns a set or an unnamed record. Other ways to a second row cost more: a set
// in the select list needs two further plan nodes, and a join is compiled on each call where enable_nestloop is off.
func judged(columns, verdict, call string) string {
	return "SELECT " + columns + " FROM pg_catalog.unnest(pg_catalog.array_fill(" + call + ", '{2}')) WITH ORDINALITY r" +
		" WHERE CASE WHEN r.ordinality = 1 THEN true ELSE pg_catalog.decode('', CASE WHEN " + verdict + " THEN 'hex' ELSE '" + Veto + "' END) IS NULL END"
}
