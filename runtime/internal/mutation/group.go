package mutation

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

const (
	maxAttempts = 5
	backoff     = 10 * time.Millisecond // doubles with each attempt
)

// A group is the root fields that share a transaction. If one fails, all are rolled back.
//
// A method that returns an error with a culprit names the field that caused it. A nil culprit means that the error belongs
// to every field alike, as that of COMMIT does.
type group struct {
	*operation
	fields      []*field
	key         *idempotency // nil without an idempotency key
	catalog     *watch.State
	projections sqlgen.Projections // those that entities are read from
	pipelined   bool               // the call and COMMIT share a round trip; see pipelined.go
}

// run runs the group's transaction, again if that may help, and gives each field its outcome. If a response is found under
// the idempotency key, the fields may get none.
func (g *group) run(ctx context.Context) {
	valid := g.validate()
	if !valid && g.key == nil {
		return
	}
	if culprit, err := g.checkCatalog(ctx); err != nil {
		g.fail(ctx, culprit, err)
		return
	}
	if !valid {
		// An earlier request with this key may have taken effect, under looser rules or before a date in it had passed.
		g.storeFailure(ctx)
		return
	}
	if g.req.Tx == nil { // the snapshot of the embedding program's transaction may be from before a projection was filled
		g.projections = g.catalog.ProjectionsFor(g.req.Caller.Settings)
	}
	g.pipelined = g.canPipeline()
	culprit, err := g.prepare()
	if err == nil {
		for attempt := 1; ; attempt++ {
			if g.pipelined {
				culprit, err = g.transactPipelined(ctx)
			} else {
				culprit, err = g.transact(ctx)
			}
			if !g.canRetry(err) || attempt == maxAttempts || !sleep(ctx, rand.N(backoff<<attempt)) {
				break
			}
			g.prepareRetry(err)
		}
	}
	if err != nil {
		g.fail(ctx, culprit, err)
		g.storeFailure(ctx)
		return
	}
	for _, f := range g.fields {
		f.committed = g.key == nil || g.key.refusal == nil && !g.key.replayed
	}
}

// checkCatalog gets the current state of the catalog, and refuses a mutation whose function or entity would bypass
// row-level security.
func (g *group) checkCatalog(ctx context.Context) (culprit *field, err error) {
	g.catalog, err = g.Watch.Current(ctx)
	if err != nil {
		return nil, g.session.Fail(err)
	}
	if !g.catalog.RefusesAny() {
		return nil, nil
	}
	for _, f := range g.fields {
		reads := []sqlgen.Read{{Target: f.Operation.CaptureName()}}
		if t := g.Schema.Types[f.Operation.Returns.Named()]; t != nil && t.Source != nil {
			reads = append(reads, sqlgen.Read{Target: t.Source.Relation})
		}
		if err := g.catalog.Refuse(reads...); err != nil {
			return f, err
		}
	}
	return nil, nil
}

// prepare adds the arguments that come from claims, and writes the statement that calls each function.
func (g *group) prepare() (culprit *field, _ error) {
	for i, f := range g.fields {
		f.callArgs = f.Args
		if f.Operation.Relay {
			f.callArgs = f.relayInput()
		}
		if f.hasResolver {
			continue
		}
		var refusal string
		f.callArgs, refusal = access.Inject(g.Schema, f.Operation, f.callArgs, g.req.Caller.Claims)
		if refusal != "" {
			return f, failedError{newFailure(status.Unauthorized, refusal)}
		}

		var commitCondition, keepResult string
		if g.pipelined {
			commitCondition = g.commitConditions[f.Operation.Call.Result]
			keepResult = g.recorders[f.Operation].keepResult + g.keepForAudit[f.Operation.Call.Result]
		}
		f.ahead = g.planReadAhead(i)
		if f.ahead != nil {
			keepResult += sqlgen.KeepID
		}
		var bad *input.Error
		f.statement, bad = sqlgen.Call(g.Schema, f.Operation, f.callArgs, commitCondition, keepResult)
		if bad == nil {
			continue
		}
		if refusal := access.BadClaim(f.Operation, bad); refusal != "" {
			return f, failedError{newFailure(status.Unauthorized, refusal)}
		}
		return f, bad
	}
	return nil, nil
}

// transact runs the transaction once, from BEGIN to COMMIT. If it returns an error, it has rolled back.
func (g *group) transact(ctx context.Context) (culprit *field, _ error) {
	tx := g.begin(postgres.ReadWrite)
	defer tx.end(ctx)
	if done, err := g.claimKey(ctx, tx); done || err != nil {
		return nil, err
	}

	for i, f := range g.fields {
		tx.lastCall = i == len(g.fields)-1
		if f.Operation.AutoCascade {
			g.startCapture(ctx, tx)
		}
		if err := g.callHook(ctx, tx, g.Before, f, nil); err != nil {
			return f, err
		}
		owner := g.captureEndingAt(i)
		captured, err := g.call(ctx, tx, f, owner != nil)
		if err != nil {
			return f, err
		}
		if err := g.afterCall(ctx, tx, f, owner, captured); err != nil {
			return f, err
		}
	}

	// Selections are read last, so that relationships show every write of the transaction and each cascade is complete.
	for _, f := range g.fields {
		if err := g.beforeCommit(ctx, tx, f); err != nil {
			return f, err
		}
		g.recordEvents(tx, f)
		g.auditWrite(tx, f)
	}
	return nil, g.commit(ctx, tx)
}

// call calls the field's function or resolver, and sets the field's outcome. If a capture ends with this call, call also
// returns the row that the capture recorded, if any.
func (g *group) call(ctx context.Context, tx *transaction, f *field, endsCapture bool) (captured row, _ error) {
	var finish []sqlgen.Statement
	if endsCapture {
		finish = g.finishCapture(tx)
	}
	if f.hasResolver {
		return g.callResolver(ctx, tx, f, finish)
	}
	start := tx.takeCaptureStart()
	results, err := tx.query(ctx, slices.Concat(start, []sqlgen.Statement{f.statement}, finish, f.ahead.statements(tx))...)
	returned := results[len(start)]
	if returned == nil {
		f.callError = err
	}
	if err != nil && (returned == nil || f.ahead == nil) {
		return nil, err
	}
	if finish != nil {
		captured = results[len(results)-1][0]
	}
	var badResult error
	f.outcome, badResult = g.readOutcome(ctx, f.Operation, returned)
	if badResult != nil || !f.outcome.class.OK() {
		return captured, badResult
	}
	return captured, g.finishReadAhead(f, results, err)
}

// afterCall acts on a field's outcome. It turns a failure into an error, unless failures are to be committed. For a
// success, it completes the entities and calls the After hook. owner is the field whose capture has just ended, or nil.
func (g *group) afterCall(ctx context.Context, tx *transaction, f, owner *field, captured row) error {
	succeeded := f.outcome.class.OK()
	if !succeeded && !f.Operation.CommitOnFailure {
		// A function's own error type may have relationships, which must be read before the rollback.
		if err := g.readSelection(ctx, tx, f); err != nil {
			return err
		}
		return failedError{f.outcome}
	}
	if owner != nil {
		tx.capture = capture{}
		g.deriveCascade(owner, captured)
	}
	if !succeeded {
		return nil
	}
	if err := g.completeEntities(ctx, tx, f); err != nil {
		return err
	}
	if owner != nil && g.After != nil {
		return g.captureAfterHook(ctx, tx, f, owner)
	}
	return g.callHook(ctx, tx, g.After, f, f.outcome)
}

// beforeCommit removes from a field's cascade what the caller's role may not see, and reads the field's selection.
func (g *group) beforeCommit(ctx context.Context, tx *transaction, f *field) error {
	access.Restrict(g.Schema, g.req.Caller.Role, f.outcome.cascade)
	if f.outcome.isValue && !f.outcome.class.OK() {
		return g.readSelectionOfCommittedFailure(ctx, tx, f)
	}
	return g.readSelection(ctx, tx, f)
}

// canRetry reports whether running the transaction again may succeed where err ended it.
func (g *group) canRetry(err error) bool {
	if err == nil || errors.Is(err, postgres.ErrUnknown) {
		return false
	}
	// After a serialization failure or a deadlock, only the embedding program can restart its own transaction.
	return isTransient(err) && (g.req.Tx == nil || !postgres.IsContended(err))
}

// prepareRetry keeps the next attempt from reading ahead. It makes that attempt read views, if the last one failed on the table of a
// projection.
func (g *group) prepareRetry(err error) {
	for _, f := range g.fields {
		f.ahead = nil
	}
	if errors.Is(err, errProjection) {
		g.projections = nil
	}
}

// fail sets the outcomes of a group that did not commit because of err.
func (g *group) fail(ctx context.Context, culprit *field, err error) {
	logged := culprit
	if logged == nil {
		logged = g.fields[0]
	}
	cause := g.outcomeOfError(ctx, logged.Operation, err)
	g.explainViolation(cause, logged)
	g.explainBadValue(cause, logged)
	for _, f := range g.fields {
		if culprit == nil || f == culprit {
			f.outcome = cause
		} else {
			f.outcome = rolledBack()
		}
	}
}

// rolledBack returns the outcome of a field that is not to blame for the failure of its group.
func rolledBack() *outcome {
	return newFailure(status.RolledBack, "another mutation of the transaction failed, so this one has no effect")
}

// recordOutcomes adds the group's outcomes to the operation's, once the group has run. It returns an error if the whole
// request is rejected because of its idempotency key.
func (g *group) recordOutcomes() *request.Error {
	refusal := g.useStoredResponse()
	for _, f := range g.fields {
		out := request.Outcome{Name: f.Operation.Name}
		switch {
		case refusal != nil:
			out.Code = refusal.Extensions.Code
		case g.key != nil && g.key.replayed:
			out.Replayed, out.Code, out.Status = true, f.stored.Code, f.stored.Status
		default:
			out.Code, out.Status = f.outcome.class.Code, f.outcome.httpStatus
		}
		g.outcomes = append(g.outcomes, out)
	}
	return refusal
}

// sleep waits for d. It returns false if the context ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
