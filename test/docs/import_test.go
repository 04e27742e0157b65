//go:build unix

package docs_test

import (
	"os"
	"path/filepath"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// TestExamplesRun sends the guide's query to those declarations.
func TestTheImportShownWritesTheDeclarationsShown(t *testing.T) {
	t.Parallel()
	code, dir := codeByLanguage(read(t, "docs/guides/from-fraiseql.md")), t.TempDir()
	write(t, dir, "schema.json", code["jsonc"])
	path := filepath.Dir(gw.BuildCommand(t)) + ":" + os.Getenv("PATH")
	sh := &terminal{t, dir, append(os.Environ(), "PATH="+path, "DATABASE_URL="+pgtest.URL(t, code["sql"]))}
	sh.run(code["sh"])
	gw.Contains(t, gw.ReadFile(t, filepath.Join(dir, "gateway", "fraiseql.toml")), code["toml"])
}
