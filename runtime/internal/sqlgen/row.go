package sqlgen

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/fieldsql"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/scopes"
)

// A row is an object whose fields a statement can read, with the extra columns that it has been given.
type row struct {
	fieldsql.Row

	table    *Table // is set if the row comes from a projection
	whole    bool   // the row has wholeColumn
	numbered bool   // the row has rowNumber, which stands in for its key

	known *scopes.Filter // the values that the row is known to have

	// A row of a relationship has the alias of the row that refers to it, unless that is JSON.
	joinedTo string
	joinedBy *artifact.Relationship
}

// aliasedRow returns a row of t's source.
func aliasedRow(t *artifact.Type, alias string) row {
	return row{Row: fieldsql.Row{Type: t, Alias: alias}}
}

// jsonRow returns the object of type t in a jsonb expression.
func jsonRow(t *artifact.Type, json string) row { return row{Row: fieldsql.Row{Type: t, JSON: json}} }

// The extra columns that a row can have in addition to its source's.
const (
	wholeColumn = `"#row"`
	rowNumber   = `"#number"`
)

// wholeRow returns the definition of wholeColumn, for a select list.
func (s scope) wholeRow() string { return s.record() + " AS " + wholeColumn }

// record returns r as a value of its source's row type. The alias must be that of the relation itself, as it is in a scope's
// conditions.
func (r row) record() string {
	value := "(" + r.Alias + ".*)"
	if r.table != nil { // it may have more columns than the view, and in another order
		columns := make([]string, len(r.table.viewColumns))
		for i, name := range r.table.viewColumns {
			columns[i] = r.Alias + "." + quote.Identifier(name)
		}
		value = "ROW(" + commaList(columns...) + ")"
	}
	return value + "::" + r.Type.Source.Relation
}

// withObject calls write with the row for a nested JSON object, and returns its SQL. The object's expression is repeated
// for each key of each of its fields, so the SQL would grow exponentially with depth. To prevent that, a long expression
// is given an alias in a subquery.
func (b *builder) withObject(t *artifact.Type, json string, write func(row) string) string {
	if len(json) <= 200 {
		return write(jsonRow(t, json))
	}
	alias := b.newAlias()
	return "(SELECT " + write(jsonRow(t, alias+".value")) + " FROM (SELECT " + json + " OFFSET 0) " + alias + "(value))"
}

// A scope is the rows of a source that meet some conditions. Its SQL can be used in several subqueries, which then share
// its parameters.
type scope struct {
	row
	relation string // what is read: the source's relation, its projection, a subquery or a WITH query
	where    []string
	read     int // the index in Reads of the source
}

// allRows returns every row of t's source under a new alias, and records that the statement reads the source.
func (b *builder) allRows(t *artifact.Type) scope {
	s := b.relationRows(t)
	if table, ok := b.projections[t.Source.Projection]; ok {
		s.relation, s.table, s.where = t.Source.Projection.Table, table, table.guard
		b.Projected = true
	}
	return s
}

// relationRows is like allRows, but never reads a projection.
func (b *builder) relationRows(t *artifact.Type) scope {
	read := len(b.Reads)
	b.addReads(t.Source.Relation)
	b.addReads(b.schema.Nested(t.Name)...)
	return scope{row: aliasedRow(t, b.newAlias()), relation: t.Source.Relation, read: read}
}

// and returns the scope with one more condition. It does not change s.
func (s scope) and(condition string) scope {
	if condition != "" {
		s.where = append(slices.Clip(s.where), condition)
	}
	return s
}

// forSelection returns the scope with wholeColumn added, if the selection needs it.
func (s scope) forSelection(set *selection.Set) scope {
	s.whole = set.WholeRow
	if s.whole {
		s.relation = "(SELECT " + s.Alias + ".*, " + s.wholeRow() + " FROM " + s.relation + " " + s.Alias + ")"
	}
	return s
}

// from returns the FROM and WHERE clauses.
func (s scope) from() string {
	if s.where == nil {
		return " FROM " + s.relation + " " + s.Alias
	}
	return " FROM " + s.relation + " " + s.Alias + " WHERE " + strings.Join(s.where, " AND ")
}

// columns returns every column of the source that the type reads. PostgreSQL does not evaluate those that no outer query
// uses.
func (r row) columns() []string {
	names := r.Type.Source.Columns()
	for i, name := range names {
		names[i] = r.Alias + "." + quote.Identifier(name)
	}
	if r.whole {
		return append(names, r.Alias+"."+wholeColumn)
	}
	return names
}

// related returns the rows that a relationship of r refers to.
func (b *builder) related(r row, rel *artifact.Relationship) scope {
	s := b.allRows(b.schema.Types[rel.Type.Named()])
	for _, j := range rel.On {
		own, as := b.joinValue(r, j.Own)
		other := j.Other.Place(s.Type.Source)
		s = b.narrowByJoin(s.and(s.Joins(other, own, as)), r, j)
	}
	s.joinedTo, s.joinedBy = r.Alias, rel
	return s
}

// joinValue returns the value that r is joined by, and its type. JSON lacks the columns that no field declares, so such a
// column is looked up in the source.
func (b *builder) joinValue(r row, side artifact.Side) (string, *artifact.SQLType) {
	if value, as := r.JoinValue(side); value != "" {
		return value, as
	}
	s := b.sourceRow(r)
	return "(SELECT " + s.Comparand(side.Place(nil)) + s.from() + " LIMIT 1)", side.Column
}

// sourceRow returns the row of the source that has the same key as the JSON object r.
func (b *builder) sourceRow(r row) scope {
	s := b.allRows(r.Type)
	return s.and(s.HasKeyOf(r.Row))
}
