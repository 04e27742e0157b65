package resolve

import (
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// checkUnion reports and removes the members of u that are repeated or are not object types. It also warns about a member
// that cannot be told apart from an earlier one.
func (r resolver) checkUnion(u *artifact.Union) {
	if len(u.Members) == 0 {
		r.Error(u, diag.Empty, "%s has no members", u.Name).Fix("name at least one object type")
	}
	var members []string
	for _, name := range u.Members {
		t := r.index.Types[name]
		switch {
		case t == nil:
			r.Error(u, diag.UnknownType, "the member %s of %s is not a declared object type", name, u.Name).
				Fix("declare it as an object type").Suggest(name, slices.Collect(maps.Keys(r.index.Types)))
		case t.IsError():
			r.Error(u, diag.WrongKind, "the member %s of %s is an error", name, u.Name).Fix("list an error only in the option errors of a mutation")
		case slices.Contains(members, name):
			r.Error(u, diag.NameClash, "%s has the member %s twice", u.Name, name).Fix("remove one of them")
		default:
			i := slices.IndexFunc(members, func(earlier string) bool { return r.index.Types[earlier].Shadows(t) })
			if i >= 0 {
				r.Warn(u, diag.Shadowed, "a %s in %s has all the non-null fields of a %s too, so it is refused as ambiguous unless it has __typename", name, u.Name, members[i]).
					Fix("return __typename, put %s first, or give %s a non-null field of its own", name, members[i])
			}
			members = append(members, name)
		}
	}
	u.Members = members
}
