// Package capture generates the triggers and functions that record what a transaction changes, and the manifest that says what
// they cover. Automatic cascade, subscriptions and the cache all rely on them.
//
// The compiler fills in a [Plan] from the traces of package trace, and [Plan.SQL] renders the script that installs it.
//
// # Recording
//
// Each table that a source reads gets a statement trigger for each event (trigger.sql). The trigger turns the changed rows into the
// ids of the entities that may be affected. Suppose that v_post joins post to author. After
//
//	UPDATE author SET name = 'Ann' WHERE pk = 7
//
// the trigger on author sees that a column which the view reads has changed. It looks up the posts whose fk_author is 7, and appends
// an item for each to a log: the target public.v_post, and the post's id. If there is no way from a row to the ids, or there are
// more than 500, it logs that any entity of the target may have changed.
//
// The log holds ids and never a row's contents, so it is small and is the same for every role.
//
// # Reading
//
// For automatic cascade the log is a transaction-local setting (capture.sql). The function start opens a cursor before a mutation
// runs, which keeps that snapshot. Afterwards finish reads each logged entity as the caller, once through the cursor and once as it
// is now. Row-level security thus decides what the caller learns.
//
// For subscriptions and the cache, each trigger also inserts its log in an outbox table that servers poll (feed.sql). There the log
// ends with the old and new values of the columns that policies and filters tie by equality, such as a tenant's id (values.go).
//
// # Stored format
//
// The script is installed in users' databases. The manifest, and the arguments and results of the script's functions, must stay
// readable by every later release.
package capture

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/event"
	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/projection"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
)

// version is the format of the manifest, and of the calls that the runtime makes.
const version = 1

// Plan says what is captured. Its JSON is the manifest. A target is a source or a query's function, by its name in the artifact.
type Plan struct {
	Version int               `json:"version"`
	Sources map[string]Source `json:"sources"`          // by target
	Tables  map[string][]Read `json:"tables"`           // by the table's name as SQL
	Always  []string          `json:"always,omitempty"` // the untraceable targets, which every mutation is taken to affect
	Feed    *Feed             `json:"feed,omitempty"`
	Ties    *tie.Plan         `json:"ties,omitempty"` // the values that the triggers of a feed log; the runtime reads this too
	// Definitions are the ones that the plan was made from. A server stops trusting the triggers for a target once they differ.
	Definitions *inspect.Definitions `json:"definitions,omitempty"`
	// Projections are kept by the same triggers. The database records them in a table, and not in the manifest.
	Projections projection.Script `json:"-"`
	// Events are installed by the same script, in a schema of their own.
	Events event.Script `json:"-"`

	values map[string]*Values // by the name of the table whose triggers log them
}

// Feed is present if the triggers also write every change to the outbox. The runtime reads this part of the manifest.
type Feed struct {
	Version int      `json:"version"` // of the outbox, and of the calls that read it
	Traced  []string `json:"traced"`  // the targets whose every change reaches the outbox
	// Alone is set for a project without automatic cascade. Its triggers need not check whether a mutation is being captured.
	Alone bool `json:"alone,omitempty"`
}

const feedVersion = 1

// AddFeed makes the triggers write changes to the outbox. The arguments are the fields of [Feed].
func (p *Plan) AddFeed(traced []string, alone bool) { p.Feed = &Feed{feedVersion, traced, alone} }

// Cascades reports whether the plan serves automatic cascade.
func (p *Plan) Cascades() bool { return p.Feed == nil || !p.Feed.Alone }

// Source says how to read an entity by its id.
type Source struct {
	IDType   string            `json:"id_type"`
	IDEquals string            `json:"id_equals,omitempty"` // the operator, if it is not in pg_catalog
	Columns  []string          `json:"columns"`
	Plain    bool              `json:"plain,omitempty"` // to_json gives the same text for these columns as to_jsonb, and is faster
	Casts    map[string]string `json:"casts,omitempty"` // the type to read a column as, by the column's name
}

// Read is one way in which a target depends on a table.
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
	text, _ := json.Marshal(p) // which cannot fail for these types
	return string(text)
}

// Read fills in the plan from a manifest. It reports false if the manifest is damaged or has an unknown version.
func (p *Plan) Read(manifest string) bool {
	return json.Unmarshal([]byte(manifest), p) == nil && p.Version == version
}

// AddSource records how to read a source. If several types share the source, the plan reads the columns of all of them.
func (p *Plan) AddSource(name string, s Source) {
	if old, ok := p.Sources[name]; ok {
		s.Columns = union(old.Columns, s.Columns)
		s.Plain = old.Plain && s.Plain
		maps.Copy(s.Casts, old.Casts)
	}
	p.Sources[name] = s
}

// AddAlways records a target whose changes triggers cannot see.
func (p *Plan) AddAlways(target string) { p.Always = union(p.Always, []string{target}) }

// AddRead adds a read. If the table already has one with the same target and route, it merges the two.
func (p *Plan) AddRead(r Read) {
	reads := p.Tables[r.Table]
	if i := slices.IndexFunc(reads, r.sameRoute); i >= 0 {
		reads[i].Columns = union(reads[i].Columns, r.Columns)
		reads[i].Creates = reads[i].Creates && r.Creates
	} else {
		p.Tables[r.Table] = append(reads, r)
	}
}

func (r Read) sameRoute(other Read) bool {
	return r.Target == other.Target && r.Key == other.Key && slices.Equal(r.Lookups, other.Lookups)
}

// Covers reports whether the plan's triggers record every change that triggers made for r would.
func (p *Plan) Covers(r Read) bool {
	return slices.ContainsFunc(p.Tables[r.Table], func(have Read) bool {
		logsAnyEntity := have.Target == r.Target && have.Key == ""
		return (have.sameRoute(r) || logsAnyEntity) && subset(r.Columns, have.Columns)
	})
}

// CoversSource reports whether the plan can find a source's rows by the id type of s, and reads at least the columns of s.
func (p *Plan) CoversSource(name string, s Source) bool {
	have := p.Sources[name]
	findsRows := have.IDType == s.IDType || have.IDType == "pg_catalog.timestamptz" && s.IDType == "pg_catalog.timestamp"
	return findsRows && subset(s.Columns, have.Columns)
}

// Reads reports whether the plan may have to read entities of a target by id. It reports false only if the target has triggers and
// none of them logs an id, as for a source that had no key when the plan was made.
func (p *Plan) Reads(target string) bool {
	hasTriggers := false
	for reads := range maps.Values(p.Tables) {
		for _, r := range reads {
			if r.Target == target && r.Key != "" {
				return true
			}
			hasTriggers = hasTriggers || r.Target == target
		}
	}
	return !hasTriggers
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

// subset reports whether a list of columns includes every column in part.
func subset(part, all []string) bool {
	return slices.Contains(all, trace.WholeRow) || !slices.ContainsFunc(part, func(name string) bool { return !slices.Contains(all, name) })
}
