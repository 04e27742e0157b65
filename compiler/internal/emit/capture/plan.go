// Package capture is the SQL that records what a transaction changes, and the manifest that says what it covers.
//
// Triggers note the id of each entity that a statement may have affected, or that any of a source's may have been. They
// note ids and never rows, so the record is small and holds for every role: who may see what is settled afterwards, by
// reading the sources. capture.sql has the rest.
package capture

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
)

// version is the format of the manifest, and of the calls that the runtime makes.
const version = 1

// Plan is what is captured. A target is a source or a query's function, by its name in the artifact.
type Plan struct {
	Version int               `json:"version"`
	Sources map[string]Source `json:"sources"`
	Tables  map[string][]Read `json:"tables"`
	Always  []string          `json:"always,omitempty"` // the targets that every mutation may have affected
	Feed    *Feed             `json:"feed,omitempty"`
	// Definitions are those that the plan was made from. A server does not trust the triggers of what has others.
	Definitions *inspect.Definitions `json:"definitions,omitempty"`
}

// Feed says that every change is published too. The runtime reads this part of the manifest.
type Feed struct {
	Version int      `json:"version"` // of the outbox, and of the calls that read it
	Traced  []string `json:"traced"`  // the targets that cannot change unless it says so
	// Alone has the triggers serve the feed only, which spares each write the question whether a mutation is being captured.
	Alone bool `json:"alone,omitempty"`
}

const feedVersion = 1

// AddFeed has the plan publish changes.
func (p *Plan) AddFeed(traced []string, alone bool) { p.Feed = &Feed{feedVersion, traced, alone} }

// Cascades reports whether the plan serves automatic cascade.
func (p *Plan) Cascades() bool { return p.Feed == nil || !p.Feed.Alone }

// Source is how an entity is read.
type Source struct {
	IDType   string            `json:"id_type"`
	IDEquals string            `json:"id_equals,omitempty"` // the operator, if it is not in pg_catalog
	Columns  []string          `json:"columns"`
	Plain    bool              `json:"plain,omitempty"` // to_json writes these as to_jsonb does, and is faster
	Casts    map[string]string `json:"casts,omitempty"` // by column
}

// Read is one way in which a table bears on a target.
type Read struct {
	Target string `json:"target"`
	trace.Read
}

// NewPlan returns a plan that captures nothing.
func NewPlan() *Plan {
	return &Plan{Version: version, Sources: map[string]Source{}, Tables: map[string][]Read{}}
}

// Manifest returns the plan as it is stored in the database.
func (p *Plan) Manifest() string {
	text, _ := json.Marshal(p) // of strings alone
	return string(text)
}

// Read fills in the plan from a manifest, and reports whether that is of a format that it knows.
func (p *Plan) Read(manifest string) bool {
	return json.Unmarshal([]byte(manifest), p) == nil && p.Version == version
}

// AddSource has the plan read these columns of a source, beside any that it reads already.
func (p *Plan) AddSource(name string, s Source) {
	if old, ok := p.Sources[name]; ok {
		s.Columns, s.Plain = union(old.Columns, s.Columns), old.Plain && s.Plain
		maps.Copy(s.Casts, old.Casts)
	}
	p.Sources[name] = s
}

// AddAlways marks a target that cannot be captured.
func (p *Plan) AddAlways(target string) { p.Always = union(p.Always, []string{target}) }

// AddRead adds a read, or widens one that takes the same route.
func (p *Plan) AddRead(r Read) {
	reads := p.Tables[r.Table]
	if i := slices.IndexFunc(reads, r.sameRoute); i >= 0 {
		reads[i].Columns, reads[i].Creates = union(reads[i].Columns, r.Columns), reads[i].Creates && r.Creates
	} else {
		p.Tables[r.Table] = append(reads, r)
	}
}

func (r Read) sameRoute(other Read) bool {
	return r.Target == other.Target && r.Key == other.Key && slices.Equal(r.Lookups, other.Lookups)
}

// Covers reports whether the plan notices all that a read would.
func (p *Plan) Covers(r Read) bool {
	return slices.ContainsFunc(p.Tables[r.Table], func(have Read) bool {
		return (have.sameRoute(r) || have.Target == r.Target && have.Key == "") && subset(r.Columns, have.Columns)
	})
}

// CoversSource reports whether the plan reads a source as s does, or more of it.
func (p *Plan) CoversSource(name string, s Source) bool {
	have := p.Sources[name]
	findsRows := have.IDType == s.IDType || have.IDType == "pg_catalog.timestamptz" && s.IDType == "pg_catalog.timestamp"
	return findsRows && subset(s.Columns, have.Columns)
}

// Reads reports whether the plan may read entities of a target. It does not if its triggers note only that any may have changed,
// as for a source that it takes to have no key.
func (p *Plan) Reads(target string) bool {
	noted := false
	for reads := range maps.Values(p.Tables) {
		for _, r := range reads {
			if r.Target == target && r.Key != "" {
				return true
			}
			noted = noted || r.Target == target
		}
	}
	return !noted
}

// Lookups returns the lookups that the plan makes for a target.
func (p *Plan) Lookups(target string) map[trace.Lookup]bool {
	lookups := map[trace.Lookup]bool{}
	for reads := range maps.Values(p.Tables) {
		for _, r := range reads {
			for _, l := range r.Lookups {
				if r.Target == target {
					lookups[l] = true
				}
			}
		}
	}
	return lookups
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

func subset(part, all []string) bool {
	return slices.Contains(all, trace.WholeRow) || !slices.ContainsFunc(part, func(name string) bool { return !slices.Contains(all, name) })
}
