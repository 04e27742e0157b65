package postgres

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// This file makes values be read and written in one format, whatever the server, the database or the role has
// configured. TimeZone is left alone, because views and functions depend on it for more than formatting.

// formats lists the settings that affect the text of values. Each has a pattern of acceptable values, and the value to
// set if the current one does not match.
var formats = []struct{ name, accepted, value string }{
	{"client_encoding", "UTF8", "UTF8"},
	{"extra_float_digits", "[1-3]", "1"},
	{"DateStyle", "ISO.*", "ISO"}, // this keeps the configured order of day and month for input
	{"IntervalStyle", "postgres", "postgres"},
	{"bytea_output", "hex", "hex"},
	{"array_nulls", "on", "on"},
	{"xmloption", "content", "content"},
	{"client_min_messages", "(debug.|log|info|notice|warning)", "warning"}, // onUnconfirmedCommit needs warnings
}

// formatsSQL changes each setting in formats whose value is not acceptable, until the end of the transaction. It
// returns the values that it set, the backend's process id, and which server that is on.
var formatsSQL = func() string {
	var calls []string
	for _, f := range formats {
		calls = append(calls, fmt.Sprintf("CASE WHEN pg_catalog.current_setting('%s') !~ '^%s$' THEN pg_catalog.set_config('%[1]s', '%[3]s', true) END",
			f.name, f.accepted, f.value))
	}
	return "SELECT pg_catalog.concat(" + strings.Join(calls, ", ") + "), pg_catalog.pg_backend_pid(), " + serverIDSQL
}()

// formatsTTL is how long a connection whose settings were acceptable may skip formatsSQL. It is short, because
// reloading the server's configuration changes open sessions.
const formatsTTL = time.Second

// queueFormats queues formatsSQL if it is needed. It must come before any statement with parameters, which are sent as
// UTF-8. queueFormats returns the timeouts that are left for [Conn.queueIdentity] to set.
func (c *Conn) queueFormats() (timeouts []any) {
	switch {
	case c.callerTx != nil:
		c.steps = append(c.steps, step{kind: stepFormats, sql: formatsSQL})
	case c.db.unusualFormats.Load() || c.state.timeouts.checkedFor != c.db.timeouts || time.Since(c.state.formatsCheckedAt) > formatsTTL:
		c.steps = append(c.steps, step{kind: stepFormats, sql: c.db.timeouts.checkSQL})
	default:
		return c.state.timeouts.of(c.access)
	}
	return nil
}

func (c *Conn) readFormats(rows *Rows) {
	for rows.Next() {
		changed, backend := rows.Values()[0], rows.Values()[1]
		// A pooler reports a process id of its own when the connection is made.
		c.state.direct = string(backend) == strconv.FormatUint(uint64(c.conn.PgConn().PID()), 10)
		if c.callerTx != nil {
			continue // the program's transaction may hide the session's values with SET LOCAL
		}
		c.state.serverID = string(rows.Values()[2])
		c.state.timeouts = c.db.timeouts.read(rows.Values()[3:])
		if len(changed) > 0 {
			c.db.unusualFormats.Store(true) // behind a pooler, any connection may get this backend next
		} else {
			c.state.formatsCheckedAt = time.Now()
		}
	}
}
