package capture

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// A TriggerFunction serves one event of one table. PL/pgSQL prepares each expression anew in every transaction, which is
// much of what a trigger costs, so whatever can be decided here is.
type TriggerFunction struct {
	Name, Event string
	Reads       []Read   // that the event bears on
	Targets     []string // of all the table's reads

	Clauses string // of CREATE FUNCTION
	// Unpinned is a SECURITY DEFINER function without SET search_path, which on PostgreSQL 15 would add a fifth to what a
	// feed costs a write. trigger.sql says what makes that safe.
	Unpinned bool

	plan *Plan
}

// Triggers returns a table's functions.
func (p *Plan) Triggers(table string) (all []TriggerFunction) {
	reads := p.published(p.Tables[table])
	f := TriggerFunction{plan: p}
	for _, r := range reads {
		f.Targets = union(f.Targets, []string{r.Target})
	}

	const definer, pinned = "SECURITY DEFINER ", "SET search_path = pg_catalog, pg_temp "
	// A type of the user's may have a cast to text that goes by the search_path.
	ownKey := func(r Read) bool { return r.Key != "" && !strings.HasPrefix(p.Sources[r.Target].IDType, "pg_catalog.") }
	switch {
	case slices.ContainsFunc(reads, Read.looksUp):
		f.Clauses = definer + pinned + "SET row_security = off "
	case p.Feed != nil && (slices.ContainsFunc(reads, ownKey) || slices.ContainsFunc(reads, Read.namesVariable)):
		f.Clauses = definer + pinned
	case p.Feed != nil:
		f.Clauses, f.Unpinned = definer, true
	}

	for _, f.Event = range inspect.CaptureEvents {
		f.Name = inspect.CaptureFunction(f.Event, table)
		f.Reads = slices.DeleteFunc(slices.Clone(reads), func(r Read) bool { return f.Event == "update" && len(r.Columns) == 0 })
		all = append(all, f)
	}
	return all
}

// namesVariable reports a column whose bare name would mean something else in a trigger.
func (r Read) namesVariable() bool {
	return slices.ContainsFunc(append([]string{r.Key}, r.Columns...), func(name string) bool {
		return slices.Contains([]string{"log", "found", "new", "old", "r"}, name) || strings.HasPrefix(name, "tg_")
	})
}

func (r Read) looksUp() bool { return r.Lookups != nil }

// published returns a table's reads and, for a feed, one more beside each that looks rows up. A lookup misses a row that
// another transaction has yet to commit, so for a cache its ids are not all that may have changed. That read's target has
// a ~ in front.
func (p *Plan) published(reads []Read) []Read {
	all := slices.Clone(reads)
	for _, r := range reads {
		if p.Feed != nil && r.looksUp() {
			all = append(all, Read{"~" + r.Target, trace.Read{Columns: r.Columns}})
		}
	}
	return all
}

// Referencing returns the clause that names the changed rows.
func (f TriggerFunction) Referencing() string {
	return map[string]string{
		"insert": "REFERENCING NEW TABLE AS written ",
		"update": "REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows ",
		"delete": "REFERENCING OLD TABLE AS written ",
	}[f.Event]
}

// Limit is for a query of LogOfOne that has lookups. Its plan is kept, and may have been made for a statement of many rows,
// at a cost that would have PostgreSQL compile it on every run.
func (f TriggerFunction) Limit() string {
	if slices.ContainsFunc(f.Reads, Read.looksUp) {
		return " LIMIT 2"
	}
	return ""
}

// Creates reports whether the entities that the event affects through a read are new.
func (f TriggerFunction) Creates(r Read) bool { return r.Creates && f.Event == "insert" }

// LogOfOne returns a feed's log of a statement that has changed one row, as one expression. The row is r and, before an
// update, OLD.
func (f TriggerFunction) LogOfOne() string {
	row, whole, items := "r", "r.*", make([]string, len(f.Reads))
	if f.Unpinned {
		row = bare // once the column id is gone, r.id is the call id(r), of any function on the search_path
	}
	for i, r := range f.Reads {
		items[i] = f.itemOf(r, row)
		if f.Event == "update" {
			items[i] = "CASE WHEN pg_catalog.record_image_ne(" + r.Row("OLD") + ", " + r.compared(row, whole) + ")\n    THEN " +
				f.itemOf(r, "OLD", row) + " END"
		}
	}
	if len(items) == 1 {
		return items[0]
	}
	return "pg_catalog.array_to_string(ARRAY[" + strings.Join(items, ",\n    ") + "]::pg_catalog.text[], '')"
}

// itemOf returns the item of a read for some rows.
func (f TriggerFunction) itemOf(r Read, rows ...string) string {
	const uuid = "pg_catalog.uuid"
	switch {
	case f.plan.Sources[r.Target].IDType != uuid:
		return item(r.Target, r.IDsOf(rows...), f.Creates(r))
	case !r.Creates || r.Key == "" || r.looksUp() || f.plan.Cascades():
		return item(r.Target, r.idsAs(uuid, rows...), f.Creates(r)) // which is a string in JSON as it is
	}
	// An entity's own id needs no more than quotes. Should it be null, that makes "", which to the feed is any entity.
	return "pg_catalog.concat(" + quote.Literal(itemStart(r.Target, f.Creates(r))+`["`) + ", " + strings.Join(r.keysAs(uuid, rows), `, '","', `) + `, '"]]')`
}
