package watch

import (
	"cmp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// derivedConstraints maps the key of each constraint that PostgreSQL has derived for a partition to the key of the one that
// was declared. The artifact cannot list them, because partitions come and go while it is served.
func derivedConstraints(cat *catalog.Catalog, s *artifact.Schema) map[string]string {
	if len(s.Mutations) == 0 || !slices.ContainsFunc(cat.Relations(), func(r *catalog.Relation) bool { return r.IsPartition }) {
		return nil
	}
	key := func(k *catalog.Constraint) string {
		return artifact.ConstraintKey(k.Owner().Schema, k.Owner().Name, k.Name)
	}
	declared := map[string]string{}
	for _, k := range cat.Constraints() {
		if k.Parent != nil {
			declared[key(k)] = key(k.Root())
		}
	}
	return declared
}

// DeclaredConstraint returns the key by which the artifact knows a constraint that an error names. s may be nil.
func (s *State) DeclaredConstraint(key string) string {
	if s == nil {
		return key
	}
	return cmp.Or(s.derived[key], key)
}
