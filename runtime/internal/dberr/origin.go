package dberr

import (
	"context"
	"errors"
	"net"

	"github.com/jackc/pgx/v5/pgconn"
)

// FromDatabase reports an error that is, or wraps, one of the database or of the way to it. Its text is not for clients.
func FromDatabase(err error) bool {
	pgErr, _ := errors.AsType[*pgconn.PgError](err)
	netErr, _ := errors.AsType[net.Error](err)
	return pgErr != nil || netErr != nil || isConnect(err) || errors.Is(err, ErrBusy) || errors.Is(err, context.DeadlineExceeded)
}

// Raised reports an exception in a function author's own words.
func Raised(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Routine == "exec_stmt_raise"
}
