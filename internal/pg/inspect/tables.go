package inspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file finds the bypasses that come from the tables themselves, whichever role reads them. PostgreSQL applies only the policies
// of the table that a statement names, and not those of its partitions, children or parents. Nor do policies protect a copy of a
// table's rows in another table.

// checkWithoutRowSecurity checks a table on which row-level security is not enabled.
func (w *walk) checkWithoutRowSecurity(table *catalog.Relation, r route) {
	name := w.name(&table.Object)
	hasPolicies := table.Policies() != nil
	if hasPolicies && w.matters(table, r) {
		w.report(table, bypass{cause: name + " has policies, but row-level security is disabled on it", fix: "ALTER TABLE " + name + " ENABLE ROW LEVEL SECURITY"})
		return
	}
	if !hasPolicies && !r.onlyWrites {
		w.maybeCopies = appendNew(w.maybeCopies, table)
	}
	for _, parent := range table.Ancestors() {
		if parent.RowSecurity && w.matters(parent, r) {
			w.report(parent, bypass{
				cause: name + " is a partition or child that is read directly, where a parent's policies do not apply",
				fix:   "read the parent, or " + w.howToProtect(table),
			})
		}
	}
	for _, child := range table.Descendants() {
		if child.RowSecurity && w.matters(child, r) {
			w.report(child, bypass{
				cause: "the rows are read through the parent " + name + ", where the policies of a partition or child do not apply",
				fix:   w.howToProtect(table),
			})
		}
	}
}

func (in *inspector) howToProtect(table *catalog.Relation) string {
	if table.Kind == catalog.ForeignTable {
		return "serve a table with policies of its own, which the foreign table " + in.name(&table.Object) + " cannot have"
	}
	return fmt.Sprintf("ALTER TABLE %s ENABLE ROW LEVEL SECURITY and give it policies of its own", in.name(&table.Object))
}

// checkAgainstRelatives reports a table whose policies are less strict than those of a partition, child or parent. It skips a relative
// that shows a caller no rows at all, since that only keeps the caller from naming the relative directly.
func (w *walk) checkAgainstRelatives(table *catalog.Relation) {
	name := w.name(&table.Object)
	for _, relative := range slices.Concat(table.Ancestors(), table.Descendants()) {
		isLessStrict := func(caller *catalog.Role) bool {
			theirs := w.visibleRows(relative, caller)
			return !theirs.implies(never) && !w.visibleRows(table, caller).implies(theirs)
		}
		if relative.RowSecurity && slices.ContainsFunc(w.target.users, isLessStrict) {
			w.report(relative, bypass{
				cause: "the same rows are read through " + name + ", whose own policies are not as strict",
				fix:   "give " + name + " the same policies, to which it may add conditions with AND",
			})
		}
	}
}

// checkCopy reports a table without row-level security whose rows stand for the protected rows of another table. If the target reads
// the original too, it is assumed to join the two, so that the original's policies choose the rows.
func (w *walk) checkCopy(table *catalog.Relation) {
	if !w.hasRowSecurity {
		return // which saves reading every foreign key and index
	}
	var protected []*catalog.Relation
	for _, original := range catalog.Reachable(w.originals, table) {
		if original.RowSecurity && w.hidesRows(original, w.target.users...) {
			if w.tables[original] {
				return
			}
			protected = append(protected, original)
		}
	}
	for _, original := range protected {
		cause := " has no policy, and its key references rows that those policies hide"
		if len(identifiedBy(table)) == 0 {
			cause = " has no policy, and its name makes it a copy of rows that those policies hide"
		}
		w.report(original, bypass{cause: w.name(&table.Object) + cause, fix: w.howToProtect(table)})
	}
}

// originals returns the tables that an unprotected table may be a copy of: those that its key references, and for a table called
// tv_name, the table tb_name.
func (in *inspector) originals(table *catalog.Relation) []*catalog.Relation {
	if table.RowSecurity {
		return nil
	}
	stem, isProjection := strings.CutPrefix(table.Name, "tv_")
	if !isProjection {
		return identifiedBy(table)
	}
	byName := slices.DeleteFunc(slices.Clone(in.catalog.RelationsNamed("tb_"+stem)), func(r *catalog.Relation) bool { return !r.IsTableOrView() })
	if len(byName) > 1 {
		byName = slices.DeleteFunc(byName, func(r *catalog.Relation) bool { return r.Schema != table.Schema })
	}
	return append(identifiedBy(table), byName...)
}

// identifiedBy returns the other tables whose rows identify a table's own rows, through a foreign key.
func identifiedBy(table *catalog.Relation) []*catalog.Relation {
	var found []*catalog.Relation
	for _, key := range table.ForeignKeys() {
		// A foreign key to a partitioned table is repeated for each of its partitions.
		isRepeat := key.Derived && key.Target.IsPartition
		if key.Target != table && !isRepeat && isIdentifying(table, key) {
			found = appendNew(found, key.Target)
		}
	}
	return found
}

// isIdentifying reports whether a foreign key includes the column id, a part of the primary key, or all of a unique key that is
// NOT NULL. In a table called tv_name, the unique key may be nullable.
func isIdentifying(table *catalog.Relation, key *catalog.ForeignKey) bool {
	inKey := func(number int) bool { return slices.Contains(key.Columns, number) }
	nullable := func(number int) bool { return !table.ColumnByNumber(number).NotNull }
	if id := table.Column("id"); id != nil && inKey(id.Number) {
		return true
	}
	return slices.ContainsFunc(table.PrimaryKey(), inKey) || slices.ContainsFunc(table.Indexes(), func(index *catalog.Index) bool {
		return index.UniqueOn(key.Columns) && (strings.HasPrefix(table.Name, "tv_") || !slices.ContainsFunc(index.Columns, nullable))
	})
}
