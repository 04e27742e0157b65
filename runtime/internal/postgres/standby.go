package postgres

import (
	"errors"

	"github.com/jackc/pgx/v5/pgconn"
)

// If a COMMIT's wait for a synchronous standby is canceled, as by pg_cancel_backend, the commit may exist only on the
// primary, and a failover would lose it. PostgreSQL still reports success, and only adds a warning.

var errUnconfirmed = errors.New("the wait for a synchronous standby was canceled")

// onUnconfirmedCommit arranges for notify to be called on each such warning. The pool's original notice handler still gets
// every notice.
//
// pgx passes notices only to the handler in the connection's configuration, and the embedding program creates the pool
// and its configuration. Hijack is the only method that returns that configuration rather than a copy. It also marks
// its receiver as closed, so it is called on a copy of the PgConn.
func onUnconfirmedCommit(pg *pgconn.PgConn, notify func()) {
	parts, err := shallowCopy(pg).Hijack()
	if err != nil {
		return // the connection is closed, and will commit nothing
	}
	original := parts.Config.OnNotice
	parts.Config.OnNotice = func(from *pgconn.PgConn, notice *pgconn.Notice) {
		if from == pg && notice.Routine == "SyncRepWaitForLSN" { // the routine's name, unlike the message, is never translated
			notify()
		}
		if original != nil {
			original(from, notice)
		}
	}
}

func shallowCopy[T any](original *T) *T { return new(*original) }
