package postgres

import (
	"cmp"
	"context"
	"errors"

	"github.com/jackc/pgx/v5/pgconn"
	"go.opentelemetry.io/otel/trace"
)

// A step is one statement of a round trip.
type step struct {
	kind kind
	sql  string
	args []any

	statement *statement // once it is sent, unless it is not to be kept
	prepares  bool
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
	formatted
	commit
	written // the position after the commit
)

// A flight is a round trip that has begun.
type flight struct {
	ctx context.Context // nil when there is none

	// With neither of these, nothing was sent.
	only     *pgconn.ResultReader // of a single statement that was prepared before
	pipeline *pgconn.Pipeline

	acknowledged, located bool // the server has answered COMMIT, and told its position

	at   int // how many steps have been handed out or passed over
	rows Rows
	err  error

	span   trace.Span
	traced context.Context // from the pool's tracer
	tag    pgconn.CommandTag
}

// Queue adds a statement to the next round trip. Each argument is a string or nil. calls says that it runs a function of
// the user's, which explaining it then must not.
func (c *Conn) Queue(sql string, args []any, calls bool) {
	if c.session.Explain {
		c.queueExplain(sql, args, calls)
	}
	c.steps = append(c.steps, step{kind: wanted, sql: sql, args: args})
}

// Control adds a statement whose result Next passes over.
func (c *Conn) Control(sql string) { c.steps = append(c.steps, step{kind: control, sql: sql}) }

// Send starts the round trip. Any error comes with the rows, and from Finish.
func (c *Conn) Send(ctx context.Context) {
	switch {
	case c.access == ReadOnly && c.loan == nil:
		c.Control("ROLLBACK") // which undoes a setting that a function has made for the session
		if c.link.used {
			c.queueCleanup()
		}
	case c.access == Final:
		c.queueCommit()
	}
	c.send(ctx)
}

func (c *Conn) send(ctx context.Context) {
	c.flight = flight{err: cmp.Or(c.checkOpen(), ctx.Err())}
	c.begun = true
	c.ctx, c.span = c.startSpan(ctx, c.steps)
	if c.err != nil || len(c.steps) == 0 {
		return
	}
	c.traceStart()
	c.watch(c.ctx)
	if err := c.transmit(); err != nil {
		c.err = c.explain(&step{kind: control}, blame(c.ctx, err))
	}
}

func (c *Conn) watch(ctx context.Context) {
	c.link.watcher.start(ctx, c.loan != nil || c.access == Final)
}

// Next returns the rows of the next statement that was queued. They are good until the next call.
func (c *Conn) Next() *Rows {
	for _ = c.rows.Close(); c.err == nil && c.at < len(c.steps); _ = c.rows.Close() {
		s := &c.steps[c.at]
		c.at++
		c.rows = Rows{conn: c, step: s}
		c.rows.reader, c.rows.err = c.receive(s)
		switch s.kind {
		case wanted:
			return &c.rows
		case previous:
			c.loan.remember(&c.rows)
		case plan:
			c.recordPlan(c.steps[c.at].sql, &c.rows)
		case formatted:
			c.noteFormats(&c.rows)
		case commit:
			c.acknowledged = c.rows.Close() == nil && c.tag.String() == "COMMIT"
		case written:
			c.notePosition(&c.rows)
		}
	}
	c.rows = Rows{err: cmp.Or(c.err, errNoMore)}
	return &c.rows
}

var errNoMore = errors.New("no more statements were sent")

// Finish reads what is left of the round trip, if there is one, and returns its first error.
func (c *Conn) Finish() error {
	if c.ctx == nil {
		return nil
	}
	for _ = c.rows.Close(); c.err == nil && c.at < len(c.steps); _ = c.rows.Close() {
		c.Next()
	}
	err := c.drain()
	ended := c.link.watcher.stop()
	c.traceEnd(err)
	endSpan(c.span, err)
	c.cleaned = c.cleaning && err == nil
	if c.committing && c.pipeline != nil {
		err = c.concluded(err, ended)
	}
	c.steps, c.flight, c.committing, c.cleaning = c.steps[:0], flight{}, false, false
	return err
}
