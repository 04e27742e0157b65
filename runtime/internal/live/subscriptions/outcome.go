package subscriptions

import (
	"errors"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// maxTransientFailures is how many reads in a row may fail for a transient reason, such as a restart of the database,
// before the error is sent to subscribers. Most clients end a subscription at its first error.
const maxTransientFailures = 30

// An outcome says how a read ended, and so whether and when it is worth making again. If a read has several errors, the greatest
// of their outcomes counts.
type outcome int

const (
	succeeded   outcome = iota
	failed              // it fails the same way until the data or the catalog changes
	refused             // the server did not send it, because of the catalog; it is polled, which costs the database nothing
	unavailable         // the database could not answer; it is polled
	timedOut            // as unavailable, but the subscription ends once the error has been sent
	permanent           // it is over a limit, or the request itself is wrong; the subscription ends
	unshareable         // its proof could not be checked, so other members must not see its errors; it is polled
)

func (o outcome) isTransient() bool { return o == unavailable || o == timedOut || o == unshareable }

// badRequestCodes are those of the errors in a subscription's arguments or in its caller's claims, where the server finds them itself.
var badRequestCodes = []string{request.CodeBadInput, status.Validation.Code, status.Unauthorized.Code, status.Forbidden.Code}

// outcomeOf returns the outcome of a read that has these errors.
func outcomeOf(errs []*request.Error) (worst outcome) {
	for _, err := range errs {
		each, code := failed, err.Extensions.Code
		switch {
		case code == request.CodeLimitExceeded || err.Cause == nil && slices.Contains(badRequestCodes, code):
			each = permanent
		case code == status.Timeout.Code:
			each = timedOut
		case errors.Is(err.Cause, postgres.ErrLeak):
			each = refused
		case code == status.Internal.Code && err.Cause != nil && !wouldRepeat(err.Cause):
			each = unavailable
		}
		worst = max(worst, each)
	}
	return worst
}

// wouldRepeat reports whether PostgreSQL refused a statement because of the statement or the data, and not because of its own state.
func wouldRepeat(err error) bool {
	pgErr, _ := errors.AsType[*pgconn.PgError](err)
	if !postgres.IsRefused(err) || postgres.IsStalePlan(err) {
		return false
	}
	transientClasses := []func(string) bool{
		pgerrcode.IsTransactionRollback, pgerrcode.IsInsufficientResources, pgerrcode.IsObjectNotInPrerequisiteState,
		pgerrcode.IsOperatorIntervention, pgerrcode.IsSystemError, pgerrcode.IsInternalError,
	}
	return !slices.ContainsFunc(transientClasses, func(is func(string) bool) bool { return is(pgErr.Code) })
}

// mayQuoteDatabase reports whether a result with these errors may reveal what the read's caller can see. It cannot if the
// database gave no answer.
func mayQuoteDatabase(errs []*request.Error) bool {
	return len(errs) == 0 || slices.ContainsFunc(errs, func(err *request.Error) bool {
		isOutage := err.Extensions.Code == status.Internal.Code || err.Extensions.Code == status.Timeout.Code
		return !isOutage || err.Cause == nil || postgres.IsRefused(err.Cause)
	})
}
