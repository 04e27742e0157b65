package mutate

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/changes"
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

// captured returns a call's statement between those that start and finish a capture, as far as any is due, and its index
// among them.
func (p *Pipeline) captured(calls []Call, i int, call sqlgen.Statement, last bool) (statements []sqlgen.Statement, at int) {
	if calls[i].Operation.AutoCascade {
		statements, at = append(statements, sqlgen.StartCapture(p.schema)), 1
	}
	statements = append(statements, call)
	if captureEnds(calls, i) >= 0 {
		statements = append(statements, sqlgen.FinishCapture(p.schema, last))
	}
	return statements, at
}

// derive gives an outcome the cascade of a finished capture and, to spare reading it again, its entity.
func (p *Pipeline) derive(op *artifact.Operation, o *Outcome, r row) {
	if r == nil { // it was enclosed
		o.Cascade = changes.Anything()
		return
	}
	o.Cascade = p.changes.Cascade(r.text(sqlgen.CaptureRecord), r.text(sqlgen.CaptureTransactionID), o.Cascade)
	updated := o.Cascade.Updated
	own := slices.IndexFunc(updated, func(e cascade.Entry) bool {
		return o.EntityID != nil && e.ID == *o.EntityID && e.Typename == op.Returns.Named()
	})
	if own >= 0 {
		// It goes first, where the limits leave it out last.
		e := updated[own]
		o.Cascade.Updated = slices.Insert(slices.Delete(updated, own, own+1), 0, e)
		if o.Entity == "" && op.Kind != artifact.Delete {
			o.Entity = string(e.Entity)
		}
	}
	o.Cascade.Limit(p.schema.CascadeLimits())
}
