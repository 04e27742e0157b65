package sqlgen

import (
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// The columns of FinishCapture's one row.
const (
	CaptureRecord = iota
	CaptureTransactionID
)

// StartCapture returns the statement that makes the capture triggers record what the transaction changes.
func StartCapture(s *schema.Schema) Statement {
	return Statement{SQL: "SELECT " + capture(s, "start(")}
}

// FinishCapture returns the statement that reads the changes recorded since [StartCapture]. If runDeferred is true,
// deferred triggers run first.
func FinishCapture(s *schema.Schema, runDeferred bool) Statement {
	return Statement{SQL: "SELECT " + capture(s, "finish("+strconv.FormatBool(runDeferred)+", ") + ", pg_current_xact_id_if_assigned()::text"}
}

// capture completes a call of a capture function with its last argument, the time limit for reading the changed rows. The
// function gives up after a tenth of the statement timeout, so that the mutation itself does not time out.
func capture(s *schema.Schema, call string) string {
	return quote.Identifier(s.Policy.Cascade.CaptureSchema) + "." + call + "'" + strconv.Itoa(s.Policy.Limits.StatementTimeoutMS/10+1) + " ms')"
}
