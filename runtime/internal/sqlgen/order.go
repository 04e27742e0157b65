package sqlgen

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

// A sortKey is one expression of an ORDER BY clause.
type sortKey struct {
	expr             string
	as               artifact.SQLType
	path             string // the path of the field; unlike expr, it is the same in every statement
	desc, nullsFirst bool
	isKey            bool // it is part of the source's key, and so is never null
	unindexed        bool // no index of the source can provide this order
}

func (k sortKey) direction() string {
	switch {
	case k.desc && k.nullsFirst:
		return " DESC"
	case k.desc:
		return " DESC NULLS LAST"
	case k.nullsFirst:
		return " NULLS FIRST"
	}
	return ""
}

// An ordering is a list of sort keys. The innermost query computes them as the columns "#0", "#1" and so on, and the
// queries around it pass those columns on.
type ordering []sortKey

func sortColumn(i int) string {
	return `"#` + strconv.Itoa(i) + `"`
}

// definitions returns the sort columns with their expressions, for the innermost query to select.
func (o ordering) definitions() []string {
	columns := o.columnNames()
	for i, k := range o {
		columns[i] = k.expr + " AS " + columns[i]
	}
	return columns
}

func (o ordering) columnNames() []string {
	columns := make([]string, len(o))
	for i := range o {
		columns[i] = sortColumn(i)
	}
	return columns
}

// cursorColumns returns the sort columns in the form that a cursor stores.
func (o ordering) cursorColumns() []string {
	columns := o.columnNames()
	for i := range o {
		columns[i] = inUTC(columns[i], &o[i].as)
	}
	return columns
}

// clause returns the ORDER BY clause, or "" if there are no keys.
func (o ordering) clause() string {
	if len(o) == 0 {
		return ""
	}
	columns := o.columnNames()
	for i, k := range o {
		columns[i] += k.direction()
	}
	return " ORDER BY " + commaList(columns...)
}

func (o ordering) reversed() ordering {
	o = slices.Clone(o)
	for i := range o {
		o[i].desc, o[i].nullsFirst = !o[i].desc, !o[i].nullsFirst
	}
	return o
}

// byColumnName returns the ordering for use in an outer query, where each key is the name of its sort column.
func (o ordering) byColumnName() ordering {
	o = slices.Clone(o)
	for i := range o {
		o[i].expr = sortColumn(i)
	}
	return o
}

// with appends k, unless the ordering already sorts by the same field.
func (o ordering) with(k sortKey) ordering {
	if o.has(k.path) {
		return o
	}
	return append(o, k)
}

func (o ordering) has(path string) bool {
	return slices.ContainsFunc(o, func(k sortKey) bool { return k.path == path })
}

// orderByKeys returns the keys of the argument orderBy, in the order written. It calls key with the path of field names
// that leads to each direction.
func (b *builder) orderByKeys(args any, key func(path []string) sortKey) (keys ordering) {
	var walk func(path []string, v any) string
	walk = func(path []string, v any) string {
		switch v := v.(type) {
		case nil:
			if !b.schema.Policy.HasuraNames { // Hasura ignores a null
				return b.fail("null is not a direction; leave the field out instead")
			}
		case input.Object:
			for _, m := range v {
				b.inField(m.Name, func() string { return walk(append(path, m.Name), m.Value) })
			}
		case input.Enum:
			name := strings.Join(path, ".")
			if keys.has(name) {
				break // its SQL is not built again
			}
			k, direction := key(path), operator.LookupDirection(string(v))
			k.path = name
			k.desc, k.nullsFirst = direction.Descending, direction.NullsFirst
			keys = append(keys, k)
			// Outside a connection, the type's own fields are not limited. They are few, and cheap to sort by.
			if len(keys) > maxSortKeys && (len(path) > 1 || b.inConnection) {
				return b.fail("there are more than %d sort keys", maxSortKeys)
			}
		}
		return ""
	}
	name, v := findMember(args, "orderby")
	all, _ := v.([]any)
	for i, item := range all {
		b.inField(name, func() string { return b.atIndex(i, func() string { return walk(nil, item) }) })
	}
	return keys
}

// totalOrder returns an ordering in which no two rows tie: the keys of orderBy, then the given fields, then the source's
// key.
func (b *builder) totalOrder(r row, args any, then []*artifact.Field) ordering {
	keys := b.orderByKeys(args, func(path []string) sortKey {
		k := b.sortKeyAt(r, path)
		k.unindexed = r.Type.Field(path[0]) == nil
		return k
	})
	for _, f := range then {
		k := b.sortKeyAt(r, []string{f.Name})
		k.path = f.Name
		keys = keys.with(k)
	}
	if len(keys) > 0 && !r.numbered && r.Type.Source.Exposed && r.Type.Source.KeyFields == nil {
		return b.breakTiesByValue(r, keys)
	}
	return r.breakTies(keys)
}

// breakTiesByValue appends the fields that are read from a source without a key. Otherwise PostgreSQL could order tied
// rows differently for each offset, and paging would skip some rows and repeat others.
func (b *builder) breakTiesByValue(r row, keys ordering) ordering {
	for _, f := range r.Type.Fields {
		p := r.Place(f)
		if p.Compare.Sorts() && len(keys) < maxColumns && (b.sourceColumns == nil || slices.Contains(b.sourceColumns, r.Column(p))) {
			keys = keys.with(sortKey{expr: r.Comparand(p), path: f.Name})
		}
	}
	return keys
}

// breakTies appends the source's key, or the row number if that stands in for the key.
func (r row) breakTies(keys ordering) ordering {
	if r.numbered {
		return append(keys, sortKey{expr: r.Alias + "." + rowNumber, path: "#", isKey: true, unindexed: true})
	}
	for i, p := range r.Type.Source.Keys() {
		own := sortKey{expr: r.Comparand(p), as: *p.Compare, path: strconv.Itoa(i), isKey: true}
		if at := slices.IndexFunc(keys, func(k sortKey) bool { return k.expr == own.expr }); at >= 0 {
			keys[at].isKey = true
		} else {
			keys = append(keys, own)
		}
	}
	return keys
}

// sortKeyAt returns the sort key for the value at a path, which may lead through nested objects and relationships.
func (b *builder) sortKeyAt(r row, path []string) (k sortKey) {
	f, op := r.Type.Field(path[0]), b.computedScalar(r, path[0])
	switch {
	case op != nil:
		o := b.computedOperand(r, op)
		return sortKey{expr: o.expr, as: o.as}
	case len(path) == 1:
		return b.fieldSortKey(f, r.Place(f), r.Comparand(r.Place(f)))
	case f != nil:
		expr := b.withObject(b.schema.Types[f.Type.Named()], r.Stored(r.Place(f)), func(inner row) string {
			k = b.sortKeyAt(inner, path[1:])
			return k.expr
		})
		return sortKey{expr: expr, as: k.as}
	}
	s, isAggregate := b.reachedRows(r, path[0])
	if isAggregate {
		o := aggregateOperand(s.row, path[1:])
		return sortKey{expr: "(SELECT " + o.expr + s.from() + " GROUP BY ())", as: o.as}
	}
	k = b.sortKeyAt(s.row, path[1:])
	return sortKey{expr: "(SELECT " + k.expr + s.fromFirstByKey() + ")", as: k.as}
}

// fromFirstByKey is like from, but keeps only the row with the lowest key. It is for to-one relationships.
func (s scope) fromFirstByKey() string {
	var keys []string
	for _, p := range s.Type.Source.Keys() {
		keys = append(keys, s.Comparand(p))
	}
	if keys == nil {
		return s.from() + " LIMIT 1"
	}
	return s.from() + " ORDER BY " + commaList(keys...) + " LIMIT 1"
}

// fieldSortKey returns the sort key for a field's expression. An enum that is stored as text sorts in the declared order
// of its values, as a PostgreSQL enum does.
func (b *builder) fieldSortKey(f *artifact.Field, p *artifact.Place, expr string) sortKey {
	e := b.schema.Enums[f.Type.Named()]
	if e == nil || p.Compare.Base == artifact.BaseEnum {
		return sortKey{expr: expr, as: *p.Compare}
	}
	labels := make([]string, len(e.Values))
	for i, v := range e.Values {
		labels[i] = quote.Literal(v.Label)
	}
	return sortKey{expr: "array_position(ARRAY[" + commaList(labels...) + "], " + expr + "::text)", as: numericType}
}
