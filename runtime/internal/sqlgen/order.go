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

type sortKey struct {
	expr             string
	as               artifact.SQLType
	path             string // of its field, which unlike expr is the same in every statement
	desc, nullsFirst bool
	identifies       bool // it is part of the source's key, and so never null
	joined           bool // no index can give it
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

// An ordering is sort keys, which a query carries outwards as the columns "#0", "#1" and so on.
type ordering []sortKey

func sortColumn(i int) string {
	return `"#` + strconv.Itoa(i) + `"`
}

// computed returns the columns as the innermost query selects them, and carried as the others do.
func (o ordering) computed() []string {
	columns := o.carried()
	for i, k := range o {
		columns[i] = k.expr + " AS " + columns[i]
	}
	return columns
}

func (o ordering) carried() []string {
	columns := make([]string, len(o))
	for i := range o {
		columns[i] = sortColumn(i)
	}
	return columns
}

// inCursor returns the carried columns as a cursor holds them.
func (o ordering) inCursor() []string {
	columns := o.carried()
	for i := range o {
		columns[i] = zoneless(columns[i], &o[i].as)
	}
	return columns
}

// clause is empty without keys.
func (o ordering) clause() string {
	if len(o) == 0 {
		return ""
	}
	columns := o.carried()
	for i, k := range o {
		columns[i] += k.direction()
	}
	return " ORDER BY " + list(columns...)
}

func (o ordering) reversed() ordering {
	o = slices.Clone(o)
	for i := range o {
		o[i].desc, o[i].nullsFirst = !o[i].desc, !o[i].nullsFirst
	}
	return o
}

// outside returns the keys as a query further out sees them.
func (o ordering) outside() ordering {
	o = slices.Clone(o)
	for i := range o {
		o[i].expr = sortColumn(i)
	}
	return o
}

func (o ordering) with(k sortKey) ordering {
	if slices.ContainsFunc(o, func(earlier sortKey) bool { return earlier.path == k.path }) {
		return o
	}
	return append(o, k)
}

// written returns the keys of orderBy in their order. key is given the path of names to each direction.
func (b *builder) written(args any, key func(path []string) sortKey) (keys ordering) {
	var walk func(path []string, v any) string
	walk = func(path []string, v any) string {
		switch v := v.(type) {
		case nil:
			if !b.schema.Policy.HasuraNames { // which passes over it
				return b.fail("null is no direction; leave the field out instead")
			}
		case input.Object:
			for _, m := range v {
				b.in(m.Name, func() string { return walk(append(path, m.Name), m.Value) })
			}
		case input.Enum:
			k, direction := key(path), operator.LookupDirection(string(v))
			k.path, k.desc, k.nullsFirst = strings.Join(path, "."), direction.Descending, direction.NullsFirst
			// The type's own fields are few, and cost little.
			keys = keys.with(k)
			if len(keys) > maxSortKeys && (len(path) > 1 || b.pagesByCursor) {
				return b.fail("there are more than %d sort keys", maxSortKeys)
			}
		}
		return ""
	}
	name, v := member(args, "orderby")
	all, _ := v.([]any)
	for i, item := range all {
		b.in(name, func() string { return b.at(i, func() string { return walk(nil, item) }) })
	}
	return keys
}

// ordered returns the keys of orderBy, then those of the given fields, then the source's own, so that no two rows tie.
func (b *builder) ordered(r row, args any, then []*artifact.Field) ordering {
	keys := b.written(args, func(path []string) sortKey {
		k := b.sortable(r, path)
		k.joined = r.typ.Field(path[0]) == nil
		return k
	})
	for _, f := range then {
		k := b.sortable(r, []string{f.Name})
		k.path = f.Name
		keys = keys.with(k)
	}
	if len(keys) > 0 && !r.numbered && r.typ.Source.Exposed && r.typ.Source.KeyFields == nil {
		return b.untiedByValue(r, keys)
	}
	return r.untied(keys)
}

// untiedByValue breaks the ties of a source that has no key by the fields that are read of it. Otherwise PostgreSQL could
// order them anew for each offset, so that pages would lose some rows and repeat others.
func (b *builder) untiedByValue(r row, keys ordering) ordering {
	for _, f := range r.typ.Fields {
		p := r.place(f)
		if p.Compare.Sorts() && len(keys) < maxColumns && (b.needs == nil || slices.Contains(b.needs, r.column(p))) {
			keys = keys.with(sortKey{expr: r.comparand(p), path: f.Name})
		}
	}
	return keys
}

func (r row) untied(keys ordering) ordering {
	if r.numbered {
		return append(keys, sortKey{expr: r.alias + "." + rowNumber, path: "#", identifies: true, joined: true})
	}
	for i, p := range r.typ.Source.Keys() {
		own := sortKey{expr: r.comparand(p), as: *p.Compare, path: strconv.Itoa(i), identifies: true}
		if at := slices.IndexFunc(keys, func(k sortKey) bool { return k.expr == own.expr }); at >= 0 {
			keys[at].identifies = true
		} else {
			keys = append(keys, own)
		}
	}
	return keys
}

// sortable returns the key for the value at a path of nested objects and relationships.
func (b *builder) sortable(r row, path []string) (k sortKey) {
	f := r.typ.Field(path[0])
	switch {
	case len(path) == 1:
		return b.inDeclaredOrder(f, r.place(f), r.comparand(r.place(f)))
	case f != nil:
		expr := b.inside(b.schema.Types[f.Type.Named()], r.stored(r.place(f)), func(inner row) string {
			k = b.sortable(inner, path[1:])
			return k.expr
		})
		return sortKey{expr: expr, as: k.as}
	}
	rel := r.typ.Relationship(path[0])
	s := b.related(r, rel)
	if path[0] == rel.Aggregate {
		o := total(s.row, path[1:])
		return sortKey{expr: "(SELECT " + o.expr + s.from() + " GROUP BY ())", as: o.as}
	}
	k = b.sortable(s.row, path[1:])
	return sortKey{expr: "(SELECT " + k.expr + s.first() + ")", as: k.as}
}

// first is from for the one row of a to-one relationship.
func (s scope) first() string {
	var keys []string
	for _, p := range s.typ.Source.Keys() {
		keys = append(keys, s.comparand(p))
	}
	if keys == nil {
		return s.from() + " LIMIT 1"
	}
	return s.from() + " ORDER BY " + list(keys...) + " LIMIT 1"
}

// inDeclaredOrder has an enum that is stored as text sort as a PostgreSQL enum would.
func (b *builder) inDeclaredOrder(f *artifact.Field, p *artifact.Place, expr string) sortKey {
	e := b.schema.Enums[f.Type.Named()]
	if e == nil || p.Compare.Base == artifact.BaseEnum {
		return sortKey{expr: expr, as: *p.Compare}
	}
	labels := make([]string, len(e.Values))
	for i, v := range e.Values {
		labels[i] = quote.Literal(v.Label)
	}
	return sortKey{expr: "array_position(ARRAY[" + list(labels...) + "], " + expr + "::text)", as: number}
}
