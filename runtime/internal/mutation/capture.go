package mutation

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// A capture runs from a call with automatic cascade up to the next such call, or to the end of the transaction, where
// deferred triggers may add to what the call did. It starts and finishes in the round trips of the calls, so it takes
// none of its own.

// captureEnds returns the call whose capture ends with the one at i, or -1.
func captureEnds(calls []Call, i int) int {
	if i+1 < len(calls) && !calls[i+1].Operation.AutoCascade {
		return -1
	}
	for i >= 0 && !calls[i].Operation.AutoCascade {
		i--
	}
	return i
}

// startCapture has a capture start before the next call, or before users' Go code first uses the transaction. None does where
// it could be wrong, or where another is under way, and the cascade then says that anything may have changed.
func (p *Pipeline) startCapture(ctx context.Context, tx *transaction) {
	tx.capturing = true
	if !tx.enclosed(ctx) && tx.catalog.CascadeFault() == "" {
		tx.start, tx.records = []sqlgen.Statement{sqlgen.StartCapture(p.schema)}, true
	}
}

// finishCapture returns the statement that ends the capture, if one records.
func (p *Pipeline) finishCapture(tx *transaction) []sqlgen.Statement {
	if !tx.records {
		return nil
	}
	return []sqlgen.Statement{sqlgen.FinishCapture(p.schema, tx.settles())}
}

// afterCapture runs the hook that follows the last call of a capture. That needs the call's entity, so the capture has ended by
// then, and what the hook writes is captured apart and added to the cascade of the capture's owner.
func (p *Pipeline) afterCapture(ctx context.Context, tx *transaction, call Call, o *Outcome, owner *artifact.Operation, owned *Outcome) (refusal *Outcome, _ error) {
	p.startCapture(ctx, tx)
	refusal, err := callHook(ctx, tx, p.After, call, o)
	unused := tx.takeStart() != nil
	finish := p.finishCapture(tx)
	tx.capturing, tx.records = false, false
	if refusal != nil || err != nil || unused || finish == nil {
		return refusal, err
	}
	results, err := tx.query(ctx, finish...)
	if err != nil {
		return nil, err
	}
	record := results[0][0]
	later := p.changes.Cascade(record.text(sqlgen.CaptureRecord), record.text(sqlgen.CaptureTransactionID), nil)
	if own := ownEntry(owner, owned, later); own >= 0 && !owned.Returned && owner.Kind != artifact.Delete {
		owned.Entity = string(later.Updated[own].Entity)
	}
	changes.Append(owned.Cascade, later)
	owned.Cascade.Limit(p.schema.CascadeLimits())
	return nil, nil
}

// ownEntry returns the index of the mutation's own entity among the updated entries, or -1.
func ownEntry(op *artifact.Operation, o *Outcome, c *cascade.Cascade) int {
	return slices.IndexFunc(c.Updated, func(e cascade.Entry) bool {
		return o.EntityID != nil && e.ID == *o.EntityID && e.Typename == op.Returns.Named()
	})
}

// derive gives an outcome the cascade of a finished capture and, to spare reading it again, its entity.
func (p *Pipeline) derive(op *artifact.Operation, o *Outcome, r row) {
	if r == nil { // nothing was recorded
		o.Cascade = changes.Anything()
		return
	}
	o.Cascade = p.changes.Cascade(r.text(sqlgen.CaptureRecord), r.text(sqlgen.CaptureTransactionID), o.Cascade)
	updated := o.Cascade.Updated
	if own := ownEntry(op, o, o.Cascade); own >= 0 {
		// It goes first, where the limits leave it out last.
		e := updated[own]
		o.Cascade.Updated = slices.Insert(slices.Delete(updated, own, own+1), 0, e)
		if o.Entity == "" && op.Kind != artifact.Delete {
			o.Entity = string(e.Entity)
		}
	}
	o.Cascade.Limit(p.schema.CascadeLimits())
}
