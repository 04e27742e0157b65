package sqlgen

import (
	"slices"
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
)

var numericType = artifact.SQLType{Cast: "numeric", Base: "numeric"}

// aggregateOperand returns an aggregate over the rows r. path is either "count", or a function's name and a field's name.
func aggregateOperand(r row, path []string) operand {
	if len(path) == 1 {
		return operand{expr: "count(*)", typ: "Int", as: numericType}
	}
	function, f := operator.LookupAggregate(path[0]), r.Type.Field(path[1])
	p := r.Place(f)
	if function.Group == operator.MinMax {
		return operand{expr: minOrMax(function.SQL, r.Comparand(p), *p.Compare), typ: f.Type, as: *p.Compare}
	}
	return operand{expr: function.SQL + "(" + r.Comparand(p) + ")", typ: "Decimal", as: numericType}
}

// count returns a call of count for the given columns. As in SQL, a null in a single column is not counted, but a row of
// several columns always is.
func count(r row, columns, distinct any) string {
	var values []string
	for _, f := range namedFields(r.Type, columns) {
		values = append(values, r.Comparand(r.Place(f)))
	}
	switch {
	case values == nil:
		return "count(*)"
	case distinct == true:
		return "count(DISTINCT (" + commaList(values...) + "))"
	}
	return "count((" + commaList(values...) + "))"
}

// aggregateFields returns the selected aggregates of the rows r as a positional object. repeated says that an alias
// repeats that object.
func (b *builder) aggregateFields(r row, set *selection.Set, repeated bool) string {
	return b.unmeteredObject(set, func(f *selection.Field) string {
		if f.Name == "count" {
			args := b.arguments(f)
			return "to_jsonb(" + count(r, get(args, "columns"), get(args, "distinct")) + ")"
		}
		return b.meteredIf(repeated || isRepeat(set, f), func() string {
			return b.positionalObject(f.Sub, func(of *selection.Field) string {
				o := aggregateOperand(r, []string{f.Name, of.Name})
				return "to_jsonb(" + inUTC(o.expr, &o.as) + ")"
			})
		})
	})
}

// aggregate returns the value of an aggregate field. The aggregates cover all matching rows, and limit and offset apply
// only to nodes. Under Hasura's names they apply to the aggregates too, as they do in Hasura.
func (b *builder) aggregate(s scope, args any, set *selection.Set) string {
	q := b.filterAndSort(s, args)
	all := q.query(q.columns())
	limit := b.rowCount(args, "limit", -1)
	offset := b.rowCount(args, "offset", 0)
	if b.schema.Policy.HasuraNames && (limit >= 0 || offset > 0) {
		all += q.keys.clause() + b.offset(args)
		if limit >= 0 {
			all += " LIMIT " + b.intParam(limit)
		}
	}
	from := " FROM (" + all + ") " + q.Alias
	b.mayHaveUnusedParams = true
	return b.positionalObject(set, func(f *selection.Field) string {
		switch f.Name {
		case "nodes":
			return b.rowList(q, args, f.Sub)
		case "aggregate":
			return "(SELECT " + b.aggregateFields(q.row, f.Sub, false) + from + " GROUP BY ())"
		}
		return b.groups(q.row, from, b.arguments(f), f.Sub)
	})
}

// groups returns the value of groupBy. from is the FROM clause of the rows to group.
func (b *builder) groups(r row, from string, args any, set *selection.Set) string {
	columns := namedFields(r.Type, get(args, "columns"))
	if columns == nil {
		return b.failIn("columns", "name at least one field to group by")
	}
	// Group by the columns of a subquery, so that PostgreSQL need not recognize the same expression written twice.
	columnName := func(f *artifact.Field) string { return `"#group` + strconv.Itoa(slices.Index(columns, f)) + `"` }
	grouped := func(f *artifact.Field) string { return r.Alias + "." + columnName(f) }
	inOrder := func(f *artifact.Field) sortKey { return b.fieldSortKey(f, r.Place(f), grouped(f)) }
	keys := b.orderByKeys(args, func(path []string) sortKey {
		switch {
		case path[0] != "key":
			return sortKey{expr: aggregateOperand(r, path).expr}
		case !slices.Contains(columns, r.Type.Field(path[1])):
			return sortKey{expr: b.fail("is not among the columns that are grouped by")}
		}
		return inOrder(r.Type.Field(path[1]))
	})
	var computed, names []string
	for _, f := range columns {
		computed = append(computed, r.Comparand(r.Place(f))+" AS "+columnName(f))
		names = append(names, grouped(f))
		keys = append(keys, inOrder(f))
	}
	keyValue := func(key *selection.Field) string {
		declared := r.Type.Field(key.Name)
		if !slices.Contains(columns, declared) {
			return "NULL"
		}
		return "to_jsonb(" + inUTC(grouped(declared), r.Place(declared).Compare) + ")"
	}
	group := b.unmeteredObject(set, func(f *selection.Field) string {
		if f.Name == "aggregate" {
			return b.aggregateFields(r, f.Sub, isRepeat(set, f))
		}
		return b.meteredIf(isRepeat(set, f), func() string { return b.positionalObject(f.Sub, keyValue) })
	})
	having := ""
	if v := get(args, "having"); v != nil {
		having = " HAVING " + b.inField("having", func() string {
			return b.logical(v, false, func(m input.Member, negated bool) string { return b.aggregateCondition(r, m, negated) })
		})
	}
	limit, unlimited := b.limit(args)
	rows := "SELECT *, " + commaList(computed...) + from
	page := "SELECT " + group + " AS value, " + commaList(keys.definitions()...) +
		" FROM (" + rows + ") " + r.Alias +
		" GROUP BY " + commaList(names...) + having + keys.clause() +
		" LIMIT " + b.intParam(limit) + b.offset(args)
	return b.pageList(func() string { return "value" }, " FROM ("+page+") "+r.Alias+keys.clause(), unlimited)
}

// aggregateCondition compiles a condition on count, or on one aggregate function of some fields.
func (b *builder) aggregateCondition(r row, m input.Member, negated bool) string {
	if m.Name == "count" {
		return b.compare(aggregateOperand(r, []string{m.Name}), m.Value, negated)
	}
	return b.allOf(m.Value, func(field input.Member) string {
		return b.compare(aggregateOperand(r, []string{m.Name, field.Name}), field.Value, negated)
	})
}

// relatedAggregateCondition compiles a filter on the aggregates of a relationship. Like every condition on a relationship,
// the result is never NULL.
func (b *builder) relatedAggregateCondition(s scope, v any) string {
	return b.allOf(v, func(m input.Member) string {
		if m.Name != "count" {
			return "EXISTS (SELECT" + s.from() + " GROUP BY () HAVING " + b.aggregateCondition(s.row, m, false) + ")"
		}
		expr := count(s.row, get(m.Value, "arguments"), get(m.Value, "distinct"))
		from := b.applyFilter(b.readAgain(s), m.Value, "filter").from()
		predicate := b.inField("predicate", func() string {
			return b.compare(operand{expr: expr, typ: "Int", as: numericType}, get(m.Value, "predicate"), false)
		})
		return "EXISTS (SELECT" + from + " GROUP BY () HAVING " + predicate + ")"
	})
}
