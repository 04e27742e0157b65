package changes

import (
	"slices"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/cascade"
)

// A subject is what a hint applies to: a query, a relationship such as Post.comments, or, if anywhere is set, every
// query and relationship. A query or relationship that the schema has switched off is the zero subject, which gets no
// hint.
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

// hints collects the invalidations of each subject, so that a hint is not sent when a wider one covers it.
type hints struct {
	order []subject
	known map[subject]*invalidation
}

// maxHintsByID is the most ids that get a hint each for one query. Beyond that, one hint covers all of the query's results.
const maxHintsByID = 20

// An invalidation says which results of a subject are stale.
type invalidation struct {
	all    bool
	fields []string // the results that filter or sort by one of these fields
	ids    []string // the results for these values of the argument id, as JSON
}

func (h *hints) of(s subject) *invalidation {
	if h.known[s] == nil {
		h.known[s] = new(invalidation)
		if s != (subject{}) {
			h.order = append(h.order, s)
		}
	}
	return h.known[s]
}

// invalidate marks every result of the subjects as stale.
func (h *hints) invalidate(subjects ...subject) {
	for _, s := range subjects {
		h.of(s).all = true
	}
}

// invalidateByFields marks as stale the results of the subjects whose arguments mention one of the fields.
func (h *hints) invalidateByFields(fields []string, subjects ...subject) {
	for _, s := range subjects {
		known := h.of(s)
		for _, name := range fields {
			if name != "" && !slices.Contains(known.fields, name) {
				known.fields = append(known.fields, name)
			}
		}
	}
}

// appendTo appends the collected hints to out, except those that a hint in out already covers.
func (h *hints) appendTo(out []cascade.Invalidation) []cascade.Invalidation {
	written := hints{known: map[subject]*invalidation{}}
	for _, hint := range out {
		s := subject{query: hint.QueryName}
		if hint.Scope == cascade.All {
			s = subject{field: hint.Field}
		}
		id := gjson.GetBytes(hint.Arguments, "id")
		switch {
		case hint.Arguments == nil && hint.Fields == nil:
			written.invalidate(s)
		case hint.Arguments == nil:
			written.invalidateByFields(hint.Fields, s)
		case hint.Fields == nil && id.Exists() && len(gjson.ParseBytes(hint.Arguments).Map()) == 1:
			written.of(s).ids = append(written.of(s).ids, id.Raw)
		}
	}
	for _, s := range h.order {
		hint := cascade.Invalidation{QueryName: s.query, Field: s.field, Strategy: cascade.Invalidate, Scope: cascade.Exact}
		if s.query == "" {
			hint.Scope = cascade.All
		}
		known, covered := h.known[s], written.of(s)
		switch {
		case covered.all:
		case known.all, len(known.ids) > maxHintsByID:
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
