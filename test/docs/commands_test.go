//go:build unix

package docs_test

import (
	"os"
	"path/filepath"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// Each guide starts in an empty folder, with DATABASE_URL set to a database that has only the guide's sql blocks.
func TestTheCommandsInTheGuidesSucceed(t *testing.T) {
	t.Parallel()
	requireTools(t, "psql")
	path := filepath.Dir(gw.BuildCommand(t)) + ":" + os.Getenv("PATH")
	for _, guide := range []string{"migrations.md", "existing-database.md"} {
		t.Run(guide, func(t *testing.T) {
			t.Parallel()
			code := codeByLanguage(read(t, "docs/guides/"+guide))
			env := append(os.Environ(), "PATH="+path, "GOWORK=off", "DATABASE_URL="+pgtest.URL(t, code["sql"]))
			sh := &terminal{t, t.TempDir(), env}
			sh.run(code["sh"])
		})
	}
}
