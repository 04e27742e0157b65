package access

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Omit takes entries out without a trace, and returns their types.
func Omit(c *cascade.Cascade, hidden func(cascade.Entry) bool) (typenames []string) {
	drop := func(e cascade.Entry) bool {
		if hidden(e) {
			typenames = append(typenames, e.Typename)
		}
		return hidden(e)
	}
	c.Updated, c.Deleted = slices.DeleteFunc(c.Updated, drop), slices.DeleteFunc(c.Deleted, drop)
	if typenames != nil {
		c.Metadata.AffectedCount = len(c.Updated) + len(c.Deleted)
	}
	return typenames
}

// Restrict takes out the types that are closed to a role, and the hints at their queries, which can hold ids.
// c may be nil.
func Restrict(s *schema.Schema, role string, c *cascade.Cascade) {
	if c == nil || s.Declared.Restricted == nil {
		return
	}
	Omit(c, func(e cascade.Entry) bool { return !s.Declared.Allows(role, e.Typename) })
	c.Invalidations = slices.DeleteFunc(c.Invalidations, func(hint cascade.Invalidation) bool {
		return hint.Scope == cascade.Exact && !s.Declared.Allows(role, "Query."+hint.QueryName)
	})
}
