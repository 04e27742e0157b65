package sqlgen

import (
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

const (
	// Nested objects get a column for each field, so that PostgreSQL prints only what was selected. Past these bounds
	// one is fetched whole, which keeps the statement far from PostgreSQL's 1664 columns.
	maxNesting = 2
	maxColumns = 400
)

// Select reads a selection from a source. It is the part of a statement that arguments do not change.
type Select struct {
	// Layout is nil for a positional selection, whose rows have one column.
	Layout render.Layout

	schema  *schema.Schema
	typ     *artifact.Type
	set     *selection.Set
	columns []string // what the statement returns
	needs   []string // the source's columns that those are made from
	head    string   // SELECT and the columns
	byID    atomic.Pointer[keyed]
}

// A keyed is the SQL that ByID last wrote for stored fields, which only the casts of its parameters can change.
type keyed struct{ params, sql string }

// NewSelect prepares to read the selection from t's source.
func NewSelect(s *schema.Schema, t *artifact.Type, set *selection.Set) *Select {
	q, r := &Select{schema: s, typ: t, set: set}, row{typ: t, alias: "t", whole: set.WholeRow}
	if set.Positional {
		q.needs = r.columns()
		return q
	}
	data := false
	q.Layout = q.lay(set, 0, func(f *selection.Field) string {
		p := t.Source.Places[f.Name]
		data = data || len(p.Keys) > 0
		if p.ReadColumn {
			include(&q.needs, r.column(p))
		}
		return r.stored(p)
	})
	if data {
		include(&q.needs, `t."data"`) // last, or a sort would step over it to reach each other column
	}
	if q.columns == nil {
		q.columns = []string{"NULL"}
	}
	q.head = "SELECT " + list(q.columns...)
	return q
}

func (q *Select) lay(set *selection.Set, depth int, exprOf func(*selection.Field) string) render.Layout {
	layout := make(render.Layout, len(set.Fields))
	for i, f := range set.Fields {
		if f.Def == nil {
			continue
		}
		expr := exprOf(f)
		if f.Sub != nil && f.Def.Type.Elem == nil && depth < maxNesting && len(q.columns)+len(f.Sub.Fields) < maxColumns && !f.Sub.Partial {
			object := expr
			layout[i].Nested = q.lay(f.Sub, depth+1, func(f *selection.Field) string { return coalesce(members(object, f.Keys)) })
			expr = "jsonb_typeof(" + object + ")"
		}
		layout[i].Column = include(&q.columns, expr)
	}
	return layout
}

// include returns the index of s in the list, adding it if need be.
func include(list *[]string, s string) int {
	if i := slices.Index(*list, s); i >= 0 {
		return i
	}
	*list = append(*list, s)
	return len(*list) - 1
}

func (q *Select) start(vars input.Object) (*builder, scope) {
	b := &builder{schema: q.schema, vars: vars}
	return b, b.all(q.typ).selecting(q.set)
}

func (q *Select) selected(b *builder, r row) string {
	if q.Layout == nil {
		return "SELECT " + b.capped(b.object(r, q.set), 1)
	}
	return q.head
}

// ByID returns the statement that reads the row with a key, given as the arguments of its query. It gives a second row if
// the key is not unique after all.
func (q *Select) ByID(args, vars input.Object) (Statement, *input.Error) {
	b, s := q.start(vars)
	keys := q.typ.Source.Keys()
	params := make([]string, len(keys))
	for i, p := range keys {
		t := artifact.TypeRef("ID")
		if q.typ.Source.Exposed {
			t = q.typ.KeyFields()[i].Type
		}
		params[i] = b.in(args[i].Name, func() string { return b.key(args[i].Value, t, p) })
	}
	b.narrow(q.typ)
	if last := q.byID.Load(); last != nil && last.params == list(params...) {
		return b.statement(last.sql)
	}
	for i, p := range keys {
		s = s.and(s.is(p, params[i]))
	}
	sql := q.selected(b, s.row) + s.two(q.needs)
	if q.Layout != nil {
		q.byID.Store(&keyed{list(params...), sql})
	}
	return b.statement(sql)
}

// narrow has a statement that has so far asked only for a row's key depend on that entity, rather than on its source. The
// id must have one spelling for that, which text under some collations has not.
func (b *builder) narrow(t *artifact.Type) {
	if !b.schema.Policy.Feed || b.err != nil || !t.IsEntity() {
		return
	}
	switch id := b.Args[0].(string); t.Source.Key.Compare.Base {
	case "uuid":
		b.Reads[0].ID = id
	case "int8":
		n, _ := strconv.ParseInt(id, 10, 64)
		b.Reads[0].ID = strconv.FormatInt(n, 10)
	}
}

// ByIDs returns the statement that reads the rows with some ids, as the database spells them.
func (q *Select) ByIDs(ids []any) (Statement, *input.Error) {
	b, s := q.start(nil)
	key := &q.typ.Source.Key
	s = s.and(s.is(key, "ANY ("+b.value(ids, "[ID]", comparedAs(*key.Compare, ids).ArrayOf())+")"))
	return b.statement(q.selected(b, s.row) + ", t.id::text FROM (SELECT " + list(s.evaluated(s.columns())...) + s.from() + " OFFSET 0) t")
}

// Statement returns the statement for one of the source's root fields. A list has a row for each object, and an aggregate
// or a connection has one value.
func (q *Select) Statement(field string, args, vars input.Object) (Statement, *input.Error) {
	if field == q.typ.Source.ByID {
		return q.ByID(args, vars)
	}
	b, s := q.start(vars)
	switch field {
	case q.typ.Source.Aggregate:
		return b.statement("SELECT " + b.capped(b.aggregate(s, args, q.set), 1))
	case q.typ.Source.Connection:
		return b.statement("SELECT " + b.capped(b.connection(s, args, q.set), 1))
	}
	limit, whole := b.limit(args)
	offset := b.offset(args)
	b.WholeList = whole
	if q.Layout != nil {
		b.needs = q.needs
	}
	rows := b.sequence(s, args)
	return b.statement(q.selected(b, s.row) + b.page(rows, q.needs, limit, offset) + rows.keys.clause())
}

// Node returns the statement that reads the object with a node id as one value, and the selection for its type.
func Node(sch *schema.Schema, f *selection.Field, id string, vars input.Object) (Statement, *selection.Set, *input.Error) {
	b := &builder{schema: sch, vars: vars}
	t, key := b.node(id)
	if t == nil {
		return Statement{}, nil, b.err
	}
	set := f.On(t.Name)
	s := b.all(t).selecting(set)
	for i, p := range t.Source.Keys() {
		s = s.and(s.is(p, b.in(artifact.NodeID, func() string { return b.key(key[i], "ID", p) })))
	}
	b.narrow(t)
	statement, err := b.statement("SELECT " + b.capped(b.object(s.row, set), 1) + s.two(s.columns()))
	return statement, set, err
}

// Reshape returns the statement that makes a JSON array of stored values of type t into one of positional values. It is
// one of so many that share a response.
func Reshape(s *schema.Schema, set *selection.Set, t artifact.TypeRef, values string, vars input.Object, many int) (Statement, *input.Error) {
	b := &builder{schema: s, vars: vars}
	return b.statement("SELECT " + b.capped(b.reshaped(b.param(values, "jsonb"), "["+t+"]", set), many))
}
