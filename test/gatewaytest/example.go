package gatewaytest

import (
	"slices"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// Example applies the SQL files in folder and then the scripts in more, and serves the project. It applies every file
// but the first, which has the tables, a second time to check that this is safe. The test fails if the project has a
// warning. The server delivers no events, and has no resolvers' code.
func Example(t testing.TB, project, folder string, more ...string) *Gateway {
	t.Helper()
	scripts, err := sqlscript.Read(".", []string{folder})
	if err != nil {
		t.Fatal(err)
	}
	before, after := AuditSQL(t, project)
	texts := append([]string{sql.MutationResponse()}, before...)
	for _, s := range append(scripts, scripts[1:]...) {
		texts = append(texts, s.SQL)
	}
	pool := pgtest.Open(t, pgtest.Copy(t, texts, slices.Concat(more, after)...))
	Capture(t, pool, project)
	compiled := Compile(t, pool, project)
	for _, d := range compiled.Diagnostics {
		if d.Severity != compiler.Note {
			t.Errorf("validate --strict would fail: %v", d)
		}
	}
	return (&Gateway{Pool: pool, Result: compiled}).With(t, runtime.Options{
		Delivery:  runtime.Delivery{Disabled: true},
		Resolvers: runtime.Resolvers{AllowMissing: true},
	})
}
