package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) {
	os.Exit(pgtest.Main(m))
}

func smallDatabase(t *testing.T) *database {
	t.Helper()
	db, err := loadDatabase(t.Context(), pgtest.URL(t), 10)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(db.close)
	return db
}

func TestEveryKindOfCascadeReturnsTheSameData(t *testing.T) {
	t.Parallel()
	servers, stop, err := startCascades(t.Context(), t.TempDir(), smallDatabase(t), 2)
	if err != nil {
		t.Fatal(err)
	}
	defer stop()
	if err := compare(t.Context(), servers, workloads); err != nil {
		t.Error(err)
	}
}

// PostGraphile takes too long to install, and is compared by each run of the benchmark.
func TestServersMustReturnTheSameData(t *testing.T) {
	t.Parallel()
	all := slices.DeleteFunc(slices.Clone(entrants), func(e entrant) bool { return e.name == postGraphileName })
	db := smallDatabase(t)
	teams, stop, err := startTeams(t.Context(), t.TempDir(), db, 2, all)
	if err != nil {
		t.Fatal(err)
	}
	defer stop()
	if err := compareTeams(t.Context(), teams, workloads); err != nil {
		t.Fatal(err)
	}

	var triggers int
	if err := db.conn.QueryRow(t.Context(), "SELECT count(*) FROM pg_trigger WHERE NOT tgisinternal").Scan(&triggers); err != nil || triggers > 0 {
		t.Errorf("the database that W4 writes to has %d triggers: %v", triggers, err)
	}

	for _, c := range []struct {
		team      string
		workload  int
		old, with string
	}{
		{"fraiseql", 2, "limit: 20", "limit: 19"},
		{"fraiseql", 3, "id postCount", "id"},
		{"cached", 1, "DESC", "ASC"},
		{"normalised", 2, "comments {", "comments(limit: 5) {"},
		{"gophers", 0, "title content", "title content: title"},
	} {
		s := teams[slices.IndexFunc(teams, func(t team) bool { return t.name == c.team })].servers[0]
		honest := s.request
		s.request = func(w workload, variables object) request {
			w.query = strings.Replace(w.query, c.old, c.with, 1)
			return honest(w, variables)
		}
		want := fmt.Sprintf("%s differs (-floor +%s)", workloads[c.workload].name, s.name)
		if err := compareTeams(t.Context(), teams, workloads[c.workload:]); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("with %q for %q, got %v, want %q", c.with, c.old, err, want)
		}
		s.request = honest
	}
}
