package sqlgen

import (
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/quote"
)

// The columns of FinishCapture's one row.
const (
	CaptureRecord = iota
	CaptureTransactionID
)

// StartCapture returns the statement that has the triggers of a capture schema note what the transaction changes.
func StartCapture(schema string) Statement {
	return Statement{SQL: "SELECT " + quote.Identifier(schema) + ".start()"}
}

// FinishCapture returns the statement that reads what has been noted since. With settle, deferred triggers run first.
func FinishCapture(schema string, settle bool) Statement {
	return Statement{SQL: "SELECT " + quote.Identifier(schema) + ".finish(" + strconv.FormatBool(settle) + "), pg_current_xact_id_if_assigned()::text"}
}
