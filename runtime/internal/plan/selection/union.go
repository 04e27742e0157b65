package selection

import (
	"slices"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// Member returns what is selected of the member that a stored object is, or nil: the one that its __typename names or,
// without that, the first whose non-null fields it all has. sqlgen has the same rule in SQL.
func (s *Set) Member(object string) *Set {
	values := gjson.Parse(object).Map()
	has := func(key string) bool { return values[key].Type != gjson.Null }
	lacks := func(f *artifact.Field) bool { return !slices.ContainsFunc(f.Keys, has) }
	for _, m := range s.Members {
		if values["__typename"].Str == m.Type || !has("__typename") && !slices.ContainsFunc(m.Required, lacks) {
			return m.Set
		}
	}
	return nil
}
