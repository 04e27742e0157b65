package sqlgen

import (
	"slices"
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
)

var number = artifact.SQLType{Cast: "numeric", Base: "numeric"}

// total returns an aggregate by its path: count, or a function and a field.
func total(r row, path []string) operand {
	if len(path) == 1 {
		return operand{expr: "count(*)", typ: "Int", as: number}
	}
	function, f := operator.LookupAggregate(path[0]), r.typ.Field(path[1])
	p := r.place(f)
	if function.Group == operator.MinMax {
		return operand{expr: extreme(function.SQL, r.comparand(p), *p.Compare), typ: f.Type, as: *p.Compare}
	}
	return operand{expr: function.SQL + "(" + r.comparand(p) + ")", typ: "Decimal", as: number}
}

// count counts as SQL does: a null in a lone column is left out, and a row of several columns never is.
func count(r row, columns, distinct any) string {
	var values []string
	for _, f := range fields(r.typ, columns) {
		values = append(values, r.comparand(r.place(f)))
	}
	switch {
	case values == nil:
		return "count(*)"
	case distinct == true:
		return "count(DISTINCT (" + list(values...) + "))"
	}
	return "count((" + list(values...) + "))"
}

func (b *builder) totals(r row, set *selection.Set) string {
	return b.array(set, func(f *selection.Field) string {
		if f.Name == "count" {
			args := b.arguments(f)
			return "to_jsonb(" + count(r, get(args, "columns"), get(args, "distinct")) + ")"
		}
		return b.array(f.Sub, func(of *selection.Field) string {
			o := total(r, []string{f.Name, of.Name})
			return "to_jsonb(" + zoneless(o.expr, &o.as) + ")"
		})
	})
}

// aggregate totals all the rows, whatever page of them is asked for beside. Under Hasura's names limit and offset narrow
// the totals too, as they do there.
func (b *builder) aggregate(s scope, args any, set *selection.Set) string {
	q := b.sequence(s, args)
	all := q.query(q.columns())
	if limit, offset := b.number(args, "limit", -1), b.number(args, "offset", 0); b.schema.Policy.HasuraNames && (limit >= 0 || offset > 0) {
		all += q.keys.clause() + b.offset(args)
		if limit >= 0 {
			all += " LIMIT " + b.param(strconv.Itoa(limit), "int8")
		}
	}
	from := " FROM (" + all + ") " + q.alias
	b.speculative = true
	return b.array(set, func(f *selection.Field) string {
		switch f.Name {
		case "nodes":
			return b.rows(q, args, f.Sub)
		case "aggregate":
			return "(SELECT " + b.totals(q.row, f.Sub) + from + " GROUP BY ())"
		}
		return b.groups(q.row, from, b.arguments(f), f.Sub)
	})
}

func (b *builder) groups(r row, from string, args any, set *selection.Set) string {
	columns := fields(r.typ, get(args, "columns"))
	if columns == nil {
		return b.in("columns", func() string { return b.fail("name at least one field to group by") })
	}
	// Grouping by a column of a subquery spares PostgreSQL from having to recognise an expression that is written twice.
	grouped := func(f *artifact.Field) string {
		return r.alias + `."#group` + strconv.Itoa(slices.Index(columns, f)) + `"`
	}
	inOrder := func(f *artifact.Field) sortKey { return b.inDeclaredOrder(f, r.place(f), grouped(f)) }
	keys := b.written(args, func(path []string) sortKey {
		switch {
		case path[0] != "key":
			return sortKey{expr: total(r, path).expr}
		case !slices.Contains(columns, r.typ.Field(path[1])):
			return sortKey{expr: b.fail("is not among the columns that are grouped by")}
		}
		return inOrder(r.typ.Field(path[1]))
	})
	var computed, names []string
	for _, f := range columns {
		computed, names = append(computed, r.comparand(r.place(f))+" AS "+grouped(f)[len(r.alias)+1:]), append(names, grouped(f))
		keys = append(keys, inOrder(f))
	}
	group := b.array(set, func(f *selection.Field) string {
		if f.Name == "aggregate" {
			return b.totals(r, f.Sub)
		}
		return b.array(f.Sub, func(key *selection.Field) string {
			if f := r.typ.Field(key.Name); slices.Contains(columns, f) {
				return "to_jsonb(" + zoneless(grouped(f), r.place(f).Compare) + ")"
			}
			return "NULL"
		})
	})
	having := ""
	if v := get(args, "having"); v != nil {
		having = " HAVING " + b.in("having", func() string {
			return b.logic(v, false, func(m input.Member, negated bool) string { return b.totalHolds(r, m, negated) })
		})
	}
	limit, whole := b.limit(args)
	return "(SELECT " + b.listed("value", keys.clause(), whole) + " FROM (SELECT " + group + " AS value, " + list(keys.computed()...) +
		" FROM (SELECT *, " + list(computed...) + from + ") " + r.alias + " GROUP BY " + list(names...) + having +
		keys.clause() + " LIMIT " + b.param(strconv.Itoa(limit), "int8") + b.offset(args) + ") " + r.alias + ")"
}

// totalHolds is a condition on count, or on a function of some fields.
func (b *builder) totalHolds(r row, m input.Member, negated bool) string {
	if m.Name == "count" {
		return b.compare(total(r, []string{m.Name}), m.Value, negated)
	}
	return b.each(m.Value, func(of input.Member) string { return b.compare(total(r, []string{m.Name, of.Name}), of.Value, negated) })
}

// totalsHold is a condition on a relationship's aggregate. Like any other on a relationship, it is never unknown.
func (b *builder) totalsHold(s scope, v any) string {
	return b.each(v, func(m input.Member) string {
		if m.Name != "count" {
			return "EXISTS (SELECT" + s.from() + " GROUP BY () HAVING " + b.totalHolds(s.row, m, false) + ")"
		}
		counted := operand{expr: count(s.row, get(m.Value, "arguments"), get(m.Value, "distinct")), typ: "Int", as: number}
		return "EXISTS (SELECT" + b.filtered(s, m.Value, "filter").from() + " GROUP BY () HAVING " +
			b.in("predicate", func() string { return b.compare(counted, get(m.Value, "predicate"), false) }) + ")"
	})
}
