package sqlgen

import (
	"math"
	"math/bits"
	"slices"
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// A sequence is rows in an order, before a page is cut from them.
type sequence struct {
	row
	keys ordering
	// query returns a SELECT of these columns of the source and the sort columns, in no order.
	query func(columns []string) string
}

// sequence applies where, distinctOn and orderBy.
func (b *builder) sequence(s scope, args any) sequence {
	s = b.filtered(s, args, "where")
	distinct := fields(s.typ, get(args, "distincton"))
	keys := b.ordered(s.row, args, distinct)
	if distinct == nil {
		return sequence{s.row, keys, func(columns []string) string {
			return "SELECT " + list(slices.Concat(keys.computed(), columns)...) + s.from()
		}}
	}
	// The order picks the row of each set, and then sorts those, so it need not start with the distinct fields.
	var same, order []string
	for _, f := range distinct {
		same = append(same, s.comparand(s.place(f)))
	}
	for _, k := range keys {
		order = append(order, k.expr+k.direction())
	}
	return sequence{s.row, keys, func(columns []string) string {
		return "SELECT * FROM (SELECT DISTINCT ON (" + list(same...) + ") " + list(slices.Concat(keys.computed(), columns)...) + s.from() +
			" ORDER BY " + list(slices.Concat(same, order)...) + ") " + s.alias
	}}
}

// fields returns those that a list of enum values names, once each.
func fields(t *artifact.Type, v any) (named []*artifact.Field) {
	values, _ := v.([]any)
	for _, value := range values {
		if f := t.Field(string(value.(input.Enum))); !slices.Contains(named, f) {
			named = append(named, f)
		}
	}
	return named
}

// number returns an argument that counts rows.
func (b *builder) number(args any, name string, fallback int) int {
	v := get(args, name)
	if v == nil {
		return fallback
	}
	n, _ := strconv.Atoi(input.Text(v)) // coerced as an Int
	b.in(name, func() string {
		switch most := b.schema.Policy.Limits.MaxRows; {
		case n < 0:
			return b.fail("cannot be negative")
		case n > most && name != "offset":
			return b.fail("%d is more than the %d rows that one list may hold", n, most)
		}
		return ""
	})
	return n
}

// limit returns how many rows of a list to read. With whole, the client asked for all of them, so limit is one more than
// a list may hold, and a list that reaches it must be refused.
func (b *builder) limit(args any) (limit int, whole bool) {
	policy := &b.schema.Policy
	if policy.HasuraNames && get(args, "limit") == nil {
		return min(policy.Limits.MaxRows, math.MaxInt-1) + 1, true
	}
	return b.number(args, "limit", policy.Limits.DefaultLimit()), false
}

// listed aggregates the items of a page into a list. In place of a whole list that is too long it gives the number of
// rows that a list may hold, which the projector reports.
func (b *builder) listed(item, order string, whole bool) string {
	items := aggregated(item, order, "")
	if !whole {
		return items
	}
	most := strconv.Itoa(b.schema.Policy.Limits.MaxRows)
	return "CASE WHEN count(*) > " + most + " THEN to_jsonb(" + most + ") ELSE " + items + " END"
}

func (b *builder) offset(args any) string {
	if n := b.number(args, "offset", 0); n > 0 {
		return " OFFSET " + b.param(strconv.Itoa(n), "int8")
	}
	return ""
}

// ceiling is a constant LIMIT, the next power of two. PostgreSQL plans a statement again on every call while its only
// bound is a parameter.
func ceiling(limit int) string {
	return " LIMIT " + strconv.FormatUint(1<<bits.Len(uint(max(limit, 8)-1)), 10)
}

// page returns a FROM clause with a page of the rows, under their alias.
//
// The innermost query picks the page, so that data is evaluated for that page alone. The query around it repeats the
// order, as the caller must too, which SQL would not otherwise promise and which costs no second sort.
func (b *builder) page(q sequence, columns []string, limit int, offset string) string {
	order := q.keys.clause()
	return " FROM (SELECT " + list(slices.Concat(q.keys.carried(), q.evaluated(columns))...) +
		" FROM (" + q.query(columns) + order + ceiling(limit) + offset + ") " + q.alias + order + " LIMIT " + b.param(strconv.Itoa(limit), "int8") + ") " + q.alias
}

// evaluated returns the columns with data read once a row. Without that, each field would decompress the stored value,
// or have the view build it, again.
func (r row) evaluated(columns []string) []string {
	i := slices.Index(columns, r.alias+`."data"`)
	if i < 0 || r.typ.Source.Data == "" {
		return columns
	}
	columns = slices.Clone(columns)
	columns[i] = r.data() + " AS data"
	if r.typ.Source.Data == "jsonb" {
		columns[i] = r.data() + "#>'{}' AS data"
	}
	return columns
}
