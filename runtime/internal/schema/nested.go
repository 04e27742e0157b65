package schema

import "github.com/fraiseql-go/fraiseql/internal/artifact"

// Nested returns the sources of the types that a type holds in its own JSON, at any depth. The feed tells of a change to
// one of those as its own, and not as one to what nests it. It is nil for a schema without a feed.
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
				found, seen[inner] = append(found, inner), true
				if inner.Source != nil {
					all[name] = append(all[name], inner.Source.Relation)
				}
			}
		}
	}
	return all
}
