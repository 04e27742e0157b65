package database

import (
	"cmp"
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/runtime/internal/session"
)

// A pipeline is a batch in which each statement is parsed in its turn.
//
// pgx prepares a whole batch before any of it runs, and so as the role that the pool connects as. That role may have no
// right to a schema, or a right that the caller lacks, and PostgreSQL checks USAGE only when it parses. Here the role has
// been taken by then, and a statement's first use costs no further round trip.
type pipeline struct {
	ctx      context.Context
	conn     *pgx.Conn
	cache    *cache
	pipeline *pgconn.Pipeline
	steps    []step
	sent     []sent // for each step
	at       int
	rows     pgx.Rows // of the step before at, until they are settled
	err      error
}

type sent struct {
	statement *statement // nil if it is not kept
	prepares  bool
}

func startPipeline(ctx context.Context, conn *pgx.Conn, id *session.Identity, steps []step) *pipeline {
	cache := cacheOf(conn)
	if cache.tracer != nil {
		ctx = cache.tracer.TraceBatchStart(ctx, conn, pgx.TraceBatchStartData{Batch: batchOf(steps)})
	}
	out := conn.PgConn().StartPipeline(ctx)
	p := &pipeline{ctx: ctx, conn: conn, cache: cache, pipeline: out, steps: steps, sent: make([]sent, len(steps))}
	for _, name := range cache.evict() {
		out.SendDeallocate(name)
	}
	for i, s := range steps {
		values := cache.parameters.of(s, id)
		if !cache.keeps(id.Role, s.sql) || s.kind == plan {
			out.SendQueryParams(s.sql, values, nil, nil, nil)
			continue
		}
		st, isNew := cache.get(id.Role, s.sql)
		if p.sent[i] = (sent{st, isNew}); isNew {
			out.SendDeallocate(st.name) // it may be left from a round trip that failed
			out.SendPrepare(st.name, st.text(), nil)
		}
		if st.description == nil {
			out.SendQueryPrepared(st.name, values, nil, nil)
		} else {
			out.SendQueryStatement(st.description, values, nil, nil)
		}
	}
	p.err = out.Sync()
	return p
}

// Query returns the rows of the next step.
func (p *pipeline) Query() (pgx.Rows, error) {
	if p.settle(); p.err != nil {
		return failedRows(p.err), p.err
	}
	p.at++
	for p.rows == nil {
		switch result, err := p.pipeline.GetResults(); result := result.(type) {
		case *pgconn.CloseComplete:
		case *pgconn.StatementDescription:
			st := p.sent[p.at-1].statement
			result.Name, st.description = st.name, result
		case *pgconn.ResultReader:
			p.rows = pgx.RowsFromResultReader(p.conn.TypeMap(), result)
		default:
			p.rows = failedRows(cmp.Or(err, fmt.Errorf("unexpected %T in a pipeline", result)))
		}
	}
	return p.rows, p.rows.Err()
}

// settle ends the step whose rows were last handed out.
func (p *pipeline) settle() {
	if p.rows == nil {
		return
	}
	p.rows.Close()
	if p.err = p.rows.Err(); p.err != nil {
		p.cache.failed(p.sent[p.at-1].statement, p.err)
	}
	if s := p.steps[p.at-1]; p.cache.tracer != nil {
		p.cache.tracer.TraceBatchQuery(p.ctx, p.conn, pgx.TraceBatchQueryData{SQL: s.sql, Args: s.args, CommandTag: p.rows.CommandTag(), Err: p.err})
	}
	p.rows = nil
}

// Close reads the rest, and returns the first error.
func (p *pipeline) Close() error {
	for p.settle(); p.err == nil && p.at < len(p.steps); p.settle() {
		_, _ = p.Query()
	}
	p.err = cmp.Or(p.err, p.pipeline.Close())
	for _, s := range p.sent {
		if s.prepares && s.statement.description == nil {
			p.cache.drop(s.statement)
		}
	}
	if p.cache.tracer != nil {
		p.cache.tracer.TraceBatchEnd(p.ctx, p.conn, pgx.TraceBatchEndData{Err: p.err})
	}
	return p.err
}

// parameters is room for one statement's at a time.
type parameters struct {
	text   []byte
	values [][]byte
}

func (p *parameters) of(s step, id *session.Identity) [][]byte {
	if p.text == nil || cap(p.text) > 16<<10 {
		*p = parameters{text: make([]byte, 0, 1<<10)} // never nil, which would make NULL of an empty string
	}
	p.text, p.values = p.text[:0], p.values[:0]
	if s.kind == identity {
		p.addIdentity(id)
	}
	for _, arg := range s.args {
		if arg == nil {
			p.values = append(p.values, nil)
		} else {
			p.add(arg.(string))
		}
	}
	return p.values
}

func (p *parameters) add(value string) {
	start := len(p.text)
	p.text = append(p.text, value...)
	p.values = append(p.values, p.text[start:])
}
