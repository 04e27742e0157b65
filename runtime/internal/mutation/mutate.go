// Package mutation is the one pipeline that every mutation goes through. It knows no transport.
//
// Its outcomes never lie. A success is returned only after COMMIT has been acknowledged. A failure means that nothing
// was committed, unless the mutation asked for on_failure = "commit". When the answer to COMMIT is lost, the outcome
// says that it is unknown.
package mutation

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

const (
	maxAttempts = 5
	backoff     = 10 * time.Millisecond // doubles with each attempt
)

// Pipeline runs mutations. It is safe for concurrent use.
type Pipeline struct {
	Options
	schema   *schema.Schema
	db       *postgres.DB
	watch    *watch.Watcher
	log      *slog.Logger
	sources  map[string]*source // by type, for those that have one
	changes  *changes.Deriver
	promised map[*artifact.Operation]*selection.Field // of the declared mutations that return a value
	verdicts map[artifact.Result]string
	unjudged sync.Map // the operations whose function has been found not to suit a verdict
}

// Options are what the embedding program adds.
type Options struct {
	// Before and After, either of which may be nil, run in the transaction around each call. The first has no outcome.
	Before, After Hook
	Details       postgres.Details
	Sign          func(claims string) (token string, err error)
	// Secret is known only to servers that can sign the same tokens. It is nil if none are signed.
	Secret []byte
	// PipelineCommits is runtime's option of that name.
	PipelineCommits bool
}

// A Hook may refuse a call with a failure, or with an error to be explained. Either rolls it back.
type Hook func(ctx context.Context, call Call, o *Outcome) (refusal *Outcome, err error)

// New returns a pipeline. whole is selection.Whole of the schema.
func New(s *schema.Schema, whole map[string]*selection.Set, db *postgres.DB, watcher *watch.Watcher, log *slog.Logger, opts Options) *Pipeline {
	verdicts := map[artifact.Result]string{}
	for _, result := range []artifact.Result{artifact.StatusResponse, artifact.FlagsResponse} {
		verdicts[result] = sqlgen.Verdict(s, result)
	}
	return &Pipeline{Options: opts, schema: s, db: db, watch: watcher, log: log, sources: newSources(s, whole), changes: changes.New(s),
		promised: newPromises(s, whole), verdicts: verdicts}
}

// Call is a mutation and its coerced arguments.
type Call struct {
	Operation *artifact.Operation
	Args      input.Object
	Wanted
	// Resolve, if set, is Go code that stands for the function.
	Resolve func(context.Context) render.Rendered

	statement sqlgen.Statement
}

// A Unit is the calls of one transaction, in their order. One call's failure undoes them all, so a mutation that commits its
// failures must be alone.
type Unit struct {
	Session *postgres.Session
	Calls   []Call
	Once    *Once // nil without an idempotency key

	catalog *watch.State
}

// Run returns an outcome for each call. Where u.Once has come to hold an answer, that stands for them.
func (p *Pipeline) Run(ctx context.Context, u Unit) []*Outcome {
	if at, err := p.consultCatalog(ctx, &u); err != nil {
		return abort(len(u.Calls), at, p.explain(ctx, u.Calls[max(at, 0)].Operation, err))
	}
	try, verdict := p.attempt, ""
	if p.pipelines(u) {
		try, verdict = p.pipelined, p.verdicts[u.Calls[0].Operation.Call.Result]
	}
	for i := range u.Calls {
		if refusal := p.prepare(u.Session.Claims, &u.Calls[i], verdict); refusal != nil {
			return p.remember(ctx, u, abort(len(u.Calls), i, refusal))
		}
	}
	for attempt := 1; ; attempt++ {
		outcomes, at, err := try(ctx, u)
		if err == nil {
			return p.remember(ctx, u, outcomes)
		}
		again := postgres.IsContended(err) && u.Session.Tx == nil || postgres.IsStalePlan(err)
		if !again || errors.Is(err, errUnknown) || attempt == maxAttempts || !sleep(ctx, rand.N(backoff<<attempt)) {
			return p.remember(ctx, u, abort(len(u.Calls), at, p.explain(ctx, u.Calls[max(at, 0)].Operation, err)))
		}
	}
}

// consultCatalog gives the unit the state of the database. With an error it returns the index of the call to blame, or -1.
func (p *Pipeline) consultCatalog(ctx context.Context, u *Unit) (at int, err error) {
	u.catalog, err = p.watch.Current(ctx)
	if err != nil || len(u.catalog.Leaks) == 0 {
		return -1, err
	}
	for i, call := range u.Calls {
		reads := []sqlgen.Read{{Target: call.Operation.CaptureName()}}
		if t := p.schema.Types[call.Operation.Returns.Named()]; t != nil && t.Source != nil {
			reads = append(reads, sqlgen.Read{Target: t.Source.Relation})
		}
		if err := u.catalog.Refuse(reads...); err != nil {
			return i, err
		}
	}
	return -1, nil
}

// prepare fills in the claims and writes the statement, or returns why it cannot.
func (p *Pipeline) prepare(claims string, call *Call, verdict string) *Outcome {
	if call.Resolve != nil {
		return nil
	}
	args, refusal := access.Inject(p.schema, call.Operation, call.Args, claims)
	if refusal != "" {
		return Failure(status.Unauthorized, refusal)
	}
	var bad *input.Error
	call.Args = args
	call.statement, bad = sqlgen.Call(p.schema, call.Operation, args, verdict)
	if bad == nil {
		return nil
	}
	refusal = access.Blame(call.Operation, bad)
	if refusal != "" {
		return Failure(status.Unauthorized, refusal)
	}
	return badInput(bad)
}

// attempt is one transaction from start to end. With an error it returns the index of the call to blame, or -1 for all.
func (p *Pipeline) attempt(ctx context.Context, u Unit) ([]*Outcome, int, error) {
	tx := p.begin(u, postgres.ReadWrite)
	defer tx.end(ctx)
	if answered, err := u.Once.claim(ctx, tx); answered || err != nil {
		return nil, -1, err
	}

	calls, outcomes := u.Calls, make([]*Outcome, len(u.Calls))
	for i, call := range calls {
		if call.Operation.AutoCascade {
			p.startCapture(ctx, tx)
		}
		if refusal, err := callHook(ctx, tx, p.Before, call, nil); refusal != nil || err != nil {
			return abort(len(calls), i, refusal), i, err
		}
		tx.last = i == len(calls)-1 && !tx.borrowed()
		owner := captureEnds(calls, i)
		o, record, err := p.call(ctx, tx, call, owner >= 0)
		if err != nil {
			return nil, i, err
		}
		outcomes[i] = o
		if !o.Class.OK() && !call.Operation.CommitOnFailure {
			return abort(len(calls), i, o), i, p.finish(ctx, tx, call, o)
		}
		if owner >= 0 {
			tx.capturing, tx.records = false, false
			p.derive(calls[owner].Operation, outcomes[owner], record)
		}
		if !o.Class.OK() {
			continue
		}
		if err := p.complete(ctx, tx, &calls[i], o); err != nil {
			return nil, i, err
		}
		var refusal *Outcome
		if owner >= 0 && p.After != nil {
			refusal, err = p.afterCapture(ctx, tx, call, o, calls[owner].Operation, outcomes[owner])
		} else {
			refusal, err = callHook(ctx, tx, p.After, call, o)
		}
		if refusal != nil || err != nil {
			return abort(len(calls), i, refusal), i, err
		}
	}
	// Last, so that relationships show all of the transaction, and each cascade is whole.
	for i, call := range calls {
		access.Restrict(p.schema, tx.session.Role, outcomes[i].Cascade)
		finish := p.finish
		if outcomes[i].Returned && !outcomes[i].Class.OK() {
			finish = p.finishKeptFailure
		}
		if err := finish(ctx, tx, call, outcomes[i]); err != nil {
			return nil, i, err
		}
	}
	return outcomes, -1, u.Once.commit(ctx, tx, outcomes)
}

func (p *Pipeline) begin(u Unit, access postgres.Access) *transaction {
	return &transaction{db: p.db, session: u.Session, catalog: u.catalog, access: access, timeout: p.schema.StatementTimeout()}
}

// call returns the outcome of a call and, if it is the last of a capture that records, the record.
func (p *Pipeline) call(ctx context.Context, tx *transaction, call Call, endsCapture bool) (_ *Outcome, record row, _ error) {
	var finish []sqlgen.Statement
	if endsCapture {
		finish = p.finishCapture(tx)
	}
	if call.Resolve != nil {
		return resolve(ctx, tx, call, finish)
	}
	start := tx.takeStart()
	results, err := tx.query(ctx, slices.Concat(start, []sqlgen.Statement{call.statement}, finish)...)
	if err != nil {
		return nil, nil, err
	}
	if finish != nil {
		record = results[len(results)-1][0]
	}
	o, err := p.interpret(ctx, tx.catalog, call.Operation, results[len(start)])
	return o, record, err
}

// abort returns the outcomes of n calls that did not take effect because of the one at culprit, or -1 for all alike.
func abort(n, culprit int, cause *Outcome) []*Outcome {
	outcomes := make([]*Outcome, n)
	for i := range outcomes {
		outcomes[i] = cause
		if culprit >= 0 && i != culprit {
			outcomes[i] = Failure(status.RolledBack, "another mutation of the transaction failed, so this one has no effect")
		}
	}
	return outcomes
}

// explain logs a database error and returns what the client is told.
func (p *Pipeline) explain(ctx context.Context, op *artifact.Operation, err error) *Outcome {
	if bad, ok := errors.AsType[*input.Error](err); ok && !errors.Is(err, errEntity) {
		return badInput(bad)
	}
	class, message := postgres.Classify(err, p.schema.Policy.SQLStates)
	unfit, _ := errors.AsType[*request.Error](err)
	switch {
	case unfit != nil:
		class, message = status.Class{Word: status.Internal.Word, Code: unfit.Extensions.Code, HTTP: status.Internal.HTTP}, unfit.Message+"; the mutation has no effect"
	case errors.Is(err, errUnknown):
		class, message = status.OutcomeUnknown, "the database's answer to COMMIT was lost; the mutation may or may not have taken effect"
	case errors.Is(err, errEntity) && class == status.Validation && !postgres.IsRaised(err):
		class, message = status.Internal, "internal error"
	}
	p.log.Log(ctx, postgres.Level(err, class), "mutation failed", "mutation", op.Name, "code", class.Code, "error", err)
	o := Failure(class, message)
	o.Cause, o.Details = err, p.Details.Of(err)
	if o.Details != nil {
		metadata, _ := json.Marshal(o.Details) // only strings
		o.Metadata = string(metadata)
	}
	return o
}

// sleep reports false if the context ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
