package artifact

import "slices"

// Shadows reports whether every value of the type later also has all the non-null fields of t. If both are members of a
// union and t comes first, only __typename can identify a value of later.
func (t *Type) Shadows(later *Type) bool {
	for _, field := range t.Required() {
		sameKey := func(other *Field) bool { return slices.Contains(field.Keys, other.Keys[0]) }
		if !slices.ContainsFunc(later.Required(), sameKey) {
			return false
		}
	}
	return true
}
