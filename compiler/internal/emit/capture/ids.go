package capture

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// The methods whose names start with IDsOf return a SQL expression for a trigger. It evaluates to an array of the ids that a statement
// may have affected through the read, or to NULL if any entity may be affected.

// IDsOfWritten returns the ids for an INSERT or a DELETE, whose rows are in the transition table "written".
func (r Read) IDsOfWritten() string { return r.ids("SELECT " + r.key("t") + " AS key FROM written t") }

// IDsOfUpdate returns the ids for an UPDATE. It counts each old row as -1 and each new row as 1, so that unchanged rows cancel out.
// Rows are compared as text, because not every type has an = operator, and because = takes 1.0 and 1.00 for the same.
func (r Read) IDsOfUpdate() string {
	return r.ids(fmt.Sprintf(`SELECT DISTINCT t.key FROM (
        SELECT %[1]s AS key, %[2]s::text COLLATE "C" AS value, -1 AS n FROM old_rows t UNION ALL
        SELECT %[1]s AS key, %[2]s::text COLLATE "C" AS value, 1 FROM new_rows t
      ) t GROUP BY t.key, t.value HAVING sum(t.n) <> 0`, r.key("t"), r.compared("t", "t.*")))
}

// IDsOf returns the ids for a statement that has changed one row. rows names the variables that hold it, such as OLD and NEW.
// Unless the read has lookups, the expression contains no query.
func (r Read) IDsOf(rows ...string) string { return r.idsOfAs("pg_catalog.text", rows...) }

func (r Read) idsOfAs(typ string, rows ...string) string {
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

// unqualified is passed in place of a row's name, to have its columns written without one.
const unqualified = ""

// Row returns an expression for the columns that the read depends on, of the row in a variable.
func (r Read) Row(variable string) string { return r.compared(variable, variable) }

// compared returns an expression for the columns that the read depends on. row qualifies a column, and whole is the entire row.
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
	if row == unqualified {
		return quote.Identifier(name)
	}
	return row + "." + quote.Identifier(name)
}

// ids returns the expression for the ids, given a query for the keys of the changed rows. It wraps that query in each lookup in turn.
func (r Read) ids(keys string) string {
	if r.Key == "" {
		return "CASE WHEN NOT EXISTS (" + keys + ") THEN '{}'::text[] END"
	}
	for _, l := range r.Lookups {
		keys = fmt.Sprintf("SELECT t.%s AS key FROM %s t WHERE t.%s = ANY (ARRAY(%s))", quote.Identifier(l.To), l.Table, quote.Identifier(l.From), keys)
	}
	return fmt.Sprintf("ARRAY(SELECT t.key::text FROM (%s) t LIMIT %d)", keys, maxEntities+1)
}
