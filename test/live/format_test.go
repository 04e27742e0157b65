package live_test

import (
	"fmt"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The fixture's script holds a manifest with ties, and the triggers that log their values.
func TestTiedValuesOfFormat1ScopeChanges(t *testing.T) {
	t.Parallel()
	read := func(name string) string { return gw.ReadFile(t, "testdata/ties1/"+name) }
	stored := &gw.Gateway{Pool: pgtest.Pool(t, read("db.sql"), read("capture.sql")), Result: &compiler.Result{Artifact: []byte(read("schema.compiled.json"))}}
	s := server{metrics: prometheus.NewRegistry()}
	s.Gateway = stored.With(t, runtime.Options{Metrics: s.metrics})
	s.awaitFeed(t, 1)

	zoe, bo := bearer("sub", "zoë", "tenant", tenantID(1)), bearer("sub", "bo", "tenant", tenantID(2))
	const rooms, pages, pagesInRoom2 = `{ rooms { name } }`, `{ pages { body } }`, `{ pages(where: {roomId: {_eq: 2}}) { body } }`
	queries, callers := []string{rooms, rooms, pages, pages, pagesInRoom2}, [][]string{zoe, bo, zoe, bo, zoe}
	for _, c := range []struct{ write, evicted string }{
		{`UPDATE tb_room SET name = 'x' WHERE id = 1`, "[true false false false false]"},
		{`UPDATE tb_room SET tenant = '` + tenantID(2) + `' WHERE id = 1`, "[true true false false false]"},
		{`UPDATE tb_page SET body = 'x' WHERE id = 1`, "[false false true false false]"},
		{`UPDATE tb_page SET published = true WHERE id = 2`, "[false false true true true]"},
		// A statement with this many combinations logs only the values that are tied to callers.
		{`INSERT INTO tb_page SELECT n, 1, CASE n WHEN 10 THEN 'zoë' ELSE n::text END, false FROM generate_series(10, 150) n`, "[false false true false true]"},
	} {
		if got := fmt.Sprint(s.evicts(t, c.write, queries, callers)); got != c.evicted {
			t.Errorf("%s\nevicted: %s\n   want: %s", c.write, got, c.evicted)
		}
	}
}
