package schema

import "github.com/fraiseql-go/fraiseql/internal/artifact"

// Nested returns the source relations of the types that are embedded in a type's JSON, directly or indirectly. A read of
// the type depends on them too, because the feed reports a change under the source that changed and not under the types
// that embed it. Nested returns nil if the schema has no feed.
func (s *Schema) Nested(typename string) []string { return s.nested[typename] }

func nestedSources(s *Schema) map[string][]string {
	all := map[string][]string{}
	for name, t := range s.Types {
		found, seen := []*artifact.Type{t}, map[*artifact.Type]bool{}
		for i := 0; i < len(found); i++ {
			for _, f := range found[i].Fields {
				inner := s.Types[f.Type.Named()]
				if inner == nil || seen[inner] {
					continue
				}
				seen[inner] = true
				found = append(found, inner)
				if inner.Source != nil {
					all[name] = append(all[name], inner.Source.Relation)
				}
			}
		}
	}
	return all
}
