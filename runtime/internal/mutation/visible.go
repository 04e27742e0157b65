package mutation

import (
	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
)

// This file keeps from a cascade what its caller may not read. What the capture records has been read as the caller, but a
// function that writes its own may be SECURITY DEFINER.

// protected returns a test for the entries of sources of which one caller may read what another may not.
func (p *Pipeline) protected(catalog *watch.State) func(cascade.Entry) bool {
	return func(e cascade.Entry) bool { return catalog.Protected(p.schema.Types[e.Typename].Source) }
}

// distrust deals with the hand-written entries of protected sources that cannot be checked by reading them again, as
// completeCascade does the rest.
func (p *Pipeline) distrust(catalog *watch.State, op *artifact.Operation, o *Outcome) {
	protected := p.protected(catalog)
	if op.AutoCascade {
		access.Omit(o.Cascade, protected) // the capture has all that changed
		return
	}
	// No one can tell any more who could read a deleted row. The id of the mutation's own is in its payload anyway.
	own := func(e cascade.Entry) bool {
		return e.Typename == op.Returns.Named() && o.EntityID != nil && e.ID == *o.EntityID
	}
	for i, e := range o.Cascade.Deleted {
		if protected(e) {
			o.Cascade.Deleted[i].Entity = nil
		}
	}
	p.changes.Doubt(o.Cascade, access.Omit(o.Cascade, func(e cascade.Entry) bool { return e.Operation == cascade.Deleted && protected(e) && !own(e) }))
}
