package postgres

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A meaning is the class of an error, and a message that holds no value from a row.
type meaning struct {
	class   status.Class
	message string
}

var (
	internal = meaning{status.Internal, "internal error"}
	timeout  = meaning{status.Timeout, "the statement ran out of time"}
	badValue = meaning{status.Validation, "a value is malformed, too long or out of range"}
)

const transactionTimeout = "25P04" // from PostgreSQL 17

var meanings = map[string]meaning{
	pgerrcode.QueryCanceled:            timeout,
	transactionTimeout:                 timeout,
	pgerrcode.NotNullViolation:         {status.Validation, "a required value is missing"},
	pgerrcode.CheckViolation:           {status.Validation, "a value is not allowed"},
	pgerrcode.WithCheckOptionViolation: {status.Validation, "a value is not allowed"},
	pgerrcode.UniqueViolation:          {status.Conflict, "a value that must be unique is already in use"},
	pgerrcode.ForeignKeyViolation:      {status.Conflict, "a related record is missing, or still in use"},
	pgerrcode.RestrictViolation:        {status.Conflict, "a related record is missing, or still in use"},
	pgerrcode.ExclusionViolation:       {status.Conflict, "the record overlaps another"},
	pgerrcode.InsufficientPrivilege:    {status.Forbidden, "permission denied"},
}

// raisedClasses hold only for a function's own RAISE. The no_data_found of INTO STRICT may be about any row, and is more often a
// fault, as is the gateway's own failure to log in.
var raisedClasses = map[string]status.Class{
	pgerrcode.RaiseException:                    status.Validation,
	pgerrcode.NoDataFound:                       status.NotFound,
	pgerrcode.InvalidAuthorizationSpecification: status.Unauthorized,
	pgerrcode.InvalidPassword:                   status.Unauthorized,
}

// faultClasses are the classes of SQLSTATE in which PostgreSQL reports faults of the server or of the SQL. A function that
// raises one of their codes is most likely passing on an error that it caught, with PostgreSQL's message.
var faultClasses = []string{"08", "0B", "21", "24", "25", "26", "2D", "34", "38", "39", "3B", "3D", "3F", "40", "42", "53", "54", "57", "58", "F0", "HV", "P0", "XX"}

// Classify returns an error's class and a message that is safe to send. PostgreSQL's own text can hold row values, so
// only what a function's author wrote in a RAISE is passed on. own is the project's [sqlstate].
func Classify(err error, own map[string]string) (class status.Class, message string) {
	pgErr, _ := errors.AsType[*pgconn.PgError](err)
	switch {
	case errors.Is(err, ErrBusy):
		class = status.Internal // a schema's ErrorCode has nothing closer
		class.HTTP = http.StatusServiceUnavailable
		return class, ErrBusy.Error()
	case errors.Is(err, ErrIdentity):
		return status.Forbidden, ErrIdentity.Error()
	case errors.Is(err, ErrClaim):
		return status.Forbidden, ErrClaim.Error()
	case errors.Is(err, ErrLeak):
		return status.Internal, ErrLeak.Error()
	case errors.Is(err, ErrPosition):
		return status.Class{Code: request.CodeBadRequest, HTTP: http.StatusBadRequest}, ErrPosition.Error()
	case errors.Is(err, context.Canceled):
		return status.Canceled, "the request was canceled"
	case errors.Is(err, context.DeadlineExceeded):
		return timeout.class, timeout.message
	case isConnect(err):
		return status.Internal, "the database cannot be reached"
	case pgErr == nil:
		return internal.class, internal.message
	}

	m := usualMeaning(pgErr.Code, IsRaised(err))
	if class, mapped := status.Builtin(own[pgErr.Code]); mapped && class != m.class {
		m = meaning{class, "the database refused the request"}
	}
	switch {
	case m.class == status.Internal:
		m = internal
	case IsRaised(err) || pgErr.Code == pgerrcode.RaiseException:
		m.message = pgErr.Message
	}
	return m.class, m.message
}

func usualMeaning(code string, raised bool) meaning {
	if m, known := meanings[code]; known {
		return m
	}
	if class, known := raisedClasses[code]; known && (raised || code == pgerrcode.RaiseException) {
		return meaning{class: class}
	}
	isFault := pgerrcode.Name(code) != "" && slices.Contains(faultClasses, code[:2])
	switch {
	case strings.HasPrefix(code, "22"):
		return badValue
	case raised && !isFault:
		return meaning{class: status.Failed}
	}
	return internal
}

// Level is how loudly to log an error of the class.
func Level(err error, class status.Class) slog.Level {
	switch {
	case errors.Is(err, context.Canceled): // the client has gone
		return slog.LevelDebug
	case errors.Is(err, ErrBusy) || errors.Is(err, ErrIdentity):
		return slog.LevelWarn
	case class.HTTP >= 500:
		return slog.LevelError
	}
	return slog.LevelInfo
}
