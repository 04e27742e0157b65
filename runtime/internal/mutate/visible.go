package mutate

import (
	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
)

// This file keeps from a cascade what its caller may not read. What the capture records has been read as the caller, but a
// function that writes its own may be SECURITY DEFINER.

func (p *Pipeline) protected(e cascade.Entry) bool {
	return p.schema.Types[e.Typename].Source.Protected
}

// distrust deals with the hand-written entries of protected sources that cannot be checked by reading them again, as
// completeCascade does the rest.
func (p *Pipeline) distrust(op *artifact.Operation, o *Outcome) {
	if op.AutoCascade {
		access.Omit(o.Cascade, p.protected) // the capture has all that changed
		return
	}
	// No one can tell any more who could read a deleted row. The id of the mutation's own is in its payload anyway.
	own := func(e cascade.Entry) bool {
		return e.Typename == op.Returns.Named() && o.EntityID != nil && e.ID == *o.EntityID
	}
	for i, e := range o.Cascade.Deleted {
		if p.protected(e) {
			o.Cascade.Deleted[i].Entity = nil
		}
	}
	p.changes.Doubt(o.Cascade, access.Omit(o.Cascade, func(e cascade.Entry) bool { return e.Operation == cascade.Deleted && p.protected(e) && !own(e) }))
}
