package runtime_test

import (
	"context"
	"fmt"
	"os"
	"sync"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/sql"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// exampleProject returns what a real program gets from go:embed and pgxpool.New. The examples that call it share a database, so
// none of them may commit a write.
func exampleProject() ([]byte, *pgxpool.Pool) {
	artifact, url := sharedExample()
	return artifact, must(pgxpool.New(context.Background(), url))
}

var sharedExample = sync.OnceValues(func() ([]byte, string) { return compileExample("fraiseql.toml") })

// exampleProjectWithEvents is like exampleProject, with the event bookAdded and a database of its own.
func exampleProjectWithEvents() ([]byte, *pgxpool.Pool) {
	artifact, url := compileExample("events.toml")
	return artifact, must(pgxpool.New(context.Background(), url))
}

func compileExample(name string) (artifact []byte, url string) {
	ctx, file := context.Background(), "testdata/example/"+name
	url = pgtest.ForExample(sql.MutationResponse() + string(must(os.ReadFile("testdata/example/db.sql"))))
	pool := must(pgxpool.New(ctx, url))
	defer pool.Close()
	script, _, err := compiler.CaptureSQL(ctx, pool, file)
	must(pool.Exec(ctx, must(script, err)))
	result := must(compiler.Compile(ctx, pool, file))
	if result.Artifact == nil {
		panic(fmt.Sprint(result.Diagnostics))
	}
	return result.Artifact, url
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
