package mutation

import (
	"context"

	"go.opentelemetry.io/otel/propagation"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// This file records the events that follow mutations. The database reads each payload and queues it, so none passes through here.
// The events of entities need nothing from a server except the request's trace context, since triggers record them.

// A recorder has the SQL that records the events of one mutation.
type recorder struct {
	events     []sqlgen.Recording
	keepResult string // the further column of a pipelined call
}

// newRecorders returns a recorder for each mutation that has events.
func newRecorders(s *schema.Schema) map[*artifact.Operation]recorder {
	recorders := map[*artifact.Operation]recorder{}
	for _, e := range s.Declared.Events {
		for _, name := range e.Mutations {
			if decl := s.Mutations[name]; decl != nil {
				recorders[decl] = recorder{append(recorders[decl].events, sqlgen.Record(s, e)), sqlgen.KeepResult(s, decl.Call.Result)}
			}
		}
	}
	return recorders
}

// recordEvents arranges for a field's events to be recorded with the commit, if the field has succeeded and is not a noop.
func (g *group) recordEvents(tx *transaction, f *field) {
	events, o := g.recorders[f.Operation].events, f.outcome
	// A function that returns a plain NULL has found no row to change.
	if events == nil || o.class != status.Success || o.isValue && o.entity == "" {
		return
	}
	args := []any{nil, nil}
	if o.entityID != nil {
		args[0] = *o.entityID
	}
	if o.entity != "" {
		args[1] = o.entity
	}
	for _, e := range events {
		tx.beforeCommit(e.SQL, args)
	}
}

// recordPipelinedEvents is recordEvents for a call that has yet to be sent.
func (g *group) recordPipelinedEvents(ctx context.Context, tx *transaction, f *field) error {
	events := g.recorders[f.Operation].events
	if events == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, tx.timeout)
	defer cancel()
	if err := tx.acquire(ctx); err != nil {
		return err
	}
	for _, e := range events {
		tx.beforeCommit(e.Pipelined, nil)
	}
	return nil
}

// beforeCommit adds a statement of the server's own to the round trip of the commit. It sees what deferred triggers write, if
// those can be run early.
func (tx *transaction) beforeCommit(sql string, args []any) {
	if tx.runsDeferred() {
		tx.conn.RunDeferredFirst()
	}
	tx.conn.BeforeCommit(sql, args)
}

// shareTrace tells the database the trace context of the request, if it has one, to be stored with the transaction's events.
func (tx *transaction) shareTrace(ctx context.Context) {
	carrier := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, carrier)
	if parent := carrier["traceparent"]; parent != "" {
		tx.conn.SetLocal(artifact.TraceSetting, parent+" "+carrier["tracestate"])
	}
}
