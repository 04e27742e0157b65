package postgres

import (
	"context"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/pg/timelimit"
)

// This file has PostgreSQL enforce the limit on a statement's time, so that it outlives the gateway and the link to it.
//
// The settings last for one transaction, because the session may be the embedding program's or a pooler's. They are sent with
// the caller's role, and only if the session lacks them. The embedding program's own transaction is left as it is.

// timeouts are the settings that a DB's transactions should have.
type timeouts struct {
	settings []timelimit.Setting // nil if there is no limit
	checkSQL string              // formatsSQL, which also makes the settings that are missing
}

// missingTimeouts are the settings that one connection lacks, as the arguments of setSQL.
type missingTimeouts struct {
	checkedFor      *timeouts // a pool can serve several handlers
	all, singleRead []any
}

// LimitTime makes PostgreSQL end each statement after d, and each transaction that has waited a little longer than that for its
// next statement. Call it before the first use.
func (db *DB) LimitTime(d time.Duration) {
	db.timeouts = &timeouts{timelimit.For(d), formatsSQL + ", " + timelimit.SetLocal(d)}
}

// of returns the settings that a kind of transaction must make.
func (m *missingTimeouts) of(access Access) []any {
	if access == SingleRead {
		return m.singleRead
	}
	return m.all
}

// read returns what is missing, given the columns that checkSQL adds to formatsSQL.
func (t *timeouts) read(columns [][]byte) missingTimeouts {
	missing := missingTimeouts{checkedFor: t}
	for i, s := range t.settings {
		if columns[i] == nil {
			continue
		}
		missing.all = append(missing.all, s.Name, s.Value)
		if s.Name != timelimit.Idle {
			missing.singleRead = append(missing.singleRead, s.Name, s.Value)
		}
	}
	return missing
}

// KeepAlive lets the transaction stay idle for a whole statement's time from now. Call it before each call of the user's Go code,
// because PostgreSQL would add up calls that have no statement between them. It sends nothing after a recent round trip.
func (c *Conn) KeepAlive(ctx context.Context) {
	if c.pooled != nil && c.begun && time.Since(c.trip.ended) > timelimit.Slack/2 {
		_ = c.exec(ctx, "-- keep alive") // if this fails, so does the next statement
	}
}
