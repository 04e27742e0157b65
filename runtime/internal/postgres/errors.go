package postgres

import (
	"context"
	"errors"
	"net"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
)

// These errors mean that a statement was not run.
var (
	ErrBusy        = errors.New("too many requests are waiting for the database; try again shortly")
	ErrUnreachable = errors.New("the database cannot be reached")
	ErrIdentity    = errors.New("the caller's role or settings cannot be set")
	ErrPosition    = errors.New("the position to read after is malformed; send one as a mutation gave it, such as 16/B374D848")
	ErrLeak        = errors.New("this is not served, because the database could give one caller another's data; the server's log says how to fix that")
	ErrStale       = errors.New("this is not served for now, because it reads a projection that may be out of date; try again later")
)

// ErrReplica is wrapped by the error of a read that failed because of its replica. If the session runs the read again, it
// goes to the primary.
var ErrReplica = errors.New("a replica cannot answer")

// HasCode reports whether err is a PostgreSQL error with one of the SQLSTATEs.
func HasCode(err error, codes ...string) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.Contains(codes, pgErr.Code)
}

// inClass reports whether a SQLSTATE has the same class, which is its first two characters, as classCode. Unlike
// pgerrcode's functions, it accepts codes that a user's function or a newer PostgreSQL has added to the class.
func inClass(code, classCode string) bool { return strings.HasPrefix(code, classCode[:2]) }

// IsRefused reports whether the server answered with an ordinary error, which means that the transaction has not
// committed. A FATAL error or a broken connection, in contrast, can come after the commit.
func IsRefused(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.SeverityUnlocalized == "ERROR" && !inClass(pgErr.Code, pgerrcode.ConnectionException)
}

// IsContended reports whether err is a serialization failure or a deadlock. The transaction may succeed if it is retried.
func IsContended(err error) bool {
	return HasCode(err, pgerrcode.SerializationFailure, pgerrcode.DeadlockDetected)
}

// IsStalePlan reports whether a prepared statement failed because it was deallocated, or because the schema has changed
// since it was prepared. The statement has had no effect, and is prepared again the next time it is used.
func IsStalePlan(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return false
	}
	switch pgErr.Code {
	case pgerrcode.FeatureNotSupported: // the types of its columns have changed
		return pgErr.Routine == "RevalidateCachedQuery"
	case pgerrcode.InvalidSQLStatementName: // an error from inside a function has a context
		return pgErr.Where == ""
	case pgerrcode.InternalError: // the type of a parameter was dropped; this message is never translated
		return strings.HasPrefix(pgErr.Message, "cache lookup failed for type")
	}
	return false
}

// isInternalError reports whether err is PostgreSQL's internal_error, which it uses when it has no other code.
func isInternalError(err error) bool { return HasCode(err, pgerrcode.InternalError) }

// IsUnresolved reports whether a statement does not match the schema, for example because it names a missing column.
func IsUnresolved(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || pgErr.Code == pgerrcode.InsufficientPrivilege {
		return false
	}
	return inClass(pgErr.Code, pgerrcode.SyntaxErrorOrAccessRuleViolation) || pgErr.Code == pgerrcode.InvalidSchemaName
}

// IsCanceled reports whether the server stopped a statement because of a cancel request or statement_timeout.
func IsCanceled(err error) bool { return HasCode(err, pgerrcode.QueryCanceled) }

// IsTooLarge reports whether a statement exceeded one of PostgreSQL's own limits, such as the size of a value.
func IsTooLarge(err error) bool { return HasCode(err, pgerrcode.ProgramLimitExceeded) }

// IsBadCast reports whether text could not be cast to a type.
func IsBadCast(err error) bool {
	return HasCode(err, pgerrcode.InvalidTextRepresentation, pgerrcode.InvalidDatetimeFormat, pgerrcode.DatetimeFieldOverflow)
}

// IsRaised reports whether err comes from RAISE in a PL/pgSQL function, so that the function's author wrote its message.
func IsRaised(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Routine == "exec_stmt_raise"
}

// IsFromDatabase reports whether err is or wraps an error of the database, or of the connection to it. The text of such an
// error must not be sent to a client.
func IsFromDatabase(err error) bool {
	_, isPgError := errors.AsType[*pgconn.PgError](err)
	_, isNetError := errors.AsType[net.Error](err)
	return isPgError || isNetError || isConnectError(err) || refusalFor(err) != nil || errors.Is(err, context.DeadlineExceeded)
}

func isConnectError(err error) bool {
	_, ok := errors.AsType[*pgconn.ConnectError](err)
	return ok
}

// maySucceedOnPrimary reports whether a statement that failed on a replica may succeed on the primary. That is so after a lost
// connection, a conflict with recovery, a migration that has not been replayed yet, or something that is impossible during
// recovery, such as reading an unlogged table.
func maySucceedOnPrimary(err error) bool {
	return !IsRefused(err) || IsContended(err) || IsUnresolved(err) ||
		HasCode(err, pgerrcode.FeatureNotSupported, pgerrcode.ObjectNotInPrerequisiteState)
}
