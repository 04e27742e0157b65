package sqlgen

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
)

// cursorValues holds a cursor's value for each sort key, as the placeholder of a parameter. An empty string stands for
// NULL.
type cursorValues []string

// rangesAfter returns conditions that together match each row after the cursor exactly once. If inclusive is true they
// also match the row at the cursor. Each condition is one range of an index on the keys, whatever the keys' directions
// are.
func (o ordering) rangesAfter(at cursorValues, inclusive bool) (ranges []string) {
	same := "" // the condition that all earlier keys equal the cursor's
	for i, k := range o {
		after, equals := infix(k.as, ">"), infix(k.as, "=")
		if k.desc {
			after = infix(k.as, "<")
		}
		switch {
		case at[i] == "" && k.nullsFirst:
			ranges = append(ranges, same+k.expr+" IS NOT NULL")
		case at[i] == "": // nulls are last, so nothing comes after
		case k.nullsFirst || k.isKey:
			ranges = append(ranges, same+k.expr+after+at[i])
		default:
			ranges = append(ranges, same+k.expr+after+at[i], same+k.expr+" IS NULL")
		}
		switch {
		case at[i] == "":
			same += k.expr + " IS NULL AND "
		case i == 0 && len(o) > 1:
			// With a plain =, the planner would drop this key from the sort order. It might then find the rows that tie on
			// the key by scanning the index on id, and after the last of them that scan runs to the end of the table.
			same += k.expr + equals + "ANY (ARRAY[" + at[i] + "]) AND "
		default:
			same += k.expr + equals + at[i] + " AND "
		}
	}
	if inclusive {
		ranges = append(ranges, same+"true")
	}
	return ranges
}

func anyOf(ranges []string) string { return "(" + strings.Join(append(ranges, "false"), " OR ") + ")" }

// rowsAfter returns the first rows after a cursor, or the first rows of all if at is nil. Each range is read by its own
// subquery, because if they were joined with OR, PostgreSQL would scan the index from its beginning.
func (s scope) rowsAfter(keys ordering, at cursorValues, inclusive bool, limit int) orderedRows {
	return orderedRows{s.row, keys, func(columns []string) string {
		selected := "SELECT " + commaList(slices.Concat(keys.definitions(), columns)...)
		if at == nil {
			return selected + s.from()
		}
		ranges := keys.rangesAfter(at, inclusive)
		if len(ranges) < 2 || keys[0].unindexed {
			return selected + s.and(anyOf(ranges)).from()
		}
		for i, within := range ranges {
			ranges[i] = "(" + selected + s.and(within).from() + keys.clause() + roundedLimit(limit) + ")"
		}
		return "SELECT * FROM (" + strings.Join(ranges, " UNION ALL ") + ") " + s.Alias
	}}
}

// connection returns the value of a Relay connection over the rows of s.
func (b *builder) connection(s scope, args any, set *selection.Set) string {
	s = b.applyFilter(s, args, "filter")
	b.mayHaveUnusedParams = true
	b.inConnection = true
	keys := b.totalOrder(s.row, args, nil)
	b.inConnection = false
	prefix := fingerprint(s.Type, keys)
	from := b.readCursor(args, "after", prefix, keys)
	to := b.readCursor(args, "before", prefix, keys)

	// A backward page is read as a forward page in the reverse order.
	onlyBefore := to != nil && from == nil
	backward := get(args, "last") != nil || get(args, "first") == nil && onlyBefore
	size := "first"
	if backward {
		size = "last"
		keys = keys.reversed()
		from, to = to, from
		if get(args, "first") != nil {
			return b.failIn(size, "cannot be given together with first")
		}
	}
	limit := b.rowCount(args, size, b.schema.Policy.Limits.DefaultLimit())

	// One extra row is read, to find out whether there is another page.
	n := s.Alias + `."#n"` // the row's number in the page
	maximum := b.intParam(limit)
	order := " ORDER BY " + n
	start, end := n+" = 1", n+" = "+maximum+" OR "+s.Alias+`."#last"`
	if backward {
		order += " DESC"
		start, end = end, start
	}
	// items returns a JSON array of what write returns for each row of the page.
	items := func(small int, write func() string) string {
		return "coalesce('[' || string_agg(coalesce(" + b.metered(small, write) + ", 'null'), ','" + order + ")" +
			" FILTER (WHERE " + n + " <= " + maximum + ") || ']', '[]')"
	}
	cursor := encodeToken(append([]string{"'" + prefix + "'"}, keys.cursorColumns()...)...)
	// cursorOf returns the cursor of the one row of the page that meets a condition.
	cursorOf := func(condition string) string {
		return "min(" + cursor + "::text) FILTER (WHERE " + n + " <= " + maximum + " AND (" + condition + "))"
	}
	// exists returns the condition that there is a row at or after a cursor.
	exists := func(keys ordering, at cursorValues) string {
		if at == nil {
			return "false"
		}
		return "((SELECT true FROM (" + s.rowsAfter(keys, at, true, 1).query(nil) + keys.clause() + " LIMIT 1) " + s.Alias + ") IS NOT NULL)"
	}
	info := func(f *selection.Field) string {
		switch {
		case f.Name == "startCursor":
			return cursorOf(start)
		case f.Name == "endCursor":
			return cursorOf(end)
		case f.Name == "hasNextPage" && !backward, f.Name == "hasPreviousPage" && backward:
			return "to_jsonb(count(*) > " + maximum + " OR " + exists(keys, to) + ")"
		}
		return "to_jsonb(" + exists(keys.reversed(), from) + ")"
	}
	edge := func(f *selection.Field) string {
		if f.Name == "cursor" {
			return cursor
		}
		return b.object(s.row, f.Sub)
	}
	member := func(f *selection.Field) string {
		small := b.smallPageItem()
		if isRepeat(set, f) {
			small = 0
		}
		switch f.Name {
		case "edges":
			return items(small, func() string { return b.positionalObject(f.Sub, edge) })
		case "nodes":
			return items(small, func() string { return b.object(s.row, f.Sub) })
		case "pageInfo":
			return b.unmeteredObject(f.Sub, info)
		}
		return "(SELECT to_jsonb(count(*))" + s.from() + ")" // totalCount
	}
	page := b.page(s.rowsAfter(keys, from, false, limit+1), s.columns(), limit+1, "")
	if to != nil {
		// Apply the far cursor to the page, and not to the scan. As a condition on the scan, it would make PostgreSQL read
		// on past the cursor in search of more matching rows.
		page += " WHERE " + anyOf(keys.byColumnName().reversed().rangesAfter(to, false))
	}
	// If the extra row has the same cursor as the page's last row, the next page would skip it. Report that instead.
	tied := "bool_or(" + n + " > " + maximum + " AND " + s.Alias + `."#rank" < ` + n + ")"
	return b.forecast(&level{row: s.row, from: page + keys.clause() + " LIMIT " + maximum, limit: limit}, func() string {
		connection := "CASE WHEN " + tied + " THEN '" + render.RepeatedKey + "' ELSE " + b.unmeteredObject(set, member) + " END"
		return "(SELECT " + connection + ` FROM (SELECT *, row_number() OVER sorted AS "#n", rank() OVER sorted AS "#rank", ` +
			`lead(false, 1, true) OVER sorted AS "#last"` + page +
			" WINDOW sorted AS (" + keys.clause() + ")) " + s.Alias + " GROUP BY ())"
	})
}
