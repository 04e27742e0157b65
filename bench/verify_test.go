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
	if err := verify(t.Context(), servers, workloads); err != nil {
		t.Error(err)
	}
}

// PostGraphile is left out because it takes too long to install. Each run of the benchmark verifies it.
func TestServersMustReturnTheSameData(t *testing.T) {
	t.Parallel()
	all := slices.DeleteFunc(slices.Clone(candidates), func(e candidate) bool { return e.name == postGraphileName })
	db := smallDatabase(t)
	groups, stop, err := startGroups(t.Context(), t.TempDir(), db, 2, all)
	if err != nil {
		t.Fatal(err)
	}
	defer stop()
	if err := verifyGroups(t.Context(), groups, workloads); err != nil {
		t.Fatal(err)
	}

	var triggers int
	if err := db.conn.QueryRow(t.Context(), "SELECT count(*) FROM pg_trigger WHERE NOT tgisinternal").Scan(&triggers); err != nil || triggers > 0 {
		t.Errorf("the database that W4 writes to has %d triggers: %v", triggers, err)
	}

	for _, c := range []struct {
		group     string
		workload  int
		old, with string
	}{
		{"fraiseql", 2, "limit: 20", "limit: 19"},
		{"fraiseql", 3, "id postCount", "id"},
		{"cached", 1, "DESC", "ASC"},
		{"normalised", 2, "comments {", "comments(limit: 5) {"},
		{"gophers", 0, "title content", "title content: title"},
	} {
		s := groups[slices.IndexFunc(groups, func(t group) bool { return t.name == c.group })].servers[0]
		original := s.request
		s.request = func(w workload, variables object) request {
			w.query = strings.Replace(w.query, c.old, c.with, 1)
			return original(w, variables)
		}
		want := fmt.Sprintf("%s differs (-floor +%s)", workloads[c.workload].name, s.name)
		if err := verifyGroups(t.Context(), groups, workloads[c.workload:]); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("with %q for %q, got %v, want %q", c.with, c.old, err, want)
		}
		s.request = original
	}
}
