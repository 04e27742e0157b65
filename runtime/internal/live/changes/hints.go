package changes

import (
	"slices"

	"github.com/tidwall/gjson"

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
		h.known[s] = new(staleness)
		if s != (subject{}) {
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

// appendTo appends the hints, less what out covers already.
func (h *hints) appendTo(out []cascade.Invalidation) []cascade.Invalidation {
	written := hints{known: map[subject]*staleness{}}
	for _, hint := range out {
		s := subject{query: hint.QueryName}
		if hint.Scope == cascade.All {
			s = subject{field: hint.Field}
		}
		switch id := gjson.GetBytes(hint.Arguments, "id"); {
		case hint.Arguments == nil && hint.Fields == nil:
			written.whole(s)
		case hint.Arguments == nil:
			written.by(hint.Fields, s)
		case hint.Fields == nil && id.Exists() && len(gjson.ParseBytes(hint.Arguments).Map()) == 1:
			written.of(s).ids = append(written.of(s).ids, id.Raw)
		}
	}
	for _, s := range h.order {
		hint := cascade.Invalidation{QueryName: s.query, Field: s.field, Strategy: cascade.Invalidate, Scope: cascade.Exact}
		if s.query == "" {
			hint.Scope = cascade.All
		}
		switch known, covered := h.known[s], written.of(s); {
		case covered.whole:
		case known.whole:
			out = append(out, hint)
		case known.fields != nil:
			hint.Fields = without(known.fields, covered.fields)
			if len(hint.Fields) > 0 {
				out = append(out, hint)
			}
		default:
			for _, id := range without(known.ids, covered.ids) {
				hint.Arguments = []byte(`{"id":` + id + `}`)
				out = append(out, hint)
			}
		}
	}
	return out
}

func without(all, some []string) []string {
	return slices.DeleteFunc(slices.Clone(all), func(s string) bool { return slices.Contains(some, s) })
}
