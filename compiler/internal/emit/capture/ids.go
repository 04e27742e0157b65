package capture

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// Each method here returns an expression for a trigger: the ids that a statement may have affected through a read, or
// NULL for any.

// IDsOfWritten is for an insert or a delete.
func (r Read) IDsOfWritten() string { return r.ids("SELECT " + r.key("t") + " AS key FROM written t") }

// IDsOfUpdate compares rows as text, which every type has, and which tells 1.0 from 1.00. Those that the update left as
// they were cancel out.
func (r Read) IDsOfUpdate() string {
	side := "\n        SELECT " + r.key("t") + " AS key, " + r.compared("t", "t.*") + `::text COLLATE "C" AS value, `
	return r.ids("SELECT DISTINCT t.key FROM (" + side + "-1 AS n FROM old_rows t UNION ALL" + side + "1 FROM new_rows t\n      ) t GROUP BY t.key, t.value HAVING sum(t.n) <> 0")
}

// IDsOf is for a statement that has changed one row, given by its name before, after or both. Without lookups it takes no query.
func (r Read) IDsOf(rows ...string) string { return r.idsAs("pg_catalog.text", rows...) }

func (r Read) idsAs(typ string, rows ...string) string {
	switch {
	case r.Key == "":
		return "NULL"
	case r.Lookups == nil:
		return "ARRAY[" + strings.Join(r.keysAs(typ, rows), ", ") + "]"
	}
	return r.ids("SELECT " + strings.Join(r.keys(rows), " UNION ALL SELECT "))
}

func (r Read) keys(rows []string) (keys []string) {
	for _, row := range rows {
		keys = append(keys, r.key(row))
	}
	return keys
}

func (r Read) keysAs(typ string, rows []string) []string {
	keys := r.keys(rows)
	for i := range keys {
		keys[i] += "::" + typ
	}
	return keys
}

// bare stands for the row r, where its columns are to be written without that name.
const bare = ""

// Row returns what matters of a variable's row.
func (r Read) Row(variable string) string { return r.compared(variable, variable) }

// compared returns what matters of a row, given how its columns are qualified and how all of it is written.
func (r Read) compared(row, whole string) string {
	if slices.Contains(r.Columns, trace.WholeRow) {
		return "(" + whole + ")"
	}
	columns := make([]string, len(r.Columns))
	for i, name := range r.Columns {
		columns[i] = column(row, name)
	}
	return "ROW(" + strings.Join(columns, ", ") + ")"
}

func (r Read) key(row string) string {
	if r.Key == "" {
		return "NULL"
	}
	return column(row, r.Key)
}

func column(row, name string) string {
	if row == bare {
		return quote.Identifier(name)
	}
	return row + "." + quote.Identifier(name)
}

// ids takes a query for the keys of the changed rows through the lookups.
func (r Read) ids(keys string) string {
	if r.Key == "" {
		return "CASE WHEN NOT EXISTS (" + keys + ") THEN '{}'::text[] END"
	}
	for _, l := range r.Lookups {
		keys = fmt.Sprintf("SELECT t.%s AS key FROM %s t WHERE t.%s = ANY (ARRAY(%s))", quote.Identifier(l.To), l.Table, quote.Identifier(l.From), keys)
	}
	return fmt.Sprintf("ARRAY(SELECT t.key::text FROM (%s) t LIMIT %d)", keys, mostEntities+1)
}
