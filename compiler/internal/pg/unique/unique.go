// Package unique proves from the catalog that some columns are a key of a table or a view.
//
// For a table, the proof is a unique index and NOT NULL constraints. For a view, [IsKey] assumes that the columns each have
// one given value, and deduces what else is then fixed, until it knows that there is at most one row. Take this view:
//
//	SELECT b.id, a.name FROM book b JOIN author a ON a.pk = b.fk_author
//
// Fixing id fixes b.id, which has a unique index, so there is at most one row of book. That fixes b.fk_author, the join
// condition fixes a.pk, and so there is at most one row of author. With one row from everything in FROM, id is unique.
// A subquery or another view in FROM is handled the same way, by recursion. GROUP BY and DISTINCT also give one row if all
// of their expressions are fixed, and so does LIMIT 1.
//
// A proof is always right, but columns for which none is found may still be a key.
package unique

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// maxQueries limits the work of one proof. A view is expanded wherever it is used, which can take exponential time, and
// never ends if views form a cycle.
const maxQueries = 2000

// IsKey reports whether the named columns are never null, and no two rows have the same values in all of them.
func IsKey(cat *catalog.Catalog, rel *catalog.Relation, columns []string) bool {
	pr := &proof{catalog: cat, outer: map[*nodetree.Node]*nodetree.Node{}, budget: maxQueries}
	var numbers []int
	for _, name := range columns {
		column := rel.Column(name)
		if column == nil || !pr.notNull(rel, column.Number) {
			return false
		}
		numbers = append(numbers, column.Number)
	}
	return pr.unique(rel, numbers)
}

// A proof is the state of one call of IsKey.
type proof struct {
	catalog *catalog.Catalog
	outer   map[*nodetree.Node]*nodetree.Node // the query that each subquery is written in
	budget  int                               // how many more queries may be analyzed
}

// unique reports whether at most one row has any given values, none of them null, in the numbered columns.
func (pr *proof) unique(rel *catalog.Relation, columns []int) bool {
	if rel == nil || rel.HasInheritors() {
		return false
	}
	indexed := slices.ContainsFunc(rel.Indexes(), func(index *catalog.Index) bool {
		return index.Valid && !index.StricterThanColumns && index.UniqueOn(columns)
	})
	return indexed || pr.uniqueOutput(rel.Query().Select(), columns)
}

// notNull reports whether the numbered column is never null. PostgreSQL enforces no constraint on a foreign table.
func (pr *proof) notNull(rel *catalog.Relation, number int) bool {
	column := rel.ColumnByNumber(number)
	if column == nil || rel.Kind == catalog.ForeignTable {
		return false
	}
	return rel.NeverNull(column) || pr.outputNotNull(rel.Query().Select(), number)
}

// outputNotNull reports whether a column of a query's result is simply a column that is never null.
func (pr *proof) outputNotNull(query *nodetree.Node, number int) bool {
	if !isSimpleSelect(query) || pr.budget <= 0 {
		return false
	}
	pr.budget--
	c, ok := columnOf(query, StripLosslessCasts(query.Output(number)))
	if !ok || query.OuterJoins(c.item) {
		return false
	}
	entry := query.RangeEntry(c.item)
	if entry.Int("rtekind") == nodetree.RTERelation {
		return pr.notNull(pr.catalog.Relation(entry.OID("relid")), c.number)
	}
	return pr.outputNotNull(pr.subquery(query, c.item), c.number)
}
