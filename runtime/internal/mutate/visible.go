package mutate

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/session"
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
		omit(o.Cascade, p.protected) // the capture has all that changed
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
	p.changes.Doubt(o.Cascade, omit(o.Cascade, func(e cascade.Entry) bool { return e.Operation == cascade.Deleted && p.protected(e) && !own(e) }))
}

// omit takes entries out without a trace, and returns their types.
func omit(c *cascade.Cascade, hidden func(cascade.Entry) bool) (typenames []string) {
	drop := func(e cascade.Entry) bool {
		if hidden(e) {
			typenames = append(typenames, e.Typename)
		}
		return hidden(e)
	}
	if c.Updated, c.Deleted = slices.DeleteFunc(c.Updated, drop), slices.DeleteFunc(c.Deleted, drop); typenames != nil {
		c.Metadata.AffectedCount = len(c.Updated) + len(c.Deleted)
	}
	return typenames
}

// restrict takes out the types that are closed to the caller's role, and the hints at their queries, which can hold ids.
// c may be nil.
func (p *Pipeline) restrict(ctx context.Context, c *cascade.Cascade) {
	if c == nil || p.schema.Declared.Restricted == nil {
		return
	}
	role := session.From(ctx).Role
	omit(c, func(e cascade.Entry) bool { return !p.schema.Declared.Allows(role, e.Typename) })
	c.Invalidations = slices.DeleteFunc(c.Invalidations, func(hint cascade.Invalidation) bool {
		return hint.Scope == cascade.Exact && !p.schema.Declared.Allows(role, "Query."+hint.QueryName)
	})
}
