// Package mutate is the one pipeline that every mutation goes through. It knows no transport.
//
// Its outcomes never lie. A success is returned only after COMMIT has been acknowledged. A failure means that nothing
// was committed, unless the mutation asked for on_failure = "commit". When the answer to COMMIT is lost, the outcome
// says that it is unknown.
package mutate

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/internal/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/database"
	"github.com/fraiseql-go/fraiseql/runtime/internal/dberr"
	"github.com/fraiseql-go/fraiseql/runtime/internal/gqlerr"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

const (
	maxAttempts = 5
	backoff     = 10 * time.Millisecond // doubles with each attempt
)

// Pipeline runs mutations. It is safe for concurrent use.
type Pipeline struct {
	schema   *schema.Schema
	db       *database.DB
	log      *slog.Logger
	sources  map[string]*source // by type, for those that have one
	changes  *changes.Deriver
	promised map[*artifact.Operation]*selection.Field // of the declared mutations that return a value
}

// New returns a pipeline. whole is selection.Whole of the schema.
func New(s *schema.Schema, whole map[string]*selection.Set, db *database.DB, log *slog.Logger) *Pipeline {
	return &Pipeline{s, db, log, newSources(s, whole), changes.New(s), newPromises(s, whole)}
}

// Call is a mutation and its coerced arguments.
type Call struct {
	Operation *artifact.Operation
	Args      input.Object
	Wanted
}

// Run runs one mutation in a transaction of its own.
func (p *Pipeline) Run(ctx context.Context, call Call) *Outcome {
	return p.run(ctx, []Call{call}, call.Operation.CommitOnFailure)[0]
}

// RunAll runs the mutations in order in one transaction. If one fails, so do all, whatever its on_failure says.
func (p *Pipeline) RunAll(ctx context.Context, calls []Call) []*Outcome {
	return p.run(ctx, calls, false)
}

func (p *Pipeline) run(ctx context.Context, calls []Call, commitOnFailure bool) []*Outcome {
	statements := make([]sqlgen.Statement, len(calls))
	for i, call := range calls {
		if claim := sqlgen.MissingClaim(call.Operation); claim != "" {
			return abort(len(calls), i, failure(status.Unauthorized, "the request lacks the claim "+claim))
		}
		var bad *input.Error
		if statements[i], bad = sqlgen.Call(p.schema, call.Operation, call.Args); bad != nil {
			return abort(len(calls), i, badInput(bad))
		}
	}
	for attempt := 1; ; attempt++ {
		outcomes, at, err := p.attempt(ctx, calls, statements, commitOnFailure)
		if err == nil {
			return outcomes
		}
		again := dberr.Contended(err) && !borrowed(ctx) || dberr.StalePlan(err)
		if !again || errors.Is(err, errUnknown) || attempt == maxAttempts || !sleep(ctx, rand.N(backoff<<attempt)) {
			return abort(len(calls), at, p.explain(ctx, calls[max(at, 0)].Operation, err))
		}
	}
}

// attempt is one transaction from start to end. With an error it returns the index of the call to blame, or -1 for all.
func (p *Pipeline) attempt(ctx context.Context, calls []Call, statements []sqlgen.Statement, commitOnFailure bool) ([]*Outcome, int, error) {
	tx := &transaction{db: p.db, timeout: p.schema.StatementTimeout()}
	defer tx.end(ctx)

	outcomes := make([]*Outcome, len(calls))
	for i, call := range calls {
		tx.last = i == len(calls)-1 && !borrowed(ctx)
		batch, at := p.captured(calls, i, statements[i], tx.last)
		results, err := tx.query(ctx, batch...)
		if err != nil {
			return nil, i, err
		}
		outcome, err := p.interpret(ctx, call.Operation, results[at])
		if err != nil {
			return nil, i, err
		}
		if outcomes[i] = outcome; !outcome.Class.OK() && !commitOnFailure {
			return abort(len(calls), i, outcome), i, p.finish(ctx, tx, call, outcome)
		}
		if owner := captureEnds(calls, i); owner >= 0 {
			p.derive(calls[owner].Operation, outcomes[owner], results[at+1][0])
		}
		if outcome.Class.OK() {
			if err := p.complete(ctx, tx, call.Operation, outcome); err != nil {
				return nil, i, err
			}
		}
	}
	// Last, so that relationships show all of the transaction, and each cascade is whole.
	for i, call := range calls {
		if err := p.finish(ctx, tx, call, outcomes[i]); err != nil {
			return nil, i, err
		}
	}
	return outcomes, -1, tx.commit(ctx)
}

// abort returns the outcomes of n calls that did not take effect because of the one at culprit, or -1 for all alike.
func abort(n, culprit int, cause *Outcome) []*Outcome {
	outcomes := make([]*Outcome, n)
	for i := range outcomes {
		if outcomes[i] = cause; culprit >= 0 && i != culprit {
			outcomes[i] = failure(status.RolledBack, "another mutation of the transaction failed, so this one has no effect")
		}
	}
	return outcomes
}

// explain logs a database error and returns what the client is told.
func (p *Pipeline) explain(ctx context.Context, op *artifact.Operation, err error) *Outcome {
	if bad, ok := errors.AsType[*input.Error](err); ok && !errors.Is(err, errEntity) {
		return badInput(bad)
	}
	class, message := dberr.Classify(err)
	unfit, _ := errors.AsType[*gqlerr.Error](err)
	switch {
	case unfit != nil:
		class, message = status.Class{Word: status.Internal.Word, Code: unfit.Extensions.Code, HTTP: status.Internal.HTTP}, unfit.Message+"; the mutation has no effect"
	case errors.Is(err, errUnknown):
		class, message = status.OutcomeUnknown, "the database's answer to COMMIT was lost; the mutation may or may not have taken effect"
	case errors.Is(err, errEntity) && class == status.Validation:
		class, message = status.Internal, "internal error"
	}
	p.log.Log(ctx, dberr.Level(err, class), "mutation failed", "mutation", op.Name, "code", class.Code, "error", err)
	return failure(class, message)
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
