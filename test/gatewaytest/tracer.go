package gatewaytest

import (
	"context"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime"
)

// Tracer is a pgx tracer that records the statements of requests. It ignores the periodic check of the catalog. The
// zero value is ready to be set as a pool's ConnConfig.Tracer.
type Tracer struct {
	mu    sync.Mutex
	count int
	sql   string
	args  []any
}

// Count returns how many statements requests have sent.
func (t *Tracer) Count() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.count
}

// LastRead returns the last SELECT that a request sent, and its arguments.
func (t *Tracer) LastRead() (sql string, args []any) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.sql, t.args
}

func (t *Tracer) record(ctx context.Context, sql string, args []any) {
	if runtime.RequestID(ctx) == "" {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.count++
	if strings.HasPrefix(sql, "SELECT") || strings.HasPrefix(sql, "WITH") {
		t.sql, t.args = sql, args
	}
}

// TraceQueryStart implements [pgx.QueryTracer].
func (t *Tracer) TraceQueryStart(ctx context.Context, _ *pgx.Conn, q pgx.TraceQueryStartData) context.Context {
	t.record(ctx, q.SQL, q.Args)
	return ctx
}

// TraceQueryEnd implements [pgx.QueryTracer].
func (*Tracer) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}

// TraceBatchStart implements [pgx.BatchTracer].
func (t *Tracer) TraceBatchStart(ctx context.Context, _ *pgx.Conn, b pgx.TraceBatchStartData) context.Context {
	for _, q := range b.Batch.QueuedQueries {
		t.record(ctx, q.SQL, q.Arguments)
	}
	return ctx
}

// TraceBatchQuery implements [pgx.BatchTracer].
func (*Tracer) TraceBatchQuery(context.Context, *pgx.Conn, pgx.TraceBatchQueryData) {}

// TraceBatchEnd implements [pgx.BatchTracer].
func (*Tracer) TraceBatchEnd(context.Context, *pgx.Conn, pgx.TraceBatchEndData) {}
