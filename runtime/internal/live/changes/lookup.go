package changes

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// lookupsOf returns the lookups of a type.
func (d *Deriver) lookupsOf(typename string) (subjects []subject) {
	for _, op := range d.lookups[typename] {
		subjects = append(subjects, query(op.Name))
	}
	return subjects
}

// invalidateLookups invalidates the lookups of t that an updated entity may have entered or left. Their hints name no fields,
// because a client cannot tell from a lookup's arguments which fields it matches, nor from FraiseQL's orderBy which it sorts by.
func (v *derivation) invalidateLookups(t *artifact.Type, moved func(artifact.Side) bool) {
	for _, op := range v.lookups[t.Name] {
		matchMoved := slices.ContainsFunc(op.Args, func(arg *artifact.Field) bool { return arg.Match != nil && moved(*arg.Match) })
		if matchMoved || op.Lookup.WhereInput {
			v.invalidate(query(op.Name))
		}
	}
}
