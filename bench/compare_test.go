package main

import (
	"os"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func TestServersReturnTheSameData(t *testing.T) {
	url := pgtest.URL(t)
	db, err := loadDatabase(t.Context(), url, 10)
	if err != nil {
		t.Fatal(err)
	}
	defer db.close()
	servers, err := startServers(t.Context(), t.TempDir(), url, 2)
	if err != nil {
		t.Fatal(err)
	}
	defer stopServers(servers)
	if err := compare(t.Context(), db, servers); err != nil {
		t.Fatal(err)
	}

	servers[ours].request = func(w workload, variables object) request {
		w.query = strings.Replace(w.query, "limit: 20", "limit: 19", 1)
		return graphQLRequest(w, variables)
	}
	if err := compare(t.Context(), db, servers); err == nil || !strings.HasPrefix(err.Error(), "W3 differs") {
		t.Errorf("with a post missing from W3, compare returned %v", err)
	}
}
