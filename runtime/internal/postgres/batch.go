package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"
	"go.opentelemetry.io/otel/trace"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A step is one statement of a batch.
type step struct {
	kind stepKind
	sql  string
	args []any
	// caller is whom this step and the later ones run as. It is set only in a batch for several callers; see [Conn.Chain].
	caller *request.Caller

	// These are set when the batch is sent.
	statement *statement // nil if the statement is not cached
	prepares  bool       // this step prepares the statement before running it
}

// A stepKind says what a step is for. Next returns the rows of a stepQuery, and consumes those of every other kind.
type stepKind int

const (
	stepQuery        stepKind = iota // was added by Queue
	stepControl                      // has no result of interest
	stepIdentity                     // sets the caller's role and settings, which are its parameters
	stepCaughtUp                     // fails if a replica is behind
	stepSaveSettings                 // reads the settings to restore in the embedding program's transaction
	stepExplain                      // is the EXPLAIN of the next step
	stepFormats                      // is formatsSQL
	stepReplan                       // is DISCARD PLANS
	stepServer                       // was added by BeforeCommit
	stepCommit                       // is COMMIT
	stepPosition                     // reads the WAL position after COMMIT
)

// A batch is the state of one round trip. Its statements are in Conn.steps.
type batch struct {
	commits bool // it includes COMMIT
	resets  bool // it ends by resetting the PostgreSQL session

	ctx      context.Context  // nil before Send
	pipeline *pgconn.Pipeline // nil if nothing was sent
	watch    watch

	next        int // the index of the next step to read
	rows        Rows
	tag         pgconn.CommandTag // of the last step that was read
	err         error             // the first error
	committed   bool              // the server has acknowledged COMMIT
	hasPosition bool              // the server has returned the WAL position after COMMIT

	span      trace.Span
	tracerCtx context.Context // from the pool's tracer; nil if that was not called
}

var errNoMoreSteps = errors.New("no more statements were sent")

// Queue adds a statement to the next batch. Each argument is a string or nil. callsFunction says that the statement calls
// one of the user's functions, so that EXPLAIN ANALYZE must not run it a second time.
func (c *Conn) Queue(sql string, args []any, callsFunction bool) {
	if c.session.Explain {
		c.queueExplain(sql, args, callsFunction)
	}
	c.steps = append(c.steps, step{kind: stepQuery, sql: sql, args: args})
}

// Control adds a statement whose result [Conn.Next] skips.
func (c *Conn) Control(sql string) { c.steps = append(c.steps, step{kind: stepControl, sql: sql}) }

// Send sends the queued statements. Any error is returned by [Rows.Close] and [Conn.Finish].
func (c *Conn) Send(ctx context.Context) {
	c.queueEnd()
	b := &c.batch
	b.err = cmp.Or(c.checkOpen(), ctx.Err())
	b.ctx, b.span = c.startSpan(ctx, c.steps)
	c.begun = true
	if b.err != nil || len(c.steps) == 0 {
		return
	}
	c.traceStart()
	b.watch = c.watch(b.ctx)
	b.pipeline = c.conn.PgConn().StartPipeline(context.Background()) // b.watch handles cancellation
	for _, name := range c.state.statements.evict() {
		b.pipeline.SendDeallocate(name)
	}
	for i := range c.steps {
		c.sendStep(&c.steps[i])
	}
	if err := b.pipeline.Sync(); err != nil {
		b.err = c.stepError(&step{kind: stepControl}, err)
	}
}

// queueEnd adds the statements that end a [ReadOnly] or [AutoCommit] transaction, which lasts for one batch of queries. It
// does nothing for a batch without a statement from Queue, such as one that only begins the transaction.
func (c *Conn) queueEnd() {
	if !slices.ContainsFunc(c.steps, func(s step) bool { return s.kind == stepQuery }) {
		return
	}
	switch {
	case c.access == ReadOnly && c.callerTx == nil:
		c.Control("ROLLBACK") // unlike COMMIT, this undoes a function's SET
		if c.state.dirty {
			c.queueReset()
		}
	case c.access == AutoCommit:
		c.queueCommit()
	}
}

// sendStep adds a step to the pipeline. If its statement is new, it is prepared here, after the earlier steps have set the
// caller's role and in the same round trip.
func (c *Conn) sendStep(s *step) {
	pipeline := c.batch.pipeline
	c.caller = cmp.Or(s.caller, c.caller)
	if s.kind != stepExplain {
		s.statement, s.prepares = c.state.statements.get(c.caller.Role, s.sql)
	}
	if s.prepares {
		pipeline.SendDeallocate(s.statement.name) // a batch that failed may have left it prepared
		pipeline.SendPrepare(s.statement.name, s.statement.text(), nil)
	}
	values := c.state.parameters.encode(s, c.caller)
	switch {
	case s.statement == nil:
		pipeline.SendQueryParams(s.sql, values, nil, nil, nil)
	case s.statement.description == nil, s.kind == stepQuery && !c.state.direct: // a pooler's backends may differ in the columns' types
		pipeline.SendQueryPrepared(s.statement.name, values, nil, nil)
	default:
		pipeline.SendQueryStatement(s.statement.description, values, nil, nil)
	}
}

// Next returns the rows of the next statement that [Conn.Queue] added. They are valid until the next call.
func (c *Conn) Next() *Rows {
	b := &c.batch
	_ = b.rows.Close() // Close stores any error in b.err
	for b.err == nil && b.next < len(c.steps) {
		s := &c.steps[b.next]
		b.next++
		c.caller = cmp.Or(s.caller, c.caller)
		b.rows = Rows{conn: c, step: s}
		b.rows.reader, b.rows.err = c.receive(s)
		switch s.kind {
		case stepQuery:
			return &b.rows
		case stepCaughtUp:
			c.readCaughtUp(s, &b.rows)
		case stepSaveSettings:
			c.callerTx.saveSettings(&b.rows)
		case stepExplain:
			c.readExplain(c.steps[b.next].sql, &b.rows)
		case stepFormats:
			c.readFormats(&b.rows)
		case stepPosition:
			c.readPosition(&b.rows)
		}
		err := b.rows.Close()
		if s.kind == stepReplan && err == nil {
			c.state.replannedFor = c.state.replanning
		}
		if s.kind == stepCommit {
			b.committed = err == nil && b.tag.String() == "COMMIT" // the tag is ROLLBACK if the transaction had failed
		}
	}
	b.rows = Rows{err: cmp.Or(b.err, errNoMoreSteps)}
	return &b.rows
}

// receive reads from the pipeline up to the rows of s, which must be the next step.
func (c *Conn) receive(s *step) (*pgconn.ResultReader, error) {
	for {
		result, err := c.batch.pipeline.GetResults()
		if err != nil {
			return nil, err
		}
		switch result := result.(type) {
		case *pgconn.CloseComplete:
		case *pgconn.StatementDescription:
			result.Name = s.statement.name
			s.statement.description = result
		case *pgconn.ResultReader:
			return result, nil
		default:
			return nil, fmt.Errorf("unexpected %T in a pipeline", result)
		}
	}
}

// Finish reads the rest of the batch and returns its first error. It does nothing if no batch has been sent.
func (c *Conn) Finish() error {
	b := &c.batch
	if b.ctx == nil {
		return nil
	}
	for b.err == nil && b.next < len(c.steps) {
		c.Next()
	}
	_ = b.rows.Close()

	err := b.err
	var interrupted error
	if b.pipeline != nil {
		closeErr := b.pipeline.Close()
		interrupted = b.watch.stop()
		err = contextError(b.ctx, cmp.Or(err, closeErr))
		c.forgetUnprepared()
	}
	c.traceEnd(err)
	endSpan(b.span, err)
	c.wasReset = b.resets && err == nil
	if b.commits && b.pipeline != nil {
		err = c.commitOutcome(err, interrupted)
	}
	c.steps, c.batch = c.steps[:0], batch{}
	return err
}

// forgetUnprepared removes from the cache the statements that the batch failed to prepare.
func (c *Conn) forgetUnprepared() {
	for _, s := range c.steps {
		if s.prepares && s.statement.description == nil {
			c.state.statements.remove(s.statement)
		}
	}
}
