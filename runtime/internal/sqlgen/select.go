package sqlgen

import (
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/internal/quote"
	"github.com/fraiseql-go/fraiseql/runtime/internal/project"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/selection"
)

const (
	// Nested objects get a column for each field, so that PostgreSQL prints only what was selected. Past these bounds
	// one is fetched whole, which keeps the statement far from PostgreSQL's 1664 columns.
	maxNesting = 2
	maxColumns = 400
)

// Select reads a selection from a source. It is the part of a statement that arguments do not change.
type Select struct {
	Layout project.Layout

	schema  *schema.Schema
	typ     *artifact.Type
	columns []string // what the statement returns
	needs   []string // the source's columns that those are made from, data aside
	data    bool
}

// NewSelect prepares to read the selection from t's source.
func NewSelect(s *schema.Schema, t *artifact.Type, set *selection.Set) *Select {
	q := &Select{schema: s, typ: t}
	q.Layout = q.lay(set, 0, func(f *selection.Field) string {
		p := t.Source.Places[f.Name]
		q.data = q.data || len(p.Keys) > 0
		if p.ReadColumn {
			include(&q.needs, column(p))
		}
		return stored(p, "t.data")
	})
	if q.columns == nil {
		q.columns = []string{"NULL"}
	}
	return q
}

func (q *Select) lay(set *selection.Set, depth int, exprOf func(*selection.Field) string) project.Layout {
	layout := make(project.Layout, len(set.Fields))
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

func column(p *artifact.Place) string { return "t." + quote.Identifier(p.Column) }

// stored returns a field as jsonb, from the first place that has it.
func stored(p *artifact.Place, data string) string {
	exprs := members(data, p.Keys)
	if p.ReadColumn {
		exprs = append(exprs, "to_jsonb("+column(p)+")")
	}
	return coalesce(exprs)
}

// start writes the outer query, and the one under it as far as its FROM. That one evaluates data once a row. Without it
// each column would decompress the stored value, or have the view build it, again.
func (q *Select) start(more []string) *builder {
	b := &builder{index: q.schema.Index}
	b.Grow(768)
	b.write("SELECT ", strings.Join(q.columns, ", "), " FROM (SELECT ")
	evaluated := "t.data#>'{}' AS data"
	if q.typ.Source.Data == "json" {
		evaluated = "t.data::jsonb AS data"
	}
	b.write(q.carried(evaluated, more), " FROM ")
	return b
}

func (q *Select) carried(data string, more []string) string {
	list := slices.Concat(q.needs, more)
	if q.data {
		list = append(list, data)
	}
	return strings.Join(list, ", ")
}

// ByID returns the statement that reads the row with an id.
func (q *Select) ByID(id string) (Statement, *input.Error) {
	src := q.typ.Source
	b := q.start(nil)
	b.write(src.Relation, " t WHERE ", comparand(&src.Key), " = ")
	if err := b.value(id, "ID", *src.Key.Compare); err != nil {
		return Statement{}, err.In("id")
	}
	b.write(" LIMIT 1) t")
	return b.statement(), nil
}

// List returns the statement that reads a page of rows.
//
// The innermost query picks the page, so that data is evaluated for that page alone. Its LIMIT is a constant, the next
// power of two, because PostgreSQL plans a statement again on every call while its only bound is a parameter. The
// queries around it repeat the order, which SQL would not otherwise promise and which costs no second sort.
func (q *Select) List(args input.Object) (Statement, *input.Error) {
	limit, offset, err := page(args, q.schema.Policy.Limits)
	if err != nil {
		return Statement{}, err
	}
	orderBy, _ := args.Get("orderBy")
	keys, err := sortKeys(q.typ, orderBy)
	if err != nil {
		return Statement{}, err.In("orderBy")
	}
	var names, computed, order []string
	for i, key := range keys {
		name := `"#` + strconv.Itoa(i) + `"`
		names, computed, order = append(names, name), append(computed, key.expr(q.schema.Index)+" AS "+name), append(order, name+key.direction)
	}

	b := q.start(names)
	b.write("(SELECT ", q.carried("t.data", computed), " FROM ", q.typ.Source.Relation, " t")
	if where, _ := args.Get("where"); where != nil {
		b.write(" WHERE ")
		if err := (&filter{builder: b, typ: q.typ}).condition(where); err != nil {
			return Statement{}, err.In("where")
		}
	}
	sorted := " ORDER BY " + strings.Join(order, ", ")
	b.write(sorted, " LIMIT ", strconv.FormatUint(1<<bits.Len(uint(max(limit, 8)-1)), 10))
	if offset > 0 {
		b.write(" OFFSET ", b.param(strconv.Itoa(offset), "int8"))
	}
	b.write(") t", sorted, " LIMIT ", b.param(strconv.Itoa(limit), "int8"), ") t", sorted)
	return b.statement(), nil
}

func page(args input.Object, limits artifact.Limits) (limit, offset int, err *input.Error) {
	number := func(name string, fallback int) int {
		v, _ := args.Get(name)
		if v == nil {
			return fallback
		}
		n, _ := strconv.Atoi(input.Text(v)) // coerced as an Int
		if n < 0 {
			err = input.Errorf("cannot be negative").In(name)
		}
		return n
	}
	limit, offset = number("limit", limits.DefaultLimit()), number("offset", 0)
	if limit > limits.MaxRows {
		err = input.Errorf("%d is more than the %d rows that one list may hold", limit, limits.MaxRows).In("limit")
	}
	return limit, offset, err
}
