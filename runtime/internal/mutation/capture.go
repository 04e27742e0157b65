package mutation

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// A capture records which entities change, for an automatic cascade. It belongs to a field with automatic cascade, its
// owner. It lasts until the next such field, or until the end of the transaction, where deferred triggers may add to what
// the call changed. It starts and finishes in the round trips of the calls, so it adds none.
type capture struct {
	active    bool               // a field with automatic cascade is under way
	recording bool               // the database is recording that field's changes, or will once start is sent
	start     []sqlgen.Statement // the statement that starts recording, until it has been sent
}

// captureEndingAt returns the owner of the capture that ends with the field at index i, or nil if none ends there.
func (g *group) captureEndingAt(i int) *field {
	if i+1 < len(g.fields) && !g.fields[i+1].Operation.AutoCascade {
		return nil
	}
	for _, f := range slices.Backward(g.fields[:i+1]) {
		if f.Operation.AutoCascade {
			return f
		}
	}
	return nil
}

// startCapture arranges for a capture to start with the next call, or when users' Go code first asks for the transaction.
// Nothing is recorded if the record could be wrong, or inside another capture. The cascade then says that anything may have
// changed.
func (g *group) startCapture(ctx context.Context, tx *transaction) {
	tx.capture.active = true
	if !tx.insideCapture(ctx) && g.catalog.CascadeProblem() == "" {
		tx.capture.recording = true
		tx.capture.start = []sqlgen.Statement{sqlgen.StartCapture(g.Schema)}
	}
}

// takeCaptureStart returns the statement that starts the capture, which the caller must send. It returns nil if there is
// none, or if it has been taken already.
func (tx *transaction) takeCaptureStart() []sqlgen.Statement {
	start := tx.capture.start
	tx.capture.start = nil
	return start
}

// finishCapture returns the statement that ends the capture, or nil if the capture is not recording.
func (g *group) finishCapture(tx *transaction) []sqlgen.Statement {
	if !tx.capture.recording {
		return nil
	}
	return []sqlgen.Statement{sqlgen.FinishCapture(g.Schema, tx.runsDeferred())}
}

// deriveCascade gives a capture's owner the cascade of what was captured. It also takes the owner's entity from the
// cascade, if the function returned none, which saves reading it again. captured is nil if nothing was recorded.
func (g *group) deriveCascade(owner *field, captured row) {
	o := owner.outcome
	if captured == nil {
		o.cascade = changes.Anything()
		return
	}
	o.cascade = g.changes.Cascade(captured.text(sqlgen.CaptureRecord), captured.text(sqlgen.CaptureTransactionID), o.cascade)
	if i := slices.IndexFunc(o.cascade.Updated, owner.isOwnEntry); i >= 0 {
		// The limits drop entries from the end, so the mutation's own entity goes first.
		own := o.cascade.Updated[i]
		o.cascade.Updated = slices.Insert(slices.Delete(o.cascade.Updated, i, i+1), 0, own)
		if o.entity == "" && owner.Operation.Kind != artifact.Delete {
			o.entity = string(own.Entity)
		}
	}
	o.cascade.Limit(g.Schema.CascadeLimits())
}

// captureAfterHook calls the After hook for the last field of a capture. The hook needs the field's entity, so that capture
// has already ended. What the hook writes is therefore captured separately, and added to the owner's cascade.
func (g *group) captureAfterHook(ctx context.Context, tx *transaction, f, owner *field) error {
	g.startCapture(ctx, tx)
	err := g.callHook(ctx, tx, g.After, f, f.outcome)
	neverStarted := tx.capture.start != nil // the hook did not use the transaction
	finish := g.finishCapture(tx)
	tx.capture = capture{}
	if err != nil || neverStarted || finish == nil {
		return err
	}

	results, err := tx.query(ctx, finish...)
	if err != nil {
		return err
	}
	captured, o := results[0][0], owner.outcome
	later := g.changes.Cascade(captured.text(sqlgen.CaptureRecord), captured.text(sqlgen.CaptureTransactionID), nil)
	own := slices.IndexFunc(later.Updated, owner.isOwnEntry)
	if own >= 0 && !o.isValue && owner.Operation.Kind != artifact.Delete {
		o.entity = string(later.Updated[own].Entity)
	}
	changes.Append(o.cascade, later)
	o.cascade.Limit(g.Schema.CascadeLimits())
	return nil
}

// isOwnEntry reports whether a cascade entry is about the entity that the field's function returned.
func (f *field) isOwnEntry(e cascade.Entry) bool { return f.outcome.isEntity(f.Operation, e) }
