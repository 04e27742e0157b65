package queries_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// A tracedServer is a gateway that records the last read that it sent to the database for a request.
type tracedServer struct {
	*gw.Gateway
	gw.Tracer
}

func newTracedServer(t testing.TB, toml string, scripts ...string) *tracedServer {
	t.Helper()
	s, config := &tracedServer{}, pgtest.Config(t, pgtest.URL(t, scripts...))
	config.ConnConfig.Tracer = &s.Tracer
	pool := pgtest.OpenConfig(t, config)
	s.Gateway = gw.Serve(t, gw.Compile(t, pool, gw.Project(t, toml)), pool)
	return s
}

// statement runs a query with one root field, which must succeed. It returns the SQL that the server sent, and the data.
func (s *tracedServer) statement(t testing.TB, query string, variables ...string) (sql string, args []any, data gjson.Result) {
	t.Helper()
	res := s.Do(t, query, variables...)
	if res.Get("errors").Exists() {
		t.Fatalf("%.1000s\n%.1000s\n%.1000s", query, res.Raw, s.Log())
	}
	sql, args = s.LastRead()
	return sql, args, res.Get("data")
}

// explain prepares and runs a statement under the given plan_cache_mode, and returns the nodes of its plan. Under auto
// it first runs the statement five times, after which PostgreSQL may switch to a generic plan.
func (s *tracedServer) explain(t *testing.T, mode, sql string, args []any) (nodes []gjson.Result) {
	t.Helper()
	conn := must(s.Pool.Acquire(t.Context()))
	defer conn.Release()
	execute := "EXECUTE tapped"
	if len(args) > 0 {
		values := make([]string, len(args))
		for i, arg := range args {
			values[i] = fmt.Sprint("$value$", arg, "$value$")
		}
		execute += "(" + strings.Join(values, ", ") + ")"
	}
	if mode == "auto" {
		sql += strings.Repeat("; "+execute, 5)
	}
	results, err := conn.Conn().PgConn().Exec(t.Context(), "SET LOCAL jit = off; SET LOCAL plan_cache_mode = "+mode+"; PREPARE tapped AS "+sql+
		"; EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) "+execute+"; DEALLOCATE tapped").ReadAll()
	if err != nil {
		t.Fatalf("%v in:\n%s", err, sql)
	}
	nodes = []gjson.Result{gjson.GetBytes(results[len(results)-2].Rows[0][0], "0.Plan")}
	for i := 0; i < len(nodes); i++ {
		nodes = append(nodes, nodes[i].Get("Plans").Array()...)
	}
	return nodes
}

// rowsRead counts the rows that a plan read from tables, including those that it then discarded. It also describes the
// scans.
func rowsRead(nodes []gjson.Result) (rows int, scans string) {
	for _, n := range nodes {
		if n.Get("Relation Name").Exists() {
			rows += int((n.Get("Actual Rows").Float() + n.Get("Rows Removed by Filter").Float() + n.Get("Rows Removed by Index Recheck").Float()) * n.Get("Actual Loops").Float())
		}
		if n.Get("Relation Name").Exists() || n.Get("Index Name").Exists() {
			scans += "\n" + n.Get("[Node Type,Index Name,Index Cond,Filter,Actual Rows,Rows Removed by Filter]").Raw
		}
	}
	return rows, scans
}
