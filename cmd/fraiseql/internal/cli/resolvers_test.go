//go:build unix

package cli_test

import (
	"path/filepath"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestRunNamesTheResolversThatItLacksAndWatchServesTheRest(t *testing.T) {
	t.Parallel()
	dir, database := t.TempDir(), pgtest.URL(t, noteSQL)
	writeFile(t, dir, "fraiseql.toml", noteTOML+`schema.resolvers = "resolvers.graphql"`)
	writeFile(t, dir, "resolvers.graphql", `extend type Query { first: Note }`)
	refused := launch(t, dir, nil, "--database", database)
	refused.await(t, `no Go code: Query.first; serve the project from a Go program`)
	if code := exitCode(refused.cmd.Wait()); code != 1 {
		t.Errorf("run exited with %d", code)
	}

	s := start(t, dir, "--watch", "--database", database)
	s.await(t, `no Go code.*Query.first`)
	gw.Error(t, s.Do(t, `{ first { id } }`), "INTERNAL_ERROR", "does not have the Go code of Query.first")
	writeFile(t, dir, "resolvers.graphql", `extend type Query { last: Note }`)
	s.await(t, `no Go code.*Query.last`)
}

func TestWatchLeavesTheEventsOfGoHandlersInTheQueue(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeFile(t, dir, "fraiseql.toml", noteTOML+`events.noted = { type = "Note", select = "{ id }" }`)
	database := pgtest.URL(t, noteSQL+"; ALTER TABLE note ADD PRIMARY KEY (id)")
	gw.Capture(t, pgtest.Open(t, database), filepath.Join(dir, "fraiseql.toml"))
	s := start(t, dir, "--watch", "--database", database)
	s.await(t, `stay in the queue.*noted`)
}
