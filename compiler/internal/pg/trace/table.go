package trace

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// A use is one mention of a table in a query. A table that is joined to itself has two.
type use struct {
	table    *catalog.Relation
	family   []relative
	columns  map[int]bool // the numbers of the columns that can affect the result
	wholeRow bool         // a column that is added later would affect it too

	view     *catalog.Relation // the view whose query names the table, if any
	function *catalog.Function // the function that reads the table, if any
	// readWhole is set if the query that names the table has not been expanded. The use then stands for every such mention.
	readWhole bool
}

// A relative is a table that a statement can name in order to change another table's rows: that table itself, a partition or
// child, or a parent. Each needs triggers, because a statement trigger fires only on the table that the statement names.
type relative struct {
	*catalog.Relation
	isAncestor bool // it has other rows too
}

// use records a mention of a relation that is not expanded, and notes if its changes cannot be captured.
func (w *walk) use(rel *catalog.Relation) *use {
	u := &use{table: rel, family: w.family(rel), columns: map[int]bool{}, function: w.function}
	if isSubscribed(rel) {
		w.varies("what logical replication writes to " + rel.SQL)
	}
	switch {
	case u.family != nil:
		w.uses = append(w.uses, u)
	case rel.Kind == catalog.Sequence:
		w.varies("the sequence " + rel.SQL)
	default:
		w.untraceable("%s, whose changes no trigger sees", rel.SQL)
	}
	return u
}

// untraceable sets Untraceable, unless an earlier cause has.
func (w *walk) untraceable(format string, args ...any) {
	if w.Untraceable == "" {
		w.Untraceable = fmt.Sprintf(format, args...)
	}
}

// varies sets TimeVarying, unless an earlier cause has.
func (w *walk) varies(what string) { w.TimeVarying = cmp.Or(w.TimeVarying, what) }

// addColumn records that a column can affect the result. A reference to the whole row, to a system column or to a virtual
// generated column depends on all the others.
func (u *use) addColumn(number int) {
	column := u.table.ColumnByNumber(number)
	if column == nil || column.Virtual {
		u.addWholeRow()
		return
	}
	u.columns[number] = true
}

func (u *use) addWholeRow() {
	u.wholeRow = true
	for _, column := range u.table.Columns() {
		if !column.Virtual {
			u.columns[column.Number] = true
		}
	}
}

// relation returns the relation that an entry of a range table names. It returns nil, and marks the trace, for a relation that
// the catalog's model leaves out, such as a TOAST table.
func (w *walk) relation(entry *nodetree.Node) *catalog.Relation {
	rel := w.catalog.Relation(entry.OID("relid"))
	if rel == nil && entry.OID("relid") != 0 {
		w.untraceable("%s, whose changes no trigger sees", entry.Child("eref").Text("aliasname"))
	}
	return rel
}

// viewQuery returns the query of a plain view. It returns nil for a materialized view, whose rows change only on REFRESH.
func viewQuery(rel *catalog.Relation) *nodetree.Node {
	if rel.Kind != catalog.View {
		return nil
	}
	return rel.Query().Select()
}

// readConditions returns the USING expressions that can restrict a query of a table. An unreadable one is nil.
func readConditions(table *catalog.Relation) []*nodetree.Node {
	if !table.RowSecurity {
		return nil
	}
	var conditions []*nodetree.Node
	for _, policy := range table.Policies() {
		if policy.FiltersReads() {
			conditions = append(conditions, policy.Using.Root())
		}
	}
	return conditions
}

// isSubscribed reports whether logical replication writes to a table's rows, which fires no statement trigger.
func isSubscribed(rel *catalog.Relation) bool {
	if rel.Kind != catalog.PartitionedTable && !rel.IsPartition {
		return rel.Subscribed
	}
	return rel.Subscribed || slices.ContainsFunc(slices.Concat(rel.Ancestors(), rel.Descendants()), func(r *catalog.Relation) bool { return r.Subscribed })
}

// family returns the relatives of a table, sorted by name. It returns nil unless triggers on them can see every change to the table.
func (t *Tracer) family(rel *catalog.Relation) []relative {
	family, ok := t.families[rel]
	if !ok {
		family = findFamily(rel)
		t.families[rel] = family
	}
	return family
}

func findFamily(rel *catalog.Relation) []relative {
	if !rel.IsTable() || rel.IsBuiltin() || slices.Contains(readConditions(rel), nil) {
		return nil
	}
	parents := func(r *catalog.Relation) []*catalog.Relation { return r.Parents }
	children := func(r *catalog.Relation) []*catalog.Relation { return r.Children }
	below := catalog.Reachable(children, rel)
	all := catalog.Reachable(parents, below...)

	// PostgreSQL refuses writes to a table whose triggers have transition tables, if a foreign table is among its descendants.
	if slices.ContainsFunc(catalog.Reachable(children, all...), func(r *catalog.Relation) bool { return r.Kind == catalog.ForeignTable }) {
		return nil
	}
	family := make([]relative, len(all))
	for i, r := range all {
		family[i] = relative{r, i >= len(below)} // Reachable lists its starting points first
	}
	slices.SortFunc(family, func(a, b relative) int { return cmp.Or(cmp.Compare(a.Schema, b.Schema), cmp.Compare(a.Name, b.Name)) })
	return family
}
