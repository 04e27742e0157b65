// Package trace works out, from the catalog alone, which tables a source reads and how a changed row of each leads to
// the ids of the entities that it can affect.
//
// It errs on one side only. A route may lead to more entities than changed, and a read may be left without a route, but
// no change to what a source serves goes unaccounted for.
//
// The view's parse tree becomes a graph whose vertices are columns. An edge says that where a row takes part in the
// result, the value of one column is that of another: a join's condition, a correlated subquery, an output. A route is
// a path to the source's id. Between two columns of one table it costs a lookup.
package trace

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// Read is one way in which a table bears on a source or a function.
type Read struct {
	Table   string   `json:"-"`                 // as SQL
	Columns []string `json:"columns,omitempty"` // an update to any other has no effect; sorted
	// Key is the column whose value, after each lookup in turn, is the id of an affected entity. Without one, any entity
	// may be affected.
	Key     string   `json:"key,omitempty"`
	Lookups []Lookup `json:"lookups,omitempty"`
	// Creates is set when the source takes its id from Key, which is unique: an inserted row's entity cannot have been
	// there before. Were that wrong, an update would only be taken for a creation.
	Creates bool `json:"creates,omitempty"`
}

// All stands in Columns for the whole row, whatever columns it comes to have. No column can have that name.
const All = ""

// Lookup takes a value to the To of each row whose From has it.
type Lookup struct {
	Table string `json:"table"`
	From  string `json:"from"`
	To    string `json:"to"`
}

// A Tracer reads each object once. It is not safe for concurrent use.
type Tracer struct {
	tx      pgx.Tx
	types   map[string]*artifact.Type
	sources map[*artifact.Type]uint32

	relations map[uint32]*relation
	functions map[uint32]*function
	named     map[string][]object
	clock     typeSet
	system    map[systemName]bool
}

// New returns a Tracer for the checked types. sources gives the relation of each that has one.
func New(tx pgx.Tx, types map[string]*artifact.Type, sources map[*artifact.Type]uint32) *Tracer {
	return &Tracer{tx: tx, types: types, sources: sources, relations: map[uint32]*relation{}, functions: map[uint32]*function{}}
}

// Trace is all that one source or function depends on.
type Trace struct {
	// Blind names something that it depends on whose changes no trigger sees. It is empty if there is none.
	Blind string
	// Timed names something whose value changes with no write that a trigger sees, such as the time.
	Timed string
	// Unsteady says why no read has a route, if so.
	Unsteady string

	uses   []*use
	edges  map[vertex][]vertex
	id     []vertex // where routes end
	origin vertex   // the column that the id is, if it is one
}

// Source traces the declared fields of a type. What it nests as the data of another type's source is left to that type.
func (t *Tracer) Source(ctx context.Context, typ *artifact.Type) (*Trace, error) {
	w := t.walk(ctx)
	w.source(typ)
	if !typ.IsEntity() {
		w.Unsteady = "it has no field id that is its key"
	}
	if w.budget < 0 {
		w = t.walk(ctx)
		w.anyOf(object{oid: t.sources[typ]})
	}
	return w.done()
}

// Function traces a function by the names in its body, and any relations whole. None of its reads has a route.
func (t *Tracer) Function(ctx context.Context, oid uint32, relations ...uint32) (*Trace, error) {
	w := t.walk(ctx)
	for _, relation := range relations {
		w.anyOf(object{oid: relation})
	}
	w.anyOf(object{oid: oid, function: true})
	return w.done()
}

// A walk builds one Trace. After a failed read it goes on as if the catalog were empty.
type walk struct {
	*Tracer
	*Trace
	ctx      context.Context
	err      error
	budget   int // a view is expanded wherever it is used, which can take exponential time
	whole    map[object]bool
	volatile string // the function being followed, if it is one that takes snapshots of its own
}

func (t *Tracer) walk(ctx context.Context) *walk {
	return &walk{Tracer: t, Trace: &Trace{edges: map[vertex][]vertex{}}, ctx: ctx, budget: 2000, whole: map[object]bool{}}
}

func (w *walk) done() (*Trace, error) {
	if w.err != nil {
		return nil, fmt.Errorf("tracing dependencies: %w", w.err)
	}
	return w.Trace, nil
}

// Reads returns a read for each use of a table, and for each relative of it that writes can go through. Routes take only
// the lookups that allow accepts; indexed tells it whether one would be quick and see every row.
func (tr *Trace) Reads(allow func(l Lookup, indexed bool) bool) []Read {
	var reads []Read
	for _, u := range tr.uses {
		read := Read{}
		for number := range u.columns {
			read.Columns = append(read.Columns, u.table.columns[number].name)
		}
		slices.Sort(read.Columns)
		if u.whole {
			read.Columns = []string{All}
		}
		if tr.Unsteady == "" {
			read.Key, read.Lookups = tr.route(u, allow)
		}
		if key := u.table.columns[tr.origin.column]; tr.origin.use == u && read.Lookups == nil {
			read.Creates = key.unique && read.Key == key.name
		}
		for _, relative := range u.table.family {
			r := read
			if relative.above {
				// Any column may be what moves a row between partitions, and the row may be another partition's.
				r.Columns, r.Creates = []string{All}, false
				// A parent in plain inheritance lacks its children's own columns.
				if !slices.Contains(relative.columns, r.Key) {
					r.Key, r.Lookups = "", nil
				}
			}
			r.Table = relative.sql
			reads = append(reads, r)
		}
	}
	return reads
}

// route finds the way with the fewest lookups. A lookup is made when the trigger fires, and misses a row that has been
// changed meanwhile. But that row's own trigger takes over from there, by a route that is shorter still.
func (tr *Trace) route(u *use, allow func(Lookup, bool) bool) (key string, lookups []Lookup) {
	type path struct {
		at      vertex
		key     string
		lookups []Lookup
	}
	var level []path
	for _, number := range slices.Sorted(maps.Keys(u.columns)) {
		level = append(level, path{at: vertex{use: u, column: number}, key: u.table.columns[number].name})
	}
	seen := map[vertex]bool{}
	for level != nil {
		var next []path
		for i := 0; i < len(level); i++ {
			p := level[i]
			if seen[p.at] {
				continue
			}
			seen[p.at] = true
			if slices.Contains(tr.id, p.at) {
				return p.key, p.lookups
			}
			for _, to := range tr.edges[p.at] {
				level = append(level, path{to, p.key, p.lookups})
			}
			if p.at.use == nil {
				continue
			}
			table := p.at.use.table
			from := table.columns[p.at.column]
			for _, number := range slices.Sorted(maps.Keys(p.at.use.columns)) {
				l := Lookup{table.sql, from.name, table.columns[number].name}
				if allow(l, from.indexed && !table.forcesPolicies) {
					next = append(next, path{vertex{use: p.at.use, column: number}, p.key, append(slices.Clip(p.lookups), l)})
				}
			}
		}
		level = next
	}
	return "", nil
}
