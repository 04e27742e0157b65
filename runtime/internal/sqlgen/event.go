package sqlgen

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// A Recording has the two forms of the statement that records an event of a mutation.
type Recording struct {
	// SQL takes the id and the entity that the mutation returned. Either may be NULL.
	SQL string
	// Pipelined has no parameters. It follows a call with the column of [KeepResult], and does nothing after a noop.
	Pipelined string
}

// Record returns the statements that record an event of mutations.
func Record(s *schema.Schema, e *artifact.Event) Recording {
	call := "SELECT " + s.Declared.EventSchema() + "." + quote.Identifier(inspect.EventFunction(e.Name))
	kept := func(name string) string { return "pg_catalog.current_setting('fraiseql." + name + "')" }
	return Recording{
		SQL:       call + "($1, $2)",
		Pipelined: call + "(nullif(" + kept("entity_id") + ", ''), nullif(" + kept("entity") + ", '')) WHERE " + kept("noop") + " <> 'true'",
	}
}

// KeepResult returns a further column for a pipelined call. The statements that follow the call are sent before its result is
// known, so the column leaves what they need of it in settings of the transaction.
func KeepResult(s *schema.Schema, result artifact.Result) string {
	keep := func(name, value string) string {
		return "pg_catalog.set_config('fraiseql." + name + "', coalesce((" + value + ")::text, ''), true)"
	}
	return ", pg_catalog.num_nulls(" + commaList(keep("noop", isNoop(s, result)), keep("entity_id", "r.entity_id"), keep("entity", "r.entity")) + ")"
}

// isNoop returns the condition that a successful mutation_response is a noop.
func isNoop(s *schema.Schema, result artifact.Result) string {
	if result != artifact.StatusResponse {
		return "r.state_changed::text = 'false'"
	}
	return startsWithWord(slices.DeleteFunc(status.Successes(s.Policy.Statuses), func(word string) bool {
		return status.Classify(word, s.Policy.Statuses) != status.Noop
	}))
}
