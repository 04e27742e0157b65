package sql

import (
	_ "embed" // for go:embed
	"fmt"
	"strings"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/pg/serverrole"
)

//go:embed audit.sql
var audit string

// Audit returns the script that creates the schema fraiseql_audit, which holds the audit log. It is safe to apply twice. The
// role that applies it owns the log, and no other role can read it. It goes before the project's own SQL, whose views may
// read the log.
func Audit() string {
	return strings.Replace(audit, "{{servers}}", serverrole.Eligible+" AND "+serverrole.Serves, 1)
}

// AuditSettings returns the script that lets servers write to the audit log, and sets how long records are kept. It goes
// after the project's own SQL, which may create roles.
//
// roles are all those in [auth]. A server is any role that can log in and become each of them. If retention is zero, no
// record is ever deleted.
func AuditSettings(roles []string, retention time.Duration) string {
	literals := make([]string, len(roles))
	for i, role := range roles {
		literals[i] = quote.Literal(role)
	}
	interval := "NULL"
	if retention > 0 {
		interval = fmt.Sprintf("'%.0f seconds'", retention.Seconds())
	}
	return fmt.Sprintf("DO %s;\n", quote.Body(fmt.Sprintf("BEGIN PERFORM fraiseql_audit.configure(ARRAY[%s]::name[], %s); END",
		strings.Join(literals, ", "), interval)))
}
