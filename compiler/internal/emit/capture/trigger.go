package capture

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/projection"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// A TriggerFunction is the function for one event on one table, as trigger.sql needs it. PL/pgSQL prepares each expression again in
// every transaction, which is much of a trigger's cost. So everything that can be decided in advance is decided here.
type TriggerFunction struct {
	Name, Event string
	Tag         string   // stands for the table in the setting that lists those whose triggers have stopped logging
	Reads       []Read   // those that the event can affect
	Targets     []string // the targets of all of the table's reads
	Values      *Values  // what the log ends with, or nil
	Upkeep      string   // the blocks that keep projections, which run first

	Clauses string // the SECURITY and SET clauses of CREATE FUNCTION
	// Unpinned is set for a SECURITY DEFINER function without SET search_path. On PostgreSQL 15 that clause would add a fifth to
	// the feed's cost for each write. trigger.sql has the rules that make leaving it out safe.
	Unpinned bool

	plan *Plan
}

// TriggeredTables returns the tables that need triggers, sorted.
func (p *Plan) TriggeredTables() []string {
	return union(slices.Collect(maps.Keys(p.Tables)), p.Projections.Tables())
}

// Triggers returns a table's trigger functions, one for each event.
func (p *Plan) Triggers(table string) (all []TriggerFunction) {
	reads := p.withLookupReads(p.Tables[table])
	f := TriggerFunction{plan: p, Values: p.values[table], Tag: fmt.Sprintf(" %.6x", sha256.Sum256([]byte(table)))}
	for _, r := range reads {
		f.Targets = union(f.Targets, []string{r.Target})
	}

	const definer, pinned = "SECURITY DEFINER ", "SET search_path = pg_catalog, pg_temp "
	// A user-defined type may have a cast to text that depends on the search_path.
	hasUserKeyType := func(r Read) bool { return r.Key != "" && !strings.HasPrefix(p.Sources[r.Target].IDType, "pg_catalog.") }
	clashes := slices.ContainsFunc(reads, Read.clashesWithVariable) || slices.ContainsFunc(f.Values.names(), isVariable)
	switch {
	case p.Projections.Reads(table):
		f.Clauses = definer + projection.Clauses + " "
	case slices.ContainsFunc(reads, Read.hasLookups): // which must see every row, whoever writes
		f.Clauses = definer + pinned + "SET row_security = off "
	case p.Feed != nil && (slices.ContainsFunc(reads, hasUserKeyType) || clashes):
		f.Clauses = definer + pinned
	case p.Feed != nil: // writers have no privilege on the outbox
		f.Clauses, f.Unpinned = definer, true
	}

	for _, event := range inspect.CaptureEvents {
		f.Event, f.Name = event, inspect.CaptureFunction(event, table)
		f.Reads = slices.DeleteFunc(slices.Clone(reads), func(r Read) bool { return f.Event == "update" && len(r.Columns) == 0 })
		f.Upkeep = p.Projections.Upkeep(table, event)
		all = append(all, f)
	}
	return all
}

// clashesWithVariable reports whether the unqualified name of one of the read's columns would mean a variable in a trigger.
func (r Read) clashesWithVariable() bool {
	return isVariable(r.Key) || slices.ContainsFunc(r.Columns, isVariable)
}

func isVariable(name string) bool {
	return slices.Contains([]string{"log", "found", "new", "old", "r"}, name) || strings.HasPrefix(name, "tg_")
}

func (r Read) hasLookups() bool { return r.Lookups != nil }

// withLookupReads returns a table's reads. With a feed, it adds a read without a route for each one that has lookups, and puts a ~
// before the name of its target. A lookup misses the rows that another transaction has not committed yet, so the cache cannot rely
// on its ids being complete.
func (p *Plan) withLookupReads(reads []Read) []Read {
	all := slices.Clone(reads)
	for _, r := range reads {
		if p.Feed != nil && r.hasLookups() {
			all = append(all, Read{"~" + r.Target, trace.Read{Columns: r.Columns}})
		}
	}
	return all
}

// Limit returns a LIMIT clause for the query of LogOfOneRow, if that has lookups. The query's plan is cached, and may have been made
// for a statement of many rows. Without the limit, its estimated cost could make PostgreSQL use JIT on every run.
func (f TriggerFunction) Limit() string {
	if slices.ContainsFunc(f.Reads, Read.hasLookups) {
		return " LIMIT 2"
	}
	return ""
}

// Creates reports whether the entities that the event affects through a read are new.
func (f TriggerFunction) Creates(r Read) bool { return r.Creates && f.Event == "insert" }

// LogOfOneRow returns one expression for the feed's log of a statement that has changed one row. The row has the alias r.
// For an update, its earlier version is in OLD.
func (f TriggerFunction) LogOfOneRow() string {
	row, whole, items := "r", "r.*", make([]string, len(f.Reads))
	if f.Unpinned {
		row = unqualified // if the column id were dropped, r.id would call any function id(r) on the search_path
	}
	rows := []string{row}
	ifChanged := func(_ Read, item string) string { return item }
	if f.Event == "update" {
		rows = []string{"OLD", row}
		ifChanged = func(r Read, item string) string {
			return "CASE WHEN pg_catalog.record_image_ne(" + r.Row("OLD") + ", " + r.compared(row, whole) + ")\n    THEN " + item + " END"
		}
	}
	var all Read
	for i, r := range f.Reads {
		items[i] = ifChanged(r, f.itemOf(r, rows...))
		all.Columns = union(all.Columns, r.Columns)
	}
	switch {
	case f.Values == nil || len(items) == 0:
	case len(items) == 1:
		return ifChanged(all, "pg_catalog.concat("+f.itemOf(f.Reads[0], rows...)+",\n    "+f.Values.itemOf(rows...)+")")
	default:
		items = append(items, ifChanged(all, "pg_catalog.concat("+f.Values.itemOf(rows...)+")"))
	}
	if len(items) == 1 {
		return items[0]
	}
	return "pg_catalog.array_to_string(ARRAY[" + strings.Join(items, ",\n    ") + "]::pg_catalog.text[], '')"
}

// itemOf returns an expression for the log's item for a read, given the names of the changed rows.
func (f TriggerFunction) itemOf(r Read, rows ...string) string {
	const uuid = "pg_catalog.uuid"
	switch {
	case f.plan.Sources[r.Target].IDType != uuid:
		return item(r.Target, r.IDsOf(rows...), f.Creates(r))
	case !r.Creates || r.Key == "" || r.hasLookups() || f.plan.Cascades():
		return item(r.Target, r.idsOfAs(uuid, rows...), f.Creates(r)) // a uuid is a string in JSON without a cast to text
	}
	// The entity's own uuid needs only quotes around it. A null one gives "", which the feed reads as any entity.
	return "pg_catalog.concat(" + quote.Literal(itemStart(r.Target, f.Creates(r))+`["`) + ", " + strings.Join(r.keysAs(uuid, rows), `, '","', `) + `, '"]]')`
}
