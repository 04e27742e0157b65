// Package mutation runs a mutation operation and writes its data. It knows no transport.
//
// [Mutator.Run] splits the operation's root fields into groups, one for each transaction. It runs the groups in order
// (group.go), which gives each field an outcome (outcome.go), and then writes the outcomes as GraphQL (response.go).
//
// An outcome is always true. A success is reported only after PostgreSQL has acknowledged COMMIT. A failure means that
// nothing was committed, unless the mutation is declared with on_failure = "commit". If the answer to COMMIT is lost, the
// outcome is OUTCOME_UNKNOWN.
package mutation

import (
	"context"
	"log/slog"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/events/audit"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/resolvers"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// Config is what a Mutator needs.
type Config struct {
	Schema    *schema.Schema
	Readable  *selection.Readable
	DB        *postgres.DB
	Watch     *watch.Watcher
	Log       *slog.Logger
	Resolvers *resolvers.Set // nil if there are none
	Audit     *audit.Log     // nil if there is none

	// Before and After run in the transaction, around each root field. Either may be nil.
	Before, After Hook
	// Details names the parts of PostgreSQL's errors that clients may see.
	Details postgres.Details
	// Sign signs the claims that a login function returns.
	Sign func(claims string) (token string, err error)
	// Secret is known only to servers that can sign the same tokens. It is nil if the server signs none.
	Secret []byte
	// PipelineCommits is runtime.Options.PipelineCommits.
	PipelineCommits bool
}

// Mutator runs mutation operations. It is safe for concurrent use.
type Mutator struct {
	Config
	changes *changes.Deriver
	sources map[string]*source // by type name, for the types whose entities can be read by id

	// required has, for each declared mutation that returns a plain value, the fields that its result must have.
	required map[*artifact.Operation]*selection.Field
	// errorFields has, for each typed error, the fields that its metadata must have.
	errorFields map[string]*selection.Set
	// commitConditions has, for each form of mutation_response, the SQL condition under which a pipelined call commits.
	commitConditions map[artifact.Result]string
	recorders        map[*artifact.Operation]recorder // of the mutations that have events
	// keepForAudit has, for each form of mutation_response, the further column of a pipelined call. It is nil without an audit log.
	keepForAudit map[artifact.Result]string
	// neededRead says whether each mutation's last success had to read its entity; see readahead.go.
	neededRead map[*artifact.Operation]*atomic.Bool
	// unpipelined is the set of *artifact.Operation whose function has turned out not to work in a pipelined call.
	unpipelined sync.Map
}

// New returns a Mutator.
func New(c Config) *Mutator {
	s := c.Schema
	return &Mutator{
		Config:       c,
		changes:      changes.New(s),
		sources:      newSources(s, c.Readable.Whole),
		required:     requiredFields(s, c.Readable.Whole),
		errorFields:  errorFields(s, c.Readable.Whole),
		recorders:    newRecorders(s),
		keepForAudit: keepForAudit(s),
		neededRead:   newNeededRead(s),
		commitConditions: map[artifact.Result]string{
			artifact.StatusResponse: sqlgen.CommitCondition(s, artifact.StatusResponse),
			artifact.FlagsResponse:  sqlgen.CommitCondition(s, artifact.FlagsResponse),
		},
	}
}

// An operation is the state of one call of Run.
type operation struct {
	*Mutator
	req       *request.Request
	session   *postgres.Session
	memory    *capacity.Account // the response's
	variables input.Object
	fields    []field           // one for each root field, including __typename
	outcomes  []request.Outcome // of the fields that have been reached
	audit     *audit.Request    // nil without an audit log
}

// Run runs a mutation operation and appends its data to w. If atomic is set, all root fields share one transaction.
// Otherwise each has its own.
func (m *Mutator) Run(ctx context.Context, w *render.Writer, req *request.Request, ex *plan.Execution, atomic bool) (res request.Result) {
	op := &operation{Mutator: m, req: req, session: postgres.NewSession(req), memory: w.Memory, variables: ex.Variables}
	defer func() {
		// Only this function knows whether anything was committed before a panic.
		if value := recover(); value != nil {
			res = op.panicResult(ctx, value)
		}
		res.Mutations, res.Committed, res.ReadAfter = op.outcomes, op.session.Committed, op.session.Written
		op.finishAudit(ctx, &res)
	}()

	mutations := op.addFields(ex.Steps)
	op.startAudit(ctx)
	groupSize := 1
	if atomic {
		if err := checkAtomic(mutations); err != nil {
			return request.Rejected(err)
		}
		groupSize = max(1, len(mutations))
	}
	for fields := range slices.Chunk(mutations, groupSize) {
		g := group{operation: op, fields: fields, key: op.newIdempotency(fields[0].index)}
		g.run(ctx)
		if err := g.recordOutcomes(); err != nil {
			return request.Rejected(err)
		}
	}
	return op.writeData(ctx, w, ex.Root)
}

// addFields makes a field of each step, and returns the fields that are mutations, which are all but __typename.
func (op *operation) addFields(steps []plan.Step) []*field {
	op.fields = make([]field, len(steps))
	mutations := make([]*field, 0, len(steps))
	for i, step := range steps {
		op.fields[i] = field{Step: step, index: i}
		if step.Operation != nil {
			op.fields[i].hasResolver = op.Schema.HasResolver(step.Operation)
			mutations = append(mutations, &op.fields[i])
		}
	}
	return mutations
}

// keep charges for a part of the response that is kept until it is written, and makes room to write it. It is called before COMMIT,
// so that a mutation which does not fit is rolled back.
func (op *operation) keep(size int) error {
	if op.memory.Charge(size) && op.memory.Need(2*size) {
		return nil
	}
	return op.session.Fail(capacity.ErrMemory)
}

// checkAtomic rejects a @transaction with a mutation that commits its failures. Otherwise a client could try a password,
// and then roll back the record of the attempt.
func checkAtomic(fields []*field) *request.Error {
	for _, f := range fields {
		if f.Operation.CommitOnFailure {
			return request.Errorf(request.CodeValidationFailed,
				"%s commits its failures, and so cannot be part of a @transaction; send it without that directive",
				f.Operation.Name).At(f.Field.Node.Position)
		}
	}
	return nil
}

// panicResult logs a recovered panic, and returns the operation's result.
func (op *operation) panicResult(ctx context.Context, value any) request.Result {
	op.logPanic(ctx, value)
	code, message := status.Internal.Code, "internal error"
	if op.session.Committed {
		code, message = status.OutcomeUnknown.Code, "internal error, after some of the request had taken effect"
	}
	return request.Refused(request.Refuse(status.Internal.HTTP, code, message))
}

func (m *Mutator) logPanic(ctx context.Context, value any) {
	m.Log.ErrorContext(ctx, "panic", "error", value, "stack", string(debug.Stack()))
}
