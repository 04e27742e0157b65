package capture

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
)

// This file writes the item that ends a statement's log in the outbox, and that tells which readers the items before it concern:
//
//	["=", false, [], "label", [[7, 3], [7, 4]]]
//
// The label stands for a [tie.Table], and each array has the values of its columns in an old or a new row. Text is logged as its
// SHA-256, so that the item is short and holds nobody's name. To a server of the first release, the item is one without ids.

// maxValueRows is how many different rows an item lists with all of their columns. Beyond that it lists only the columns that are
// tied to callers, and beyond maxEntities such rows it has null instead.
const maxValueRows = 100

// Values says which values the triggers of one table log.
type Values struct {
	Label string
	*tie.Table
}

// AddTies makes the triggers log values. families has, for each table of the plan, those whose triggers see its changes.
func (p *Plan) AddTies(ties *tie.Plan, families map[string][]string) {
	p.Ties, p.values = ties, map[string]*Values{}
	for name, table := range ties.Tables {
		for _, relative := range families[name] {
			p.values[relative] = &Values{table.Label(name), table}
		}
	}
}

// names returns the names of the logged columns. v may be nil.
func (v *Values) names() (names []string) {
	if v != nil {
		for _, c := range v.Columns {
			names = append(names, c.Name)
		}
	}
	return names
}

func (v *Values) start() string { return quote.Literal(`,["=",false,[],"` + v.Label + `",`) }

// itemOf returns the arguments of a call of concat that gives the item, for the rows that have some names.
func (v *Values) itemOf(rows ...string) string {
	arrays := make([]string, len(rows))
	for i, row := range rows {
		arrays[i] = valuesOf(row, v.Columns)
	}
	return v.start() + ", '[', " + strings.Join(arrays, ", ',', ") + ", ']]'"
}

// valuesOf returns an expression for the JSON array of some columns of a row.
func valuesOf(row string, columns []tie.Column) string {
	formats := map[tie.Kind]string{
		tie.UUID:    "%s::pg_catalog.uuid",
		tie.Integer: "%s::pg_catalog.int8",
		tie.Boolean: "%s::pg_catalog.bool",
		tie.Text:    "pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to(%s::pg_catalog.text, 'UTF8')), 'base64')",
	}
	values := make([]string, len(columns))
	for i, c := range columns {
		values[i] = fmt.Sprintf(formats[c.Kind], column(row, c.Name))
	}
	return "pg_catalog.json_build_array(" + strings.Join(values, ", ") + ")"
}

// ValuesOfSeveral returns an expression for the item of a statement that has changed several rows.
func (f TriggerFunction) ValuesOfSeveral() string {
	v, tables := f.Values, []string{"written"}
	if f.Event == "update" {
		tables = []string{"old_rows", "new_rows"}
	}
	var choices []string
	if len(v.Columns) > v.Tied {
		choices = append(choices, distinctValues(tables, v.Columns, maxValueRows))
	}
	if v.Tied > 0 {
		choices = append(choices, distinctValues(tables, v.Columns[:v.Tied], maxEntities))
	}
	return "concat(" + v.start() + ", coalesce(\n      " + strings.Join(choices, ",\n      ") + ", 'null'), ']')"
}

// distinctValues returns a subquery for the JSON array of the different rows of some transition tables. It is null if there are more
// than limit.
func distinctValues(tables []string, columns []tie.Column, limit int) string {
	list := make([]string, len(columns))
	for i, c := range columns {
		list[i] = column("t", c.Name)
	}
	queries := slices.Clone(tables)
	for i, table := range tables {
		queries[i] = "SELECT " + strings.Join(list, ", ") + " FROM " + table + " t"
	}
	return fmt.Sprintf("(SELECT json_agg(%s) FROM (SELECT DISTINCT * FROM (%s) t LIMIT %d + 1) t HAVING count(*) <= %[3]d)",
		valuesOf("t", columns), strings.Join(queries, " UNION ALL "), limit)
}
