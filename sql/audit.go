package sql

import (
	_ "embed" // for go:embed
	"fmt"
	"time"
)

//go:embed audit.sql
var audit string

// Audit returns the script that creates the schema fraiseql_audit, which holds the audit log. It is safe to apply twice. The
// role that applies it owns the log, and no other role can read it. It goes before the project's own SQL, whose views may
// read the log.
func Audit() string { return audit }

// AuditSettings returns the script that sets how long the records of the audit log are kept. If retention is zero, no record is
// ever deleted.
func AuditSettings(retention time.Duration) string {
	interval := "NULL"
	if retention > 0 {
		interval = fmt.Sprintf("'%.0f seconds'", retention.Seconds())
	}
	return fmt.Sprintf("DO $$BEGIN PERFORM fraiseql_audit.configure(%s); END$$;\n", interval)
}
