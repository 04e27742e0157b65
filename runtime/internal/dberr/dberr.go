// Package dberr decides what a client is told of a database error.
package dberr

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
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

// Contended reports a serialization failure or a deadlock, after which the transaction may well succeed.
func Contended(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (pgErr.Code == "40001" || pgErr.Code == "40P01")
}

// StalePlan reports a prepared statement that a change of the schema has outdated, as by dropping the type of a parameter, or
// that was deallocated. It has had no effect, and is prepared afresh the next time.
func StalePlan(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (pgErr.Code == "0A000" && pgErr.Routine == "RevalidateCachedQuery" || pgErr.Code == "26000" && pgErr.Where == "" ||
		pgErr.Code == "XX000" && strings.HasPrefix(pgErr.Message, "cache lookup failed for type")) // which is never translated
}

// Vetoed reports the error by which a call rolls back if it fails its [sqlgen.Verdict].
func Vetoed(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Routine == "binary_decode" && strings.Contains(pgErr.Message, sqlgen.Veto)
}

// Unjudged reports that a call with a [sqlgen.Verdict] was refused as it was parsed, since its function returns a set, an
// unnamed record or a column named ordinality. An error inside the function has no position in the call.
func Unjudged(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Position > 0 && (pgErr.Code == "0A000" || pgErr.Code == "42601" || pgErr.Code == "42702")
}

// Unforeseen reports an error that PostgreSQL has no code for.
func Unforeseen(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == "XX000"
}

// Unresolved reports a statement that does not fit the schema, as when it names what is not there.
func Unresolved(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (strings.HasPrefix(pgErr.Code, "42") && pgErr.Code != "42501" || pgErr.Code == "3F000")
}

// Canceled reports a statement that the server stopped, on request or for its time.
func Canceled(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == "57014"
}

// ReplicaAtFault reports a failure that the primary may well not have: a lost connection, a conflict with recovery, a
// migration that is yet to be replayed, or something that cannot be done during recovery, such as to read an unlogged table.
func ReplicaAtFault(err error) bool {
	pgErr, _ := errors.AsType[*pgconn.PgError](err)
	return !Refused(err) || Contended(err) || Unresolved(err) || pgErr.Code == "0A000" || pgErr.Code == "55000"
}

// Refused reports that the server answered with an ordinary error, and so has not committed. A FATAL one, like a broken
// connection, can come after the commit.
func Refused(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.SeverityUnlocalized == "ERROR" && !strings.HasPrefix(pgErr.Code, "08")
}

// parameter matches the last line of the context of an error in reading a parameter, such as "unnamed portal parameter $2 =
// '...'". It goes by the number and the quoted value alone, since lc_messages translates the words.
var parameter = regexp.MustCompile(`(?:^|\n)[^"'\d:\n]*(\d+)[^"'\d:=\n]*= '(?:[^']|'')*'$`)

// BadArgument returns what to tell a client of an argument that only the database could find wrong, or "" if the error
// has another cause.
func BadArgument(err error, s *sqlgen.Statement) string {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return ""
	}
	m := parameter.FindStringSubmatch(pgErr.Where)
	switch code := pgErr.Code; {
	case m != nil && slices.ContainsFunc(s.Cursors, func(n int) bool { return strconv.Itoa(n) == m[1] }):
		return "the cursor is damaged; send one as a connection gave it"
	case m != nil && (strings.HasPrefix(code, "22") || strings.HasPrefix(code, "23")): // a domain's constraint is in class 23
		if n, _ := strconv.Atoi(m[1]); n >= 1 && n <= len(s.Args) {
			return input.Quote(fmt.Sprint(s.Args[n-1])) + " is malformed, too long or out of range for its type" // the client's own value
		}
	case s.Patterns && (code == "2201B" || code == "22025" || code == "2200C"):
		return "a pattern is not valid: " + pgErr.Message // which speaks of the pattern alone
	case s.Shapes && (code == "XX000" || code == "22023") && pgErr.Routine != "exec_stmt_raise":
		return "a geometry or raster is not valid, or is not in the coordinate system of the field"
	}
	return ""
}

// TooLarge reports a value past one of PostgreSQL's own limits.
func TooLarge(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == "54000"
}

// BadCast reports text that is not of the type that it was cast to.
func BadCast(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (pgErr.Code == "22P02" || pgErr.Code == "22007" || pgErr.Code == "22008")
}
