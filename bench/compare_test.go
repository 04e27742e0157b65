package main

import (
	"os"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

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
	servers, stop, err := startCascades(t.Context(), t.TempDir(), smallDatabase(t), 2)
	if err != nil {
		t.Fatal(err)
	}
	defer stop()
	if err := compare(t.Context(), servers); err != nil {
		t.Error(err)
	}
}

func TestServersReturnTheSameData(t *testing.T) {
	db := smallDatabase(t)
	servers, err := startServers(t.Context(), t.TempDir(), 2, contenders(db)...)
	if err != nil {
		t.Fatal(err)
	}
	defer stopServers(servers)
	if err := compare(t.Context(), servers); err != nil {
		t.Fatal(err)
	}

	servers[ours].request = func(w workload, variables object) request {
		w.query = strings.Replace(w.query, "limit: 20", "limit: 19", 1)
		return graphQLRequest(w, variables)
	}
	if err := compare(t.Context(), servers); err == nil || !strings.HasPrefix(err.Error(), "W3 differs") {
		t.Errorf("with a post missing from W3, compare returned %v", err)
	}
}
