package gatewaytest

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/sql"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// Example serves a project over the SQL files of a folder. All but the first, which has the tables, must stand being
// applied again. More SQL may follow them. The project must have no warning.
func Example(t testing.TB, project, folder string, more ...string) *Gateway {
	t.Helper()
	scripts, err := sqlscript.Read(".", []string{folder})
	if err != nil {
		t.Fatal(err)
	}
	texts := []string{sql.MutationResponse()}
	for _, s := range append(scripts, scripts[1:]...) {
		texts = append(texts, s.SQL)
	}
	pool := pgtest.Open(t, pgtest.Copy(t, texts, more...))
	Capture(t, pool, project)
	compiled := Compile(t, pool, project)
	for _, d := range compiled.Diagnostics {
		if d.Severity != compiler.Note {
			t.Errorf("validate --strict would fail: %v", d)
		}
	}
	return Serve(t, compiled, pool)
}
