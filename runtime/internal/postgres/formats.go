package postgres

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// This file keeps the settings of the server, the database and the role from changing how values are written and read.
// TimeZone is left alone, since views and functions depend on it for more than the form of a value.

// formats are the settings that values depend on, each with a pattern for the values that will do, and one such value.
var formats = []struct{ name, accepted, value string }{
	{"client_encoding", "UTF8", "UTF8"},
	{"extra_float_digits", "[1-3]", "1"},
	{"DateStyle", "ISO.*", "ISO"}, // which keeps the order of day and month in input
	{"IntervalStyle", "postgres", "postgres"},
	{"bytea_output", "hex", "hex"},
	{"array_nulls", "on", "on"},
	{"xmloption", "content", "content"},
	{"client_min_messages", "(debug.|log|info|notice|warning)", "warning"}, // only a warning tells of a commit that no standby confirmed
}

// formatsSQL sets each of those that needs it until the end of the transaction. It returns what it set, and the backend's id.
var formatsSQL = func() string {
	var calls []string
	for _, f := range formats {
		calls = append(calls, fmt.Sprintf("CASE WHEN pg_catalog.current_setting('%s') !~ '^%s$' THEN pg_catalog.set_config('%[1]s', '%[3]s', true) END",
			f.name, f.accepted, f.value))
	}
	return "SELECT pg_catalog.concat(" + strings.Join(calls, ", ") + "), pg_catalog.pg_backend_pid()"
}()

// formatsLast is how long a connection is trusted to need none of that, since reloading the configuration changes open sessions.
const formatsLast = time.Second

// queueFormats comes first in a transaction, since the parameters of later statements are in UTF-8.
func (c *Conn) queueFormats() {
	if c.loan != nil || c.db.unusualFormats.Load() || time.Since(c.link.usualFormatsAt) > formatsLast {
		c.steps = append(c.steps, step{kind: formatted, sql: formatsSQL})
	}
}

func (c *Conn) noteFormats(rows *Rows) {
	for rows.Next() {
		changed, backend := rows.Values()[0], rows.Values()[1]
		c.link.direct = string(backend) == strconv.FormatUint(uint64(c.conn.PgConn().PID()), 10)
		switch {
		case c.loan != nil: // the program's transaction says nothing of the session
		case len(changed) > 0:
			c.db.unusualFormats.Store(true) // for all connections, since behind a pooler any can get this backend
		default:
			c.link.usualFormatsAt = time.Now()
		}
	}
}
