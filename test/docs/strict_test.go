package docs_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The command's own tests do the same for the projects that init writes.
func TestTheExamplesHaveNoWarningOnAnEmptyDatabase(t *testing.T) {
	t.Parallel()
	for example, project := range map[string]string{"blog": ".", "bank": "examples/bank", "saas": "examples/saas"} {
		t.Run(example, func(t *testing.T) {
			t.Parallel()
			scripts, err := sqlscript.Read(root, []string{"examples/" + example + "/db"})
			if err != nil {
				t.Fatal(err)
			}
			file := filepath.Join(root, project, "fraiseql.toml")
			before, after := gw.AuditSQL(t, file)
			texts := append([]string{sql.MutationResponse(), sql.Idempotency()}, before...)
			for _, s := range scripts {
				if strings.Contains(s.SQL, "security_invoker") {
					pgtest.Since(t, 15)
				}
				if !strings.HasSuffix(s.Name, "_data.sql") {
					texts = append(texts, s.SQL)
				}
			}
			pool := pgtest.Pool(t, append(texts, after...)...)
			gw.Capture(t, pool, file)
			result := gw.Compile(t, pool, file)
			drift, err := compiler.Verify(t.Context(), pool, "schema.compiled.json", result.Artifact)
			if err != nil {
				t.Fatal(err)
			}
			for _, d := range append(result.Diagnostics, drift...) {
				if d.Severity != compiler.Note {
					t.Error(d)
				}
			}
		})
	}
}
