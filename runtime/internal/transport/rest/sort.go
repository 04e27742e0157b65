package rest

import (
	"cmp"
	"slices"
)

// separateSortKeys gives each URL parameter of an orderBy its own item in the list. That preserves the parameters' order,
// which the members of an object in a variable would lose. A part that was given as JSON stays as it is.
func (v *value) separateSortKeys() {
	var separate []*value
	for _, item := range v.items {
		keys := item.parts()
		slices.SortStableFunc(keys, func(a, b *value) int { return cmp.Compare(a.position, b.position) })
		separate = append(separate, keys...)
	}
	v.items = separate
}

// parts returns, for each parameter that went into an object, an object that holds only what that parameter gave.
func (v *value) parts() (parts []*value) {
	if v.names == nil {
		return []*value{v}
	}
	for _, name := range v.names {
		for _, part := range v.members[name].parts() {
			parts = append(parts, &value{names: []string{name}, members: map[string]*value{name: part}, position: part.position})
		}
	}
	return parts
}
