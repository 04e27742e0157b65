package postgres

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// queueExplain asks for a statement's plan just before it, and so with its role and settings. ANALYZE runs the statement,
// so it is only for stored rows in a read-only transaction.
func (c *Conn) queueExplain(sql string, args []any, calls bool) {
	if !strings.HasPrefix(sql, "SELECT ") && !strings.HasPrefix(sql, "WITH ") {
		return
	}
	explain := "EXPLAIN "
	if c.access == ReadOnly && !calls {
		explain = "EXPLAIN (ANALYZE, BUFFERS) "
	}
	c.steps = append(c.steps, step{kind: plan, sql: explain + sql, args: args})
}

// recordPlan leaves the plan empty if EXPLAIN failed, when the SQL is of most use.
func (c *Conn) recordPlan(sql string, rows *Rows) {
	var lines []string
	for rows.Next() {
		lines = append(lines, string(rows.Values()[0]))
	}
	c.session.Explained = append(c.session.Explained, request.Explanation{SQL: sql, Plan: strings.Join(lines, "\n")})
}
