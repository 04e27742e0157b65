package postgres

import (
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// This file tells the pool's own tracer of a round trip, as pgx would: of a lone read as a query, and of the rest as a batch.

func (c *Conn) lone() bool { return c.access == Lone && len(c.steps) == 1 }

func (c *Conn) batchTracer() pgx.BatchTracer {
	tracer, _ := c.link.tracer.(pgx.BatchTracer)
	return tracer
}

func (c *Conn) traceStart() {
	switch {
	case c.link.tracer == nil:
	case c.lone():
		c.traced = c.link.tracer.TraceQueryStart(c.ctx, c.conn, pgx.TraceQueryStartData{SQL: c.steps[0].sql, Args: c.steps[0].args})
	case c.batchTracer() != nil:
		batch := &pgx.Batch{}
		for _, s := range c.steps {
			batch.Queue(s.sql, s.args...)
		}
		c.traced = c.batchTracer().TraceBatchStart(c.ctx, c.conn, pgx.TraceBatchStartData{Batch: batch})
	}
}

func (c *Conn) traceStep(s *step, tag pgconn.CommandTag, err error) {
	c.tag = tag
	if c.traced != nil && !c.lone() {
		c.batchTracer().TraceBatchQuery(c.traced, c.conn, pgx.TraceBatchQueryData{SQL: s.sql, Args: s.args, CommandTag: tag, Err: err})
	}
}

func (c *Conn) traceEnd(err error) {
	switch {
	case c.traced == nil:
	case c.lone():
		c.link.tracer.TraceQueryEnd(c.traced, c.conn, pgx.TraceQueryEndData{CommandTag: c.tag, Err: err})
	default:
		c.batchTracer().TraceBatchEnd(c.traced, c.conn, pgx.TraceBatchEndData{Err: err})
	}
}
