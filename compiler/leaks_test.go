package compiler_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// findingsOf compiles a project that may have errors.
func findingsOf(t *testing.T, pool *pgxpool.Pool, toml string) string {
	t.Helper()
	result, err := compiler.Compile(t.Context(), pool, gw.Project(t, toml))
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprint(result.Diagnostics)
}

func TestBypassRLSIsKeptInTheArtifactAndAllowsOnlyItsOwnSource(t *testing.T) {
	t.Parallel()
	db := &gw.Gateway{Pool: pgtest.Pool(t, `
		CREATE ROLE kept_user; CREATE TABLE note (id int PRIMARY KEY);
		CREATE VIEW meant AS TABLE note; CREATE VIEW other AS TABLE note; GRANT SELECT ON meant, other TO kept_user`)}
	compiled := gw.Compile(t, db.Pool, gw.Project(t, `
		auth.roles = ['kept_user']
		types.Meant = { sql_source = 'meant', fields = { id = 'ID!' }, bypass_rls = true }
		types.Other = { sql_source = 'other', fields = { id = 'ID!' } }`))

	db.Exec(t, "ALTER TABLE note ENABLE ROW LEVEL SECURITY")
	diagnostics, err := compiler.Verify(t.Context(), db.Pool, "schema.compiled.json", compiled.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	if found := fmt.Sprint(diagnostics); !strings.Contains(found, "error FQ804: other ") || strings.Contains(found, "FQ804: meant ") {
		t.Errorf("got %s", found)
	}
}
