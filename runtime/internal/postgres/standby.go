package postgres

import (
	"errors"

	"github.com/jackc/pgx/v5/pgconn"
)

// A COMMIT whose wait for a synchronous standby is canceled, as by pg_cancel_backend, has taken effect on the primary alone,
// and a failover would lose it. PostgreSQL still answers it as a success, and only a warning tells the difference.

var errUnconfirmed = errors.New("the wait for a synchronous standby was canceled")

// onUnconfirmedCommit has notify called for each such warning. The pool's own handler of notices still gets them all.
//
// pgx gives notices only to a handler in the connection's configuration, and the pool that made that is the embedding
// program's. Only Hijack hands out the configuration itself. It marks its receiver as closed, so it is given a copy.
func onUnconfirmedCommit(pg *pgconn.PgConn, notify func()) {
	parts, err := shallowCopy(pg).Hijack()
	if err != nil {
		return // the connection is closed, and will commit nothing
	}
	own := parts.Config.OnNotice
	parts.Config.OnNotice = func(from *pgconn.PgConn, notice *pgconn.Notice) {
		if from == pg && notice.Routine == "SyncRepWaitForLSN" { // which, unlike the message, is never translated
			notify()
		}
		if own != nil {
			own(from, notice)
		}
	}
}

func shallowCopy[T any](original *T) *T { return new(*original) }
