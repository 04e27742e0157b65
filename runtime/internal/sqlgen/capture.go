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

// StartCapture returns the statement that has the capture's triggers note what the transaction changes.
func StartCapture(s *schema.Schema) Statement {
	return Statement{SQL: "SELECT " + capture(s, "start(")}
}

// FinishCapture returns the statement that reads what has been noted since. With settle, deferred triggers run first.
func FinishCapture(s *schema.Schema, settle bool) Statement {
	return Statement{SQL: "SELECT " + capture(s, "finish("+strconv.FormatBool(settle)+", ") + ", pg_current_xact_id_if_assigned()::text"}
}

// capture ends a call with how long reading the rows may take. Past that it gives up, so that the write does not time out.
func capture(s *schema.Schema, call string) string {
	return quote.Identifier(s.Policy.Cascade.CaptureSchema) + "." + call + "'" + strconv.Itoa(s.Policy.Limits.StatementTimeoutMS/10+1) + " ms')"
}
