package postgres

import (
	"context"
	"errors"
	"net"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// What keeps a statement from being run at all.
var (
	ErrBusy     = errors.New("too many requests are waiting for the database; try again shortly")
	ErrIdentity = errors.New("the caller's role or settings cannot be set")
	ErrPosition = errors.New("the position to read after is malformed; send one as a mutation gave it, such as 16/B374D848")
	ErrLeak     = errors.New("this is not served, since the database would give one caller what is meant for another; the server's log says how to mend that")
	ErrReplica  = errors.New("a replica cannot answer") // the same read, tried again, goes to the primary
)

func isConnect(err error) bool {
	connect, _ := errors.AsType[*pgconn.ConnectError](err)
	return connect != nil
}

// IsContended reports a serialization failure or a deadlock, after which the transaction may well succeed.
func IsContended(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (pgErr.Code == "40001" || pgErr.Code == "40P01")
}

// IsStalePlan reports a prepared statement that a change of the schema has outdated, as by dropping the type of a parameter, or
// that was deallocated. It has had no effect, and is prepared afresh the next time.
func IsStalePlan(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (pgErr.Code == "0A000" && pgErr.Routine == "RevalidateCachedQuery" || pgErr.Code == "26000" && pgErr.Where == "" ||
		pgErr.Code == "XX000" && strings.HasPrefix(pgErr.Message, "cache lookup failed for type")) // which is never translated
}

// IsUnforeseen reports an error that PostgreSQL has no code for.
func IsUnforeseen(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == "XX000"
}

// IsUnresolved reports a statement that does not fit the schema, as when it names what is not there.
func IsUnresolved(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (strings.HasPrefix(pgErr.Code, "42") && pgErr.Code != "42501" || pgErr.Code == "3F000")
}

// IsCanceled reports a statement that the server stopped, on request or for its time.
func IsCanceled(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == "57014"
}

// ReplicaAtFault reports a failure that the primary may well not have: a lost connection, a conflict with recovery, a
// migration that is yet to be replayed, or something that cannot be done during recovery, such as to read an unlogged table.
func ReplicaAtFault(err error) bool {
	pgErr, _ := errors.AsType[*pgconn.PgError](err)
	return !IsRefused(err) || IsContended(err) || IsUnresolved(err) || pgErr.Code == "0A000" || pgErr.Code == "55000"
}

// IsRefused reports that the server answered with an ordinary error, and so has not committed. A FATAL one, like a broken
// connection, can come after the commit.
func IsRefused(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.SeverityUnlocalized == "ERROR" && !strings.HasPrefix(pgErr.Code, "08")
}

// IsTooLarge reports a value past one of PostgreSQL's own limits.
func IsTooLarge(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == "54000"
}

// IsBadCast reports text that is not of the type that it was cast to.
func IsBadCast(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (pgErr.Code == "22P02" || pgErr.Code == "22007" || pgErr.Code == "22008")
}

// IsFromDatabase reports an error that is, or wraps, one of the database or of the way to it. Its text is not for clients.
func IsFromDatabase(err error) bool {
	pgErr, _ := errors.AsType[*pgconn.PgError](err)
	netErr, _ := errors.AsType[net.Error](err)
	return pgErr != nil || netErr != nil || isConnect(err) || errors.Is(err, ErrBusy) || errors.Is(err, context.DeadlineExceeded)
}

// IsRaised reports an exception in a function author's own words.
func IsRaised(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Routine == "exec_stmt_raise"
}
