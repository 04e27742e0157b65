package database

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/otel/trace"

	"github.com/fraiseql-go/fraiseql/runtime/internal/dberr"
)

// A step is one statement of a round trip.
type step struct {
	kind kind
	sql  string
	args []any
}

// A kind says what becomes of a step's result.
type kind int

const (
	wanted   kind = iota // Next returns it
	control              // it is passed over, as are the rest
	identity             // its parameters are the session's
	caughtUp
	previous // the settings to put back
	plan     // the EXPLAIN of the next step
)

// results is the part of pgx.BatchResults that a pipeline has too.
type results interface {
	Query() (pgx.Rows, error)
	Close() error
}

// A flight is a round trip that has been sent.
type flight struct {
	ctx     context.Context // nil when there is none
	results results         // nil for a lone statement
	at      int             // how many steps have been handed out or passed over
	rows    rows
	err     error
	span    trace.Span
	unwatch func() (ended error)
}

// Queue adds a statement to the next round trip. Each argument is a string or nil. calls says that it runs a function of
// the user's, which explaining it then must not.
func (c *Conn) Queue(sql string, args []any, calls bool) {
	if c.session.Explain {
		c.queueExplain(sql, args, calls)
	}
	c.own = c.own || len(sql) > maxKeptByPgx
	c.steps = append(c.steps, step{wanted, sql, args})
}

// Control adds a statement whose result Next passes over.
func (c *Conn) Control(sql string) { c.steps = append(c.steps, step{kind: control, sql: sql}) }

// Send starts the round trip. Any error comes with the rows, and from Finish.
func (c *Conn) Send(ctx context.Context) {
	if c.access == ReadOnly && c.loan == nil {
		c.Control("COMMIT")
	}
	c.send(ctx)
}

func (c *Conn) send(ctx context.Context) {
	c.flight = flight{err: cmp.Or(c.checkOpen(), ctx.Err())}
	c.begun = true
	ctx, c.span = c.startSpan(ctx, c.steps)
	c.ctx, c.unwatch = c.watch(ctx)
	switch {
	case c.err != nil || len(c.steps) == 0:
	case c.own:
		c.results = startPipeline(c.ctx, c.conn, &c.session.Identity, c.steps)
	case len(c.steps) > 1 || c.access != Lone:
		c.results = c.conn.SendBatch(c.ctx, batchOf(c.steps))
	}
}

func batchOf(steps []step) *pgx.Batch {
	batch := &pgx.Batch{}
	for _, s := range steps {
		batch.Queue(s.sql, s.args...)
	}
	return batch
}

// Next returns the rows of the next statement that was queued, whose Err reports any failure. They are good until the
// next call.
func (c *Conn) Next() pgx.Rows {
	for c.closeRows(); c.err == nil && c.at < len(c.steps); c.closeRows() {
		s := &c.steps[c.at]
		c.at++
		c.rows = rows{conn: c, kind: s.kind}
		if c.results != nil {
			c.rows.Rows, _ = c.results.Query()
		} else {
			c.rows.Rows, _ = c.conn.Query(c.ctx, s.sql, s.args...)
		}
		switch s.kind {
		case wanted:
			return &c.rows
		case previous:
			c.loan.remember(&c.rows)
		case plan:
			c.recordPlan(c.steps[c.at].sql, &c.rows)
		}
	}
	return failedRows(cmp.Or(c.err, errNoMore))
}

var errNoMore = errors.New("no more statements were sent")

func failedRows(err error) pgx.Rows {
	rows, _ := pgx.FailedBatchResults(&pgx.Batch{}, err).Query()
	return rows
}

func (c *Conn) closeRows() {
	if c.rows.Rows != nil {
		c.rows.Close()
		c.err, c.rows.Rows = c.rows.Err(), nil
	}
}

// Finish reads what is left of the round trip, if there is one, and returns its first error.
func (c *Conn) Finish() error {
	if c.ctx == nil {
		return nil
	}
	for c.closeRows(); c.err == nil && c.at < len(c.steps); c.closeRows() {
		if c.steps[c.at].kind == control && c.at == len(c.steps)-1 && c.results != nil {
			break // Close reads it for less
		}
		c.Next()
	}
	err := c.err
	if c.results != nil {
		err = cmp.Or(err, c.results.Close())
	} else if err != nil && len(c.steps) > 0 {
		closeUnparsed(c.ctx, c.conn, c.steps[0].sql, err)
	}
	ended := c.unwatch()
	endSpan(c.span, err)
	if c.access == Final && c.results != nil {
		err = c.concluded(err, ended)
	}
	c.steps, c.flight = c.steps[:0], flight{}
	return err
}

// rows tell a statement's own failure from that of its circumstances.
type rows struct {
	pgx.Rows
	conn *Conn
	kind kind
}

func (r *rows) Err() error {
	switch c, err := r.conn, r.Rows.Err(); {
	case err == nil || c.ctx.Err() != nil || dberr.StalePlan(err):
		return err
	case c.onReplica && (r.kind == caughtUp || r.kind == identity || dberr.ReplicaAtFault(err)):
		return c.leaveReplica(err)
	case r.kind == identity && dberr.Refused(err) && !dberr.Canceled(err):
		// Not wrapped, or it would be taken for an error in an argument.
		return fmt.Errorf("%w: %s", dberr.ErrIdentity, err.Error())
	default:
		return err
	}
}
