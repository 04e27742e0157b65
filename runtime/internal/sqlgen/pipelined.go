package sqlgen

import (
	"encoding/json"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// This file supports pipelined commits. PostgreSQL itself decides between commit and rollback, so the gateway can send
// COMMIT without waiting for the mutation's status.

// RollbackMessage is the text in the error that rolls back a mutation which did not succeed, and so appears in
// PostgreSQL's log. Plain SQL can roll back on a condition only through an error, and can raise an error only by doing
// something invalid.
const RollbackMessage = "fraiseql rolls back a mutation that did not succeed"

// CommitCondition returns the SQL condition under which a mutation_response is a success. It may be false for a success
// with an unusual spelling, but it is never true for a failure.
func CommitCondition(s *schema.Schema, result artifact.Result) string {
	if result != artifact.StatusResponse {
		return "r.succeeded::text = 'true'"
	}
	// Test the usual status first, because that is cheap and no project can redefine it.
	return statusText + " = 'success' OR " + startsWithWord(status.Successes(s.Policy.Statuses))
}

const statusText = `r.status::text COLLATE "C"`

// startsWithWord returns the condition that the part of the status before any colon is one of some words.
func startsWithWord(words []string) string {
	// The words are in a jsonb array because = ANY over a SQL array would build a hash table on every call.
	list, _ := json.Marshal(words)
	return "pg_catalog.jsonb_exists(" + quote.Literal(string(list)) + ", pg_catalog.lower(pg_catalog.split_part(" + statusText + ", ':', 1)))"
}

// callOrRollBack returns a statement that calls the function once and produces its row twice. The first copy is sent to
// the gateway. The second is filtered out after a success. After a failure it causes an error instead, by using RollbackMessage as
// the name of an encoding. The gateway therefore receives the row and then the error.
//
// PostgreSQL refuses this form for a function that returns a set or an anonymous record. The other ways to get a second
// row cost more: a set in the select list needs two more plan nodes, and a join is JIT-compiled on every call if
// enable_nestloop is off.
func callOrRollBack(columns, commitCondition, call string) string {
	encoding := "CASE WHEN " + commitCondition + " THEN 'hex' ELSE '" + RollbackMessage + "' END"
	return "SELECT " + columns + " FROM pg_catalog.unnest(pg_catalog.array_fill(" + call + ", '{2}')) WITH ORDINALITY r" +
		" WHERE CASE WHEN r.ordinality = 1 THEN true ELSE pg_catalog.decode('', " + encoding + ") IS NULL END"
}
