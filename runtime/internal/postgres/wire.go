package postgres

import (
	"cmp"
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
)

// This file puts a round trip on the wire, with each statement parsed in its turn.
//
// pgx prepares a whole batch before any of it runs, and so as the role that the pool connects as. That role may have no
// right to a schema, or a right that the caller lacks, and PostgreSQL checks USAGE only when it parses. Here the role has
// been taken by then, and a statement's first use costs no further round trip.

// transmit sends the steps. pgx gets no context, as the link's watcher sees to that.
func (c *Conn) transmit() error {
	pg, cache, id := c.conn.PgConn(), &c.link.cache, c.identity
	outdated := cache.evict()
	for i := range c.steps {
		if s := &c.steps[i]; s.kind != plan {
			s.statement, s.prepares = cache.get(id.Role, s.sql)
		}
	}
	if s := &c.steps[0]; len(c.steps) == 1 && outdated == nil && s.statement != nil && s.statement.description != nil {
		c.only = pg.ExecStatement(context.Background(), s.statement.description, c.link.parameters.of(s, id), nil, nil)
		return nil
	}

	c.pipeline = pg.StartPipeline(context.Background())
	for _, name := range outdated {
		c.pipeline.SendDeallocate(name)
	}
	for i := range c.steps {
		s := &c.steps[i]
		if s.prepares {
			c.pipeline.SendDeallocate(s.statement.name) // it may be left from a round trip that failed
			c.pipeline.SendPrepare(s.statement.name, s.statement.text(), nil)
		}
		switch values := c.link.parameters.of(s, id); {
		case s.statement == nil:
			c.pipeline.SendQueryParams(s.sql, values, nil, nil, nil)
		case s.statement.description == nil:
			c.pipeline.SendQueryPrepared(s.statement.name, values, nil, nil)
		default:
			c.pipeline.SendQueryStatement(s.statement.description, values, nil, nil)
		}
	}
	return c.pipeline.Sync()
}

// receive returns the result of the step that is next.
func (c *Conn) receive(s *step) (*pgconn.ResultReader, error) {
	if c.pipeline == nil {
		return c.only, nil
	}
	for {
		switch result, err := c.pipeline.GetResults(); result := result.(type) {
		case *pgconn.CloseComplete:
		case *pgconn.StatementDescription:
			result.Name, s.statement.description = s.statement.name, result
		case *pgconn.ResultReader:
			return result, nil
		default:
			if err == nil {
				err = fmt.Errorf("unexpected %T in a pipeline", result)
			}
			return nil, err
		}
	}
}

// drain reads what follows the last result that was received, and returns the first error of the round trip.
func (c *Conn) drain() error {
	if c.pipeline == nil {
		return c.err
	}
	err := cmp.Or(c.err, c.pipeline.Close())
	for _, s := range c.steps {
		if s.prepares && s.statement.description == nil {
			c.link.cache.drop(s.statement)
		}
	}
	return blame(c.ctx, err)
}
