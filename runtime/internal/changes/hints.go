package changes

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
)

// hints gathers what is known of each query, so that no hint is sent that a wider one covers. A query that is switched
// off has no name, and is passed over.
type hints struct {
	list []cascade.Invalidation
}

func (h *hints) add(hint cascade.Invalidation) {
	if hint.QueryName != "" {
		hint.Strategy, hint.Scope = cascade.Invalidate, cascade.Exact
		h.list = append(h.list, hint)
	}
}

func (h *hints) all(query string) { h.add(cascade.Invalidation{QueryName: query}) }

func (h *hints) withArguments(query, arguments string) {
	h.add(cascade.Invalidation{QueryName: query, Arguments: []byte(arguments)})
}

// byFields covers all of the query's results if there are no fields.
func (h *hints) byFields(query string, fields []string) {
	i := slices.IndexFunc(h.list, func(old cascade.Invalidation) bool { return old.QueryName == query && old.Fields != nil })
	if i < 0 || fields == nil {
		h.add(cascade.Invalidation{QueryName: query, Fields: fields})
		return
	}
	for _, field := range fields {
		if !slices.Contains(h.list[i].Fields, field) {
			h.list[i].Fields = append(h.list[i].Fields, field)
		}
	}
}

// appendTo appends the hints for whole queries, and then the narrower ones, less those that are covered by then.
func (h *hints) appendTo(out []cascade.Invalidation) []cascade.Invalidation {
	isWhole := func(hint cascade.Invalidation) bool {
		return hint.Scope == cascade.Exact && hint.Arguments == nil && hint.Fields == nil
	}
	covered := map[string]bool{}
	for _, hint := range out {
		covered[hint.QueryName] = covered[hint.QueryName] || isWhole(hint)
	}
	for _, whole := range []bool{true, false} {
		for _, hint := range h.list {
			if isWhole(hint) == whole && !covered[hint.QueryName] {
				out, covered[hint.QueryName] = append(out, hint), whole
			}
		}
	}
	return out
}
