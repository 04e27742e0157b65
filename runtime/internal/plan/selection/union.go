package selection

import (
	"slices"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A Member is the selection on one member of a declared union.
type Member struct {
	*Set
	// Required are the type's non-null fields, which identify a value that has no __typename.
	Required []*artifact.Field
	// Shadowed is true if a value with those fields also has the required fields of an earlier member. Such a value is
	// ambiguous without __typename.
	Shadowed bool
}

// addMember appends the selection of one of the union's types. types has every type by name.
func (s *Set) addMember(member *Set, types map[string]*artifact.Type) {
	typ := types[member.Type]
	shadowed := slices.ContainsFunc(s.Members, func(earlier Member) bool { return types[earlier.Type].Shadows(typ) })
	s.Members = append(s.Members, Member{Set: member, Required: typ.Required(), Shadowed: shadowed})
}

// Member returns the selection for a stored object of a union. The object's __typename picks the member. Without that key,
// it is the first member whose non-null fields the object has. Member returns nil if no member matches, or if the object
// is ambiguous. Package sqlgen implements the same rule in SQL.
func (s *Set) Member(object string) *Set {
	values := gjson.Parse(object).Map()
	has := func(key string) bool { return values[key].Type != gjson.Null }
	lacks := func(f *artifact.Field) bool { return !slices.ContainsFunc(f.Keys, has) }
	matches := func(m Member) bool { return !slices.ContainsFunc(m.Required, lacks) }
	if has("__typename") {
		matches = func(m Member) bool { return values["__typename"].Str == m.Type }
	} else if slices.ContainsFunc(s.Members, func(m Member) bool { return m.Shadowed && matches(m) }) {
		return nil
	}
	if i := slices.IndexFunc(s.Members, matches); i >= 0 {
		return s.Members[i].Set
	}
	return nil
}
