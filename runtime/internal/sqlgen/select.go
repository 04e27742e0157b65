package sqlgen

import (
	"slices"
	"strings"
	"sync/atomic"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/fieldsql"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

const (
	// A nested object gets one column for each selected field, so that PostgreSQL sends only what was selected. Beyond
	// these limits the object is fetched whole, which keeps the statement well below PostgreSQL's limit of 1664 columns.
	maxNesting = 2
	maxColumns = 400
)

// A Select reads a selection from a type's source. It holds the parts of the statement that do not depend on arguments, so
// a plan can keep it. It is safe for concurrent use.
type Select struct {
	// Layout is nil for a positional selection, whose rows have one column.
	Layout render.Layout

	schema        *schema.Schema
	typ           *artifact.Type
	set           *selection.Set
	columns       []string // the statement's select list
	sourceColumns []string // the source's columns that the select list uses
	bare          []int    // see Statement.Bare
	head          string   // SELECT and the columns
	byID          atomic.Pointer[cachedByID]
}

// A cachedByID is the SQL that ByID last wrote for a selection of stored fields. That SQL varies only with the projection
// that it reads, if any, and with the casts of its parameters, which params records.
type cachedByID struct {
	table       *Table
	params, sql string
}

// NewSelect prepares to read the selection from t's source.
func NewSelect(s *schema.Schema, t *artifact.Type, set *selection.Set) *Select {
	q, r := &Select{schema: s, typ: t, set: set}, aliasedRow(t, "t")
	r.whole = set.WholeRow
	if set.Positional {
		q.sourceColumns = r.columns()
		return q
	}
	var data bool
	var bare []string
	q.Layout = q.addColumns(set, 0, func(f *selection.Field) string {
		p := t.Source.Places[f.Name]
		data = data || len(p.Keys) > 0
		if p.ReadColumn {
			indexOrAppend(&q.sourceColumns, r.Column(p))
		}
		if isSimpleColumn(f, p) {
			bare = append(bare, r.Column(p))
			return r.Column(p)
		}
		return r.Stored(p)
	})
	for i, column := range q.columns {
		if slices.Contains(bare, column) {
			q.bare = append(q.bare, i)
		}
	}
	if data {
		indexOrAppend(&q.sourceColumns, `t."data"`) // last, or a sort would have to skip over it to reach the other columns
	}
	if q.columns == nil {
		q.columns = []string{"NULL"}
	}
	q.head = "SELECT " + commaList(q.columns...)
	return q
}

var simpleTypes = strings.Fields("text varchar uuid bool int2 int4 int8 numeric date timestamp timestamptz enum")

// isSimpleColumn reports whether a field is a column with one plain value, whose JSON is cheaper to get without to_jsonb.
func isSimpleColumn(f *selection.Field, p *artifact.Place) bool {
	isColumn := p.ReadColumn && p.CompareColumn && p.Keys == nil && p.ReadAs == ""
	isPlain := f.Sub == nil && (f.Node == nil || len(f.Node.Arguments) == 0)
	return isColumn && isPlain && !p.Compare.Array && slices.Contains(simpleTypes, p.Compare.Base)
}

// addColumns adds a column for each field of set, and returns their layout. exprOf returns a field's value as jsonb, or a bare column.
func (q *Select) addColumns(set *selection.Set, depth int, exprOf func(*selection.Field) string) render.Layout {
	layout := make(render.Layout, len(set.Fields))
	for i, f := range set.Fields {
		if f.Def == nil {
			continue
		}
		expr := exprOf(f)
		isObject := f.Sub != nil && f.Def.Type.Elem == nil
		if isObject && !f.Sub.Partial && depth < maxNesting && len(q.columns)+len(f.Sub.Fields) < maxColumns {
			object := expr
			layout[i].Nested = q.addColumns(f.Sub, depth+1, func(f *selection.Field) string { return fieldsql.Coalesce(fieldsql.KeyLookups(object, f.Keys)) })
			expr = "jsonb_typeof(" + object + ")"
		}
		layout[i].Column = indexOrAppend(&q.columns, expr)
	}
	return layout
}

// indexOrAppend returns the index of s in the list, and first appends s if the list lacks it.
func indexOrAppend(list *[]string, s string) int {
	if i := slices.Index(*list, s); i >= 0 {
		return i
	}
	*list = append(*list, s)
	return len(*list) - 1
}

func (q *Select) start(p Projections, vars input.Object) (*builder, scope) {
	b := &builder{schema: q.schema, projections: p, vars: vars}
	b.Bare = q.bare
	return b, b.allRows(q.typ).forSelection(q.set)
}

func (q *Select) selectClause(b *builder, r row) string {
	if q.Layout == nil {
		return "SELECT " + b.limitSize(b.object(r, q.set))
	}
	return q.head
}

// ByID returns the statement that reads one row by its key. args has the key's values, in order. The statement returns a
// second row if the key turns out not to be unique.
func (q *Select) ByID(projections Projections, args, vars input.Object) (Statement, *input.Error) {
	b, s := q.start(projections, vars)
	keys := q.typ.Source.Keys()
	params := make([]string, len(keys))
	for i, p := range keys {
		params[i] = b.inField(args[i].Name, func() string { return b.keyParam(args[i].Value, q.typ.KeyType(i), p) })
	}
	s = b.narrowByKey(s)
	if last := q.byID.Load(); last != nil && last.table == s.table && last.params == commaList(params...) {
		return b.finish(last.sql)
	}
	for i, p := range keys {
		s = s.and(s.Equals(p, params[i]))
	}
	sql := q.selectClause(b, s.row) + s.fromTwoRows(q.sourceColumns)
	if q.Layout != nil {
		q.byID.Store(&cachedByID{s.table, commaList(params...), sql})
	}
	return b.finish(sql)
}

// ByKeptID is like [Select.ByID], for the id that an earlier call of the batch has kept with [KeepID]. It reports false if
// the key is of a type whose text the gateway would have to convert.
func (q *Select) ByKeptID(p Projections) (Statement, bool) {
	b, s := q.start(p, nil)
	key := q.typ.Source.Keys()[0]
	if key.Compare.Array || !slices.Contains([]string{"uuid", "int2", "int4", "int8", "text", "varchar"}, key.Compare.Base) {
		return Statement{}, false
	}
	s = s.and(s.Equals(key, "(SELECT nullif(pg_catalog.current_setting('fraiseql.entity_id', true), '')::"+key.Compare.Cast+")"))
	statement, bad := b.finish(q.selectClause(b, s.row) + s.fromTwoRows(q.sourceColumns))
	return statement, bad == nil
}

// ByIDs returns the statement that reads the rows with the given ids. Its last column is each row's id, as the database
// spells it.
func (q *Select) ByIDs(p Projections, ids []any) (Statement, *input.Error) {
	b, s := q.start(p, nil)
	key := &q.typ.Source.Key
	s = s.and(s.Equals(key, "ANY ("+b.valueParam(ids, "[ID]", comparisonType(*key.Compare, ids).ArrayOf())+")"))
	rows := "SELECT " + commaList(s.WithDataOnce(s.columns())...) + s.from() + " OFFSET 0"
	return b.finish(q.selectClause(b, s.row) + ", t.id::text FROM (" + rows + ") t")
}

// Statement returns the statement for one of the source's root fields. A list has one row for each object. An aggregate or
// a connection has a single value.
func (q *Select) Statement(p Projections, field string, args, vars input.Object) (Statement, *input.Error) {
	if field == q.typ.Source.ByID {
		return q.ByID(p, args, vars)
	}
	b, s := q.start(p, vars)
	switch field {
	case q.typ.Source.Aggregate:
		return b.finish("SELECT " + b.limitSize(b.aggregate(s, args, q.set)))
	case q.typ.Source.Connection:
		return b.finish("SELECT " + b.limitSize(b.connection(s, args, q.set)))
	}
	return q.list(b, s, args)
}

// list returns the statement for a page of the rows in a scope. If b.WholeList is set, the page has all rows.
func (q *Select) list(b *builder, s scope, args input.Object) (Statement, *input.Error) {
	limit, unlimited := b.limit(args)
	if b.WholeList {
		limit, unlimited = b.allRowsLimit(), true
	}
	offset := b.offset(args)
	b.WholeList = unlimited
	if q.Layout != nil {
		b.sourceColumns = q.sourceColumns
	}
	rows := b.filterAndSort(s, args)
	from := b.page(rows, q.sourceColumns, limit, offset)
	if q.Layout != nil {
		return b.finish(q.head + from + rows.keys.clause())
	}
	object := b.forecast(&level{row: s.row, from: from, limit: limit}, func() string { return b.object(s.row, q.set) })
	return b.finish("SELECT " + b.limitSize(object) + from + rows.keys.clause())
}

// Node returns the statement that reads the object with a node id, as one positional value. It also returns the selection
// on that object's type.
func Node(sch *schema.Schema, projections Projections, f *selection.Field, id string, vars input.Object) (Statement, *selection.Set, *input.Error) {
	b := &builder{schema: sch, projections: projections, vars: vars}
	t, key := b.node(id)
	if t == nil {
		return Statement{}, nil, b.err
	}
	set := f.On(t.Name)
	s := b.allRows(t).forSelection(set)
	for i, p := range t.Source.Keys() {
		s = s.and(s.Equals(p, b.inField(artifact.NodeID, func() string { return b.keyParam(key[i], "ID", p) })))
	}
	s = b.narrowByKey(s)
	statement, err := b.finish("SELECT " + b.limitSize(b.object(s.row, set)) + s.fromTwoRows(s.columns()))
	return statement, set, err
}

// Reshape returns the statement that converts a JSON array of stored values of type t to positional values. shares is the
// number of such statements that divide the limit on the response's size among them.
func Reshape(s *schema.Schema, p Projections, set *selection.Set, t artifact.TypeRef, values string, vars input.Object, shares int) (Statement, *input.Error) {
	b := &builder{schema: s, projections: p, vars: vars, shares: shares}
	return b.finish("SELECT " + b.limitSize(b.reshape(b.param(values, "jsonb"), "["+t+"]", set)))
}
