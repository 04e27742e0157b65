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
	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A clientError is what a client is told about an error: its class, and a message that contains no data.
type clientError struct {
	class   status.Class
	message string
}

var (
	internalError = clientError{status.Internal, "internal error"}
	timeoutError  = clientError{status.Timeout, "the statement ran out of time"}
	badValueError = clientError{status.Validation, "a value is malformed, too long or out of range"}

	// unavailable is the class of a failure that passes. The enum ErrorCode has no better value for it.
	unavailable = func() status.Class {
		class := status.Internal
		class.HTTP = http.StatusServiceUnavailable
		return class
	}()
)

const transactionTimeout = "25P04" // added in PostgreSQL 17, and not yet in pgerrcode

var clientErrors = map[string]clientError{
	pgerrcode.QueryCanceled:            timeoutError,
	transactionTimeout:                 timeoutError,
	pgerrcode.NotNullViolation:         {status.Validation, "a required value is missing"},
	pgerrcode.CheckViolation:           {status.Validation, "a value is not allowed"},
	pgerrcode.WithCheckOptionViolation: {status.Validation, "a value is not allowed"},
	pgerrcode.UniqueViolation:          {status.Conflict, "a value that must be unique is already in use"},
	pgerrcode.ForeignKeyViolation:      {status.Conflict, "a related record is missing, or still in use"},
	pgerrcode.RestrictViolation:        {status.Conflict, "a related record is missing, or still in use"},
	pgerrcode.ExclusionViolation:       {status.Conflict, "the record overlaps another"},
	pgerrcode.InsufficientPrivilege:    {status.Forbidden, "permission denied"},
}

// raisedClasses apply only when a function raises the code itself. When PostgreSQL does, it is more likely a bug: the
// no_data_found of INTO STRICT can be about any row, and a failed login is the gateway's own.
var raisedClasses = map[string]status.Class{
	pgerrcode.RaiseException:                    status.Validation,
	pgerrcode.NoDataFound:                       status.NotFound,
	pgerrcode.InvalidAuthorizationSpecification: status.Unauthorized,
	pgerrcode.InvalidPassword:                   status.Unauthorized,
}

// internalClasses are the SQLSTATE classes that PostgreSQL uses for errors in the server or in the SQL, each given by one
// of its codes. A function that raises such a code is most likely passing on an error that it caught, with PostgreSQL's
// message.
var internalClasses = []string{
	pgerrcode.ConnectionException, pgerrcode.InvalidTransactionInitiation, pgerrcode.CardinalityViolation,
	pgerrcode.InvalidCursorState, pgerrcode.InvalidTransactionState, pgerrcode.InvalidSQLStatementName,
	pgerrcode.InvalidTransactionTermination, pgerrcode.InvalidCursorName, pgerrcode.ExternalRoutineException,
	pgerrcode.ExternalRoutineInvocationException, pgerrcode.SavepointException, pgerrcode.InvalidCatalogName,
	pgerrcode.InvalidSchemaName, pgerrcode.TransactionRollback, pgerrcode.SyntaxErrorOrAccessRuleViolation,
	pgerrcode.InsufficientResources, pgerrcode.ProgramLimitExceeded, pgerrcode.OperatorIntervention,
	pgerrcode.SystemError, pgerrcode.ConfigFileError, pgerrcode.FDWError, pgerrcode.PLpgSQLError, pgerrcode.InternalError,
}

// Classify returns an error's class and a message that is safe to send to a client. PostgreSQL's own messages can
// contain row values, so a message is passed on only if a function's author wrote it in a RAISE. overrides is the
// project's [sqlstate] table.
func Classify(err error, overrides map[string]string) (class status.Class, message string) {
	pgErr, _ := errors.AsType[*pgconn.PgError](err)
	switch {
	case errors.Is(err, ErrBusy):
		return unavailable, ErrBusy.Error()
	case errors.Is(err, capacity.ErrMemory):
		return unavailable, capacity.ErrMemory.Error()
	case errors.Is(err, ErrUnreachable):
		return unavailable, ErrUnreachable.Error()
	case errors.Is(err, ErrIdentity):
		return status.Forbidden, ErrIdentity.Error()
	case errors.Is(err, ErrClaim):
		return status.Forbidden, ErrClaim.Error()
	case errors.Is(err, ErrLeak):
		return status.Internal, ErrLeak.Error()
	case errors.Is(err, ErrStale):
		return status.Internal, ErrStale.Error()
	case errors.Is(err, ErrPosition):
		return status.Class{Code: request.CodeBadRequest, HTTP: http.StatusBadRequest}, ErrPosition.Error()
	case errors.Is(err, context.Canceled):
		return status.Canceled, "the request was canceled"
	case errors.Is(err, context.DeadlineExceeded):
		return timeoutError.class, timeoutError.message
	case isConnectError(err):
		return status.Internal, ErrUnreachable.Error()
	case pgErr == nil || errors.Is(err, ErrServerRole):
		return internalError.class, internalError.message
	}

	m := defaultClientError(pgErr.Code, IsRaised(err))
	word, _, _ := strings.Cut(overrides[pgErr.Code], ":")
	override, ok := status.Builtin(word)
	if ok && override != m.class {
		m = clientError{override, "the database refused the request"}
	}
	switch {
	case m.class == status.Internal:
		m = internalError
	case IsRaised(err) || pgErr.Code == pgerrcode.RaiseException:
		m.message = pgErr.Message
	}
	return m.class, m.message
}

func defaultClientError(code string, raised bool) clientError {
	if m, known := clientErrors[code]; known {
		return m
	}
	if class, known := raisedClasses[code]; known && (raised || code == pgerrcode.RaiseException) {
		return clientError{class: class}
	}
	isInternal := pgerrcode.Name(code) != "" && slices.ContainsFunc(internalClasses, func(class string) bool { return inClass(code, class) })
	switch {
	case inClass(code, pgerrcode.DataException):
		return badValueError
	case raised && !isInternal:
		return clientError{class: status.Failed}
	}
	return internalError
}

// Level returns the level at which to log an error of the given class.
func Level(err error, class status.Class) slog.Level {
	switch {
	case errors.Is(err, context.Canceled): // the client has disconnected
		return slog.LevelDebug
	case errors.Is(err, ErrBusy) || errors.Is(err, capacity.ErrMemory) || errors.Is(err, ErrIdentity):
		return slog.LevelWarn
	case class.HTTP >= 500:
		return slog.LevelError
	}
	return slog.LevelInfo
}
