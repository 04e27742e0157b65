package sqlgen

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
)

// A bound is a cursor as parameters, one for each sort key. One that is empty is NULL.
type bound []string

// beyond returns conditions that between them match each row after the bound once, and with inclusive the row at it.
// Each is one range of an index on the keys, whatever their directions.
func (o ordering) beyond(at bound, inclusive bool) (ranges []string) {
	same := ""
	for i, k := range o {
		after, equals := infix(k.as, ">"), infix(k.as, "=")
		if k.desc {
			after = infix(k.as, "<")
		}
		switch {
		case at[i] == "" && k.nullsFirst:
			ranges = append(ranges, same+k.expr+" IS NOT NULL")
		case at[i] == "":
		case k.nullsFirst || k.identifies:
			ranges = append(ranges, same+k.expr+after+at[i])
		default:
			ranges = append(ranges, same+k.expr+after+at[i], same+k.expr+" IS NULL")
		}
		switch {
		case at[i] == "":
			same += k.expr + " IS NULL AND "
		case i == 0 && len(o) > 1:
			// A plain = would take the key out of the order. PostgreSQL may then look for its ties by walking the index
			// on id, which past the last of them is a walk to the end of the table.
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

func either(ranges []string) string { return "(" + strings.Join(append(ranges, "false"), " OR ") + ")" }

// after returns the first rows beyond a bound, or from the start without one. Each range is read by itself, since for
// their disjunction PostgreSQL would walk the index from its beginning.
func (s scope) after(keys ordering, at bound, inclusive bool, limit int) sequence {
	return sequence{s.row, keys, func(columns []string) string {
		selected := "SELECT " + list(slices.Concat(keys.computed(), columns)...)
		if at == nil {
			return selected + s.from()
		}
		ranges := keys.beyond(at, inclusive)
		if len(ranges) < 2 || keys[0].joined {
			return selected + s.and(either(ranges)).from()
		}
		for i, within := range ranges {
			ranges[i] = "(" + selected + s.and(within).from() + keys.clause() + ceiling(limit) + ")"
		}
		return "SELECT * FROM (" + strings.Join(ranges, " UNION ALL ") + ") " + s.alias
	}}
}

func (b *builder) connection(s scope, args any, set *selection.Set) string {
	s, b.speculative = b.filtered(s, args, "filter"), true
	b.pagesByCursor = true
	keys := b.ordered(s.row, args, nil)
	b.pagesByCursor = false
	mark := fingerprint(s.typ, keys)
	from, to := b.bound(args, "after", mark, keys), b.bound(args, "before", mark, keys)

	// A backward page is a forward one in the reverse order.
	size, backward := "first", get(args, "last") != nil || get(args, "first") == nil && to != nil && from == nil
	if backward {
		size, keys, from, to = "last", keys.reversed(), to, from
		if get(args, "first") != nil {
			return b.in(size, func() string { return b.fail("cannot be given together with first") })
		}
	}
	limit := b.number(args, size, b.schema.Policy.Limits.DefaultLimit())

	// One row more than was asked for tells whether the page is the last.
	n, most := s.alias+`."#n"`, b.param(strconv.Itoa(limit), "int8")
	order, onPage := " ORDER BY "+n, " FILTER (WHERE "+n+" <= "+most+")"
	if backward {
		order += " DESC"
	}
	cursor := token(append([]string{"'" + mark + "'"}, keys.inCursor()...)...)
	exists := func(keys ordering, at bound) string {
		if at == nil {
			return "false"
		}
		return "((SELECT true FROM (" + s.after(keys, at, true, 1).query(nil) + keys.clause() + " LIMIT 1) " + s.alias + ") IS NOT NULL)"
	}
	info := func(f *selection.Field) string {
		switch {
		case f.Name == "startCursor":
			return aggregated(cursor, order, onPage) + "->0"
		case f.Name == "endCursor":
			return aggregated(cursor, order, onPage) + "->-1"
		case (f.Name == "hasNextPage") != backward:
			return "to_jsonb(count(*) > " + most + " OR " + exists(keys, to) + ")"
		}
		return "to_jsonb(" + exists(keys.reversed(), from) + ")"
	}
	edge := func(f *selection.Field) string {
		if f.Name == "cursor" {
			return cursor
		}
		return b.object(s.row, f.Sub)
	}
	connection := b.array(set, func(f *selection.Field) string {
		switch f.Name {
		case "edges":
			return aggregated(b.array(f.Sub, edge), order, onPage)
		case "nodes":
			return aggregated(b.object(s.row, f.Sub), order, onPage)
		case "pageInfo":
			return b.array(f.Sub, info)
		}
		return "(SELECT to_jsonb(count(*))" + s.from() + ")"
	})
	page := b.page(s.after(keys, from, false, limit+1), s.columns(), limit+1, "")
	if to != nil {
		// The far bound cuts the page. As a condition on the scan, it would have that go on in search of more rows.
		page += " WHERE " + either(keys.outside().reversed().beyond(to, false))
	}
	// The next page starts beyond the last row's cursor, so it would pass over a row that has the same one.
	tied := "bool_or(" + n + " > " + most + " AND " + s.alias + `."#rank" < ` + n + ")"
	connection = "CASE WHEN " + tied + " THEN '" + render.RepeatedKey + "' ELSE " + connection + " END"
	return "(SELECT " + connection + ` FROM (SELECT *, row_number() OVER sorted AS "#n", rank() OVER sorted AS "#rank"` + page +
		" WINDOW sorted AS (" + keys.clause() + ")) " + s.alias + " GROUP BY ())"
}
