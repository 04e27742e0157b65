package gatewaytest

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/sql"
)

// AuditSQL returns the scripts that go before and after a project's own SQL, if the project has an audit log.
func AuditSQL(t testing.TB, file string) (before, after []string) {
	t.Helper()
	cfg, err := config.Load(file, new(diag.List))
	if err != nil {
		t.Fatal(err)
	}
	if cfg.Policy.Audit == nil {
		return nil, nil
	}
	return []string{sql.Audit()}, []string{sql.AuditSettings(cfg.Policy.Audit.Retention())}
}

// ServersSQL returns the script that gives access to the roles in a project's [database] server_roles, if it has that key.
func ServersSQL(t testing.TB, file string) string {
	t.Helper()
	cfg, err := config.Load(file, new(diag.List))
	if err != nil {
		t.Fatal(err)
	}
	access, err := cfg.ServerAccess()
	if err != nil {
		t.Fatal(err)
	}
	if access == nil {
		return ""
	}
	return access.SQL()
}
