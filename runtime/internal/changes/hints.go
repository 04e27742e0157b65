package changes

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
)

// A subject is what a hint is about: a query, a relationship as in Post.comments, or with anywhere all of both. One that
// is switched off has no name, and is passed over.
type subject struct {
	query, field string
	anywhere     bool
}

func query(name string) subject { return subject{query: name} }

func field(typename, name string) subject {
	if name == "" {
		return subject{}
	}
	return subject{field: typename + "." + name}
}

// hints gathers what is known of each subject, so that no hint is sent that a wider one covers.
type hints struct {
	order []subject
	known map[subject]*staleness
}

type staleness struct {
	whole  bool
	fields []string
	ids    []string // as JSON
}

func (h *hints) of(s subject) *staleness {
	if h.known[s] == nil {
		if h.known[s] = new(staleness); s != (subject{}) {
			h.order = append(h.order, s)
		}
	}
	return h.known[s]
}

func (h *hints) whole(subjects ...subject) {
	for _, s := range subjects {
		h.of(s).whole = true
	}
}

// by covers the results whose arguments mention one of the fields.
func (h *hints) by(fields []string, subjects ...subject) {
	for _, s := range subjects {
		known := h.of(s)
		for _, name := range fields {
			if name != "" && !slices.Contains(known.fields, name) {
				known.fields = append(known.fields, name)
			}
		}
	}
}

// appendTo appends the hints, less those for a query that out covers already.
func (h *hints) appendTo(out []cascade.Invalidation) []cascade.Invalidation {
	covered := map[subject]bool{}
	for _, hint := range out {
		if hint.Scope == cascade.Exact && hint.Arguments == nil && hint.Fields == nil {
			covered[query(hint.QueryName)] = true
		}
	}
	for _, s := range h.order {
		hint := cascade.Invalidation{QueryName: s.query, Field: s.field, Strategy: cascade.Invalidate, Scope: cascade.Exact}
		if s.query == "" {
			hint.Scope = cascade.All
		}
		switch known := h.known[s]; {
		case covered[s]:
		case known.whole:
			out = append(out, hint)
		case known.fields != nil:
			hint.Fields = known.fields
			out = append(out, hint)
		default:
			for _, id := range known.ids {
				hint.Arguments = []byte(`{"id":` + id + `}`)
				out = append(out, hint)
			}
		}
	}
	return out
}
