// Package timelimit has the settings with which PostgreSQL ends a client's work by itself. They still apply when that client has
// died, or when the link to it has gone silent.
package timelimit

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// Slack is how much longer than a statement's limit PostgreSQL waits for a client.
const Slack = 2 * time.Second

// Idle is the setting that only matters to a transaction of several round trips.
const Idle = "idle_in_transaction_session_timeout"

// A Setting is a limit that a session should have.
type Setting struct {
	Name, Value string
	// IsMissing is the SQL condition that the session has no such limit, or a longer one. A shorter one is left alone.
	IsMissing string
}

// For returns the settings that limit each statement to d, and each wait for the client to a little more.
func For(d time.Duration) []Setting {
	milliseconds := func(d time.Duration) string { return strconv.FormatInt(min(d.Milliseconds(), math.MaxInt32), 10) }
	timeout := func(name string, d time.Duration) Setting {
		value := milliseconds(d)
		return Setting{name, value, fmt.Sprintf("pg_catalog.current_setting('%s')::interval NOT BETWEEN '1 ms' AND '%s ms'", name, value)}
	}
	return []Setting{
		timeout("statement_timeout", d),
		timeout(Idle, d+Slack),
		// Neither of those ends a backend that is blocked in sending rows. Without TCP or Linux, this setting always reads as 0.
		{"tcp_user_timeout", milliseconds(d + Slack),
			"pg_catalog.current_setting('tcp_user_timeout') = '0' AND pg_catalog.inet_client_port() IS NOT NULL AND pg_catalog.version() LIKE '%linux%'"},
	}
}

// SetLocal returns a select list that makes the missing settings of [For] until the end of the transaction. It has a column for
// each setting, which is NULL unless that was missing.
func SetLocal(d time.Duration) string { return set(d, "true") }

func set(d time.Duration, local string) string {
	var columns []string
	for _, s := range For(d) {
		columns = append(columns, fmt.Sprintf("CASE WHEN %s THEN pg_catalog.set_config('%s', '%s', %s) END", s.IsMissing, s.Name, s.Value, local))
	}
	return strings.Join(columns, ", ")
}

// SetSession makes the missing settings of [For] for the rest of a session, and returns them by name. It makes none through a
// pooler, where they would reach other clients.
func SetSession(ctx context.Context, conn *pgconn.PgConn, d time.Duration) (map[string]string, error) {
	results, err := conn.Exec(ctx, fmt.Sprintf("SELECT %s WHERE pg_catalog.pg_backend_pid() = %d", set(d, "false"), conn.PID())).ReadAll()
	if err != nil {
		return nil, err
	}
	made := map[string]string{}
	for _, row := range results[0].Rows {
		for i, s := range For(d) {
			if row[i] != nil {
				made[s.Name] = s.Value
			}
		}
	}
	return made, nil
}
