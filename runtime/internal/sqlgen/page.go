package sqlgen

import (
	"math"
	"math/bits"
	"slices"
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// orderedRows are the rows of a list and their ordering, before a page is taken from them.
type orderedRows struct {
	row
	keys ordering
	// query returns a SELECT of the sort columns and the given columns of the source. It has no ORDER BY.
	query func(columns []string) string
}

// filterAndSort applies the arguments where, distinctOn and orderBy.
func (b *builder) filterAndSort(s scope, args any) orderedRows {
	s = b.applyFilter(s, args, "where")
	distinct := namedFields(s.Type, get(args, "distincton"))
	keys := b.totalOrder(s.row, args, distinct)
	if distinct == nil {
		return orderedRows{s.row, keys, func(columns []string) string {
			return "SELECT " + commaList(slices.Concat(keys.definitions(), columns)...) + s.from()
		}}
	}
	// The ordering first picks one row from each set of duplicates, and an outer query then sorts those rows by it. So
	// unlike in SQL, orderBy need not start with the distinct fields.
	var same, order []string
	for _, f := range distinct {
		same = append(same, s.Comparand(s.Place(f)))
	}
	for _, k := range keys {
		order = append(order, k.expr+k.direction())
	}
	return orderedRows{s.row, keys, func(columns []string) string {
		return "SELECT * FROM (SELECT DISTINCT ON (" + commaList(same...) + ") " + commaList(slices.Concat(keys.definitions(), columns)...) + s.from() +
			" ORDER BY " + commaList(slices.Concat(same, order)...) + ") " + s.Alias
	}}
}

// namedFields returns the fields that a list of enum values names, without duplicates.
func namedFields(t *artifact.Type, v any) (named []*artifact.Field) {
	values, _ := v.([]any)
	for _, value := range values {
		if f := t.Field(string(value.(input.Enum))); !slices.Contains(named, f) {
			named = append(named, f)
		}
	}
	return named
}

// rowCount returns the value of limit, offset, first or last, or fallback if it is absent. It fails if the value is out of
// range.
func (b *builder) rowCount(args any, name string, fallback int) int {
	v := get(args, name)
	if v == nil {
		return fallback
	}
	n, _ := strconv.Atoi(input.Text(v)) // it was coerced to Int
	maxRows := b.schema.Policy.Limits.MaxRows
	switch {
	case n < 0:
		b.failIn(name, "cannot be negative")
	case n > maxRows && name != "offset":
		b.failIn(name, "%d is more than the %d rows that one list may hold", n, maxRows)
	}
	return n
}

// limit returns how many rows of a list to read. unlimited is true if the client asked for all rows. limit is then one
// more than max_rows, and the caller must refuse a list that reaches it.
func (b *builder) limit(args any) (limit int, unlimited bool) {
	policy := &b.schema.Policy
	if policy.HasuraNames && get(args, "limit") == nil {
		return b.allRowsLimit(), true
	}
	return b.rowCount(args, "limit", policy.Limits.DefaultLimit()), false
}

// allRowsLimit returns the limit for a list that must hold all rows, which is one more than max_rows.
func (b *builder) allRowsLimit() int { return min(b.schema.Policy.Limits.MaxRows, math.MaxInt-1) + 1 }

// pageList returns the items of a page as a JSON array. If an unlimited list has too many rows, the value is max_rows
// instead, which package render reports as an error.
func (b *builder) pageList(item func() string, from string, unlimited bool) string {
	items := itemsOf(b.metered(b.smallPageItem(), item), from)
	if !unlimited {
		return jsonArray(items)
	}
	maximum := strconv.Itoa(b.schema.Policy.Limits.MaxRows)
	return "(SELECT CASE WHEN cardinality(items) > " + maximum + " THEN '" + maximum + "' ELSE " + jsonArray("items") + " END" +
		" FROM (SELECT " + items + " OFFSET 0) page(items))"
}

func (b *builder) offset(args any) string {
	if n := b.rowCount(args, "offset", 0); n > 0 {
		return " OFFSET " + b.intParam(n)
	}
	return ""
}

// roundedLimit returns a constant LIMIT clause, with limit rounded up to a power of two. If a statement's only limit is a
// parameter, PostgreSQL plans it again on every execution.
func roundedLimit(limit int) string {
	return " LIMIT " + strconv.FormatUint(1<<bits.Len(uint(max(limit, 8)-1)), 10)
}

// page returns a FROM clause with one page of the rows, under their alias.
//
// The innermost query picks the page, so that the column data is evaluated only for those rows. The query around it
// repeats the ORDER BY, and so must the caller. SQL does not otherwise guarantee the order, and repeating it causes no
// second sort.
func (b *builder) page(q orderedRows, columns []string, limit int, offset string) string {
	order := q.keys.clause()
	inner := q.query(columns) + order + roundedLimit(limit) + offset
	selected := commaList(slices.Concat(q.keys.columnNames(), q.WithDataOnce(columns))...)
	return " FROM (SELECT " + selected + " FROM (" + inner + ") " + q.Alias + order + " LIMIT " + b.intParam(limit) + ") " + q.Alias
}
