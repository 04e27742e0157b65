package access

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Omit removes the entries for which hidden is true, and returns their types. It corrects the cascade's count, so a client
// cannot tell that they were there.
func Omit(c *cascade.Cascade, hidden func(cascade.Entry) bool) (typenames []string) {
	drop := func(e cascade.Entry) bool {
		if !hidden(e) {
			return false
		}
		typenames = append(typenames, e.Typename)
		return true
	}
	c.Updated, c.Deleted = slices.DeleteFunc(c.Updated, drop), slices.DeleteFunc(c.Deleted, drop)
	if typenames != nil {
		c.Metadata.AffectedCount = len(c.Updated) + len(c.Deleted)
	}
	return typenames
}

// Restrict removes the entries of types that the role may not use. It also removes the hints for queries that the role may
// not use, because their arguments can hold ids. c may be nil.
func Restrict(s *schema.Schema, role string, c *cascade.Cascade) {
	if c == nil || s.Declared.Restricted == nil {
		return
	}
	Omit(c, func(e cascade.Entry) bool { return !s.Declared.Allows(role, e.Typename) })
	c.Invalidations = slices.DeleteFunc(c.Invalidations, func(hint cascade.Invalidation) bool {
		return hint.Scope == cascade.Exact && !s.Declared.Allows(role, "Query."+hint.QueryName)
	})
}
