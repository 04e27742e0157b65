package postgres

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/secret"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// queueExplain queues an EXPLAIN just before a statement, so that it has the same role and settings. ANALYZE runs the
// statement, so it is used only in a read-only transaction, and only if the statement calls none of the user's
// functions.
func (c *Conn) queueExplain(sql string, args []any, callsFunction bool) {
	if !strings.HasPrefix(sql, "SELECT ") && !strings.HasPrefix(sql, "WITH ") {
		return
	}
	// A plan shows parameters, and also what the planner has computed from them, which no search for a secret would find.
	if c.hidesPlans {
		c.session.Explained = append(c.session.Explained, request.Explanation{SQL: sql, Plan: secret.Mask})
		return
	}
	explain := "EXPLAIN "
	if c.access == ReadOnly && !callsFunction {
		explain = "EXPLAIN (ANALYZE, BUFFERS) "
	}
	c.steps = append(c.steps, step{kind: stepExplain, sql: explain + sql, args: args})
}

// readExplain adds a statement and its plan to the session. If EXPLAIN failed, the plan is empty but the statement is
// still added, because that is when the SQL is most useful.
func (c *Conn) readExplain(sql string, rows *Rows) {
	var lines []string
	for rows.Next() {
		lines = append(lines, string(rows.Values()[0]))
	}
	c.session.Explained = append(c.session.Explained, request.Explanation{SQL: sql, Plan: secret.HideTokens(strings.Join(lines, "\n"))})
}
