package capture

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/trace"
)

// triggerFunction names a table's function after it, as far as a name has room.
func triggerFunction(table string) string {
	const longestName = 63
	if len(table) > longestName {
		return fmt.Sprintf("%s~%.8x", strings.ToValidUTF8(table[:40], ""), sha256.Sum256([]byte(table)))
	}
	return table
}

// A TriggerFunction serves one table.
type TriggerFunction struct {
	// Reads are the table's and, for a feed, one more beside each that looks rows up. A lookup misses a row that another
	// transaction has yet to commit, so for a cache its ids are not all that may have changed. That read's target has a ~ in front.
	Reads []Read

	Clauses string // of CREATE FUNCTION
	// Unpinned is a SECURITY DEFINER function without SET search_path, which on PostgreSQL 15 is a fifth of what a feed
	// costs a write. trigger.sql says what makes that safe.
	Unpinned bool
}

// Trigger returns a table's function.
func (p *Plan) Trigger(table string) TriggerFunction {
	const definer, pinned = "SECURITY DEFINER ", "SET search_path = pg_catalog, pg_temp "
	f := TriggerFunction{Reads: slices.Clone(p.Tables[table])}
	looksUp, casts := false, false
	for _, r := range p.Tables[table] {
		if r.Lookups != nil && p.Feed != nil {
			f.Reads = append(f.Reads, Read{"~" + r.Target, trace.Read{Columns: r.Columns}})
		}
		looksUp = looksUp || r.Lookups != nil
		// A type of the user's may have a cast to text that goes by the search_path.
		casts = casts || r.Key != "" && !strings.HasPrefix(p.Sources[r.Target].IDType, "pg_catalog.")
	}
	switch {
	case looksUp:
		f.Clauses = definer + pinned + "SET row_security = off "
	case p.Feed != nil && casts:
		f.Clauses = definer + pinned
	case p.Feed != nil:
		f.Clauses, f.Unpinned = definer, true
	}
	return f
}

// Targets returns those of the reads, each once.
func (f TriggerFunction) Targets() (names []string) {
	for _, r := range f.Reads {
		names = union(names, []string{r.Target})
	}
	return names
}

// LogOfOne returns a feed's log of a statement that has changed one row, as one expression, since PL/pgSQL prepares each anew in
// every transaction. The row is r and, before an update, OLD.
func (f TriggerFunction) LogOfOne(event string) string {
	var items []string
	for _, r := range f.Reads {
		switch {
		case event != "UPDATE":
			items = append(items, item(r.Target, r.IDsOf("r"), r.Creates && event == "INSERT"))
		case len(r.Columns) > 0:
			changed := "pg_catalog.record_image_ne(" + r.Row("OLD") + ", " + r.Row("r.*") + ")"
			items = append(items, "CASE WHEN "+changed+"\n        THEN "+item(r.Target, r.IDsOf("OLD", "r"), false)+" END")
		}
	}
	if len(items) == 1 {
		return items[0]
	}
	return "pg_catalog.array_to_string(ARRAY[" + strings.Join(items, ",\n        ") + "]::pg_catalog.text[], '')"
}
