package inspect

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// Only the compiler can work out which triggers a view needs. So the manifest of a change capture records the definitions that it
// was made from, and a server trusts the capture as long as those are unchanged and the triggers are in place.

// Definitions has a digest of each relation and function that a schema reads, by its name. It is part of the manifest.
type Definitions struct {
	// Major is the version of PostgreSQL that printed the definitions. Another version may print the same definition differently.
	Major   int               `json:"postgres"`
	Digests map[string]string `json:"digests"`
}

// reads returns the sources, queries and computed fields. What a mutation's function does has no bearing on the capture.
func (r *Report) reads() []*target {
	return slices.DeleteFunc(slices.Clone(r.targets), func(t *target) bool { return t.mutation })
}

// digestKey returns a function's name in [Definitions].
func digestKey(f *catalog.Function) string {
	types := make([]string, len(f.Params))
	for i, p := range f.Params {
		types[i] = p.Type.SQL
	}
	return f.SQL + "(" + strings.Join(types, ", ") + ")"
}

// Definitions returns the digests of everything that the schema reads. Unlike [Schema], it takes the locks that a query of each
// view would take.
func (r *Report) Definitions() (*Definitions, error) {
	relations, functions := map[uint32]string{}, map[uint32]string{}
	for _, t := range r.reads() {
		for _, rel := range t.reach.relations {
			relations[rel.OID] = rel.SQL
		}
		for _, f := range t.reach.functions {
			if f.IsUserDefined() {
				functions[f.OID] = digestKey(f)
			}
		}
	}
	ofRelations, ofFunctions := r.catalog.PrintDefinitions(slices.Collect(maps.Keys(relations)), slices.Collect(maps.Keys(functions)))
	if err := r.catalog.Err(); err != nil {
		return nil, err
	}
	digest := func(text string) string { return fmt.Sprintf("%.8x", sha256.Sum256([]byte(text))) }
	d := &Definitions{Major: r.catalog.ServerVersion / 10000, Digests: map[string]string{}}
	for oid, text := range ofRelations {
		d.Digests[relations[oid]] = digest(text)
	}
	for oid, text := range ofFunctions {
		d.Digests[functions[oid]] = digest(text)
	}
	return d, nil
}

// Redefined finds the sources and queries that read something whose definition has changed. It maps the name of each to the name
// of one such object.
func (r *Report) Redefined(was, now *Definitions) map[string]string {
	changed := map[string]string{}
	for _, t := range r.reads() {
		var names []string
		for _, rel := range t.reach.relations {
			names = append(names, rel.SQL)
		}
		for _, f := range t.reach.functions {
			names = append(names, digestKey(f))
		}
		for _, name := range names {
			// Prefer an object that the target read before. Its change is the reason why any new object is read.
			namedAnOldOne := was.Digests[changed[t.name()]] != ""
			if was.Digests[name] != now.Digests[name] && !namedAnOldOne {
				changed[t.name()] = name
			}
		}
	}
	return changed
}

// Unwatched finds the sources and queries that a write could change unnoticed. It maps the name of each to a table that lacks the
// triggers for it. captured has the tables that the manifest lists for each target, and watched is the result of [Watched].
func (r *Report) Unwatched(captured map[string][]string, watched map[string]bool) map[string]string {
	lacking := map[string]string{}
	for _, t := range r.reads() {
		tables := captured[t.name()]
		needed := slices.DeleteFunc(slices.Clone(tables), func(name string) bool { return r.catalog.RelationBySQL(name) == nil })
		// A statement trigger fires only on the table that the statement names, so each partition, child and parent needs its own.
		for _, rel := range t.reach.relations {
			if !slices.Contains(tables, rel.SQL) {
				continue
			}
			for _, below := range append(rel.Descendants(), rel) {
				for _, relative := range append(below.Ancestors(), below) {
					needed = append(needed, relative.SQL)
				}
			}
		}
		if i := slices.IndexFunc(needed, func(name string) bool { return !watched[name] || !slices.Contains(tables, name) }); i >= 0 {
			lacking[t.name()] = needed[i]
		}
	}
	return lacking
}
