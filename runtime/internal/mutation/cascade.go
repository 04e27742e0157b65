package mutation

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
)

// This file reads the cascade that a function has built itself.

var errNoSource = errors.New("no type of that name has a source with a column id")

// parseCascade parses a function's cascade, drops the entries that the schema cannot serve, and applies the limits.
func (m *Mutator) parseCascade(ctx context.Context, decl *artifact.Operation, text, transactionID string) *cascade.Cascade {
	c := cascade.Parse([]byte(text))
	c.Metadata.TransactionID = cmp.Or(c.Metadata.TransactionID, transactionID)
	c.Filter(func(e *cascade.Entry) error {
		if m.sources[e.Typename] == nil || m.Schema.Types[e.Typename].Source.Key.Column == "" {
			return errNoSource
		}
		return nil
	})
	c.JSONFields = nil // only the gateway may set this
	for i, hint := range c.Invalidations {
		c.Invalidations[i].Fields = fieldNames(hint.Fields, m.hintedType(hint))
	}
	m.invalidateComputedFields(c)
	c.Limit(m.Schema.CascadeLimits())

	for _, hint := range c.Invalidations {
		if _, known := m.Schema.Queries[hint.QueryName]; !known && hint.Scope == cascade.Exact {
			m.Log.WarnContext(ctx, "a cascade hint names no query of the schema", "mutation", decl.Name, "query_name", hint.QueryName)
			break
		}
	}
	return c
}

// hintedType returns the type whose rows a hint is about, or nil.
func (m *Mutator) hintedType(hint cascade.Invalidation) *artifact.Type {
	typename, field, _ := strings.Cut(hint.Field, ".")
	if t := m.Schema.Types[typename]; t != nil && field != "" && t.Relationship(field) != nil {
		return m.Schema.Types[t.Relationship(field).Type.Named()]
	}
	return m.Schema.Queries[hint.QueryName].Source
}

// invalidateComputedFields adds a hint for each field of each updated type that a function or a resolver works out. Entries
// never hold those, so a client's cache has to fetch them again.
func (m *Mutator) invalidateComputedFields(c *cascade.Cascade) {
	var done []string
	for _, e := range c.Updated {
		derived := m.Schema.DerivedFields(e.Typename)
		if derived == nil || slices.Contains(done, e.Typename) {
			continue
		}
		done = append(done, e.Typename)
		for _, name := range derived {
			hint := cascade.Invalidation{Strategy: cascade.Invalidate, Scope: cascade.All, Field: e.Typename + "." + name}
			c.Invalidations = append(c.Invalidations, hint)
		}
	}
}

// isProtected reports whether an entry comes from a source that shows different rows to different callers.
//
// A function may be SECURITY DEFINER, so its own entries for such a source may hold what the caller must not see. Entries
// from a capture are safe, because they are read as the caller.
func (g *group) isProtected(e cascade.Entry) bool {
	return g.catalog.Protected(g.Schema.Types[e.Typename].Source)
}

// hideUncheckable removes from a function's cascade the protected entries that will not be checked by reading them again as
// the caller. completeCascade checks the others.
func (g *group) hideUncheckable(decl *artifact.Operation, o *outcome) {
	if decl.AutoCascade {
		access.Omit(o.cascade, g.isProtected) // the capture has every change anyway
		return
	}
	// There is no way to tell who could read a row that has been deleted. The mutation's own entity keeps its entry,
	// without data, because its id is in the payload anyway.
	for i, e := range o.cascade.Deleted {
		if g.isProtected(e) {
			o.cascade.Deleted[i].Entity = nil
		}
	}
	omitted := access.Omit(o.cascade, func(e cascade.Entry) bool {
		return e.Operation == cascade.Deleted && g.isProtected(e) && !o.isEntity(decl, e)
	})
	g.changes.InvalidateTypes(o.cascade, omitted)
}
