package inspect

import (
	"fmt"
	"slices"
	"strings"
)

// This file has the ways around policies that lie in the tables themselves, whoever reads them. Of a table's partitions,
// children and parents, only the policies of the one that a statement names apply.

func mendTable(table *relation) string {
	if table.kind == "f" {
		return "serve a table with policies of its own, which the foreign table " + table.display + " cannot have"
	}
	return fmt.Sprintf("ALTER TABLE %s ENABLE ROW LEVEL SECURITY and give it policies of its own", table.display)
}

func (w *walk) withoutSecurity(table *relation, r route) {
	if table.policies != nil {
		if w.matters(table, r) {
			w.add(table, way{cause: table.display + " has policies, but row-level security is disabled on it", mend: "ALTER TABLE " + table.display + " ENABLE ROW LEVEL SECURITY"})
			return
		}
	} else if !slices.Contains(w.unsecure, table) && (!r.byText || !r.writes) { // such a body may only write to it, as to an audit table
		w.unsecure = append(w.unsecure, table)
	}
	for _, parent := range table.ancestors() {
		if parent.rowSecurity && w.matters(parent, r) {
			w.add(parent, way{cause: table.display + " is a partition or child that is read directly, where a parent's policies do not apply", mend: "read the parent, or " + mendTable(table)})
		}
	}
	for _, child := range table.descendants() {
		if child.rowSecurity && w.matters(child, r) {
			w.add(child, way{cause: "the rows are read through the parent " + table.display + ", where the policies of a partition or child do not apply", mend: mendTable(table)})
		}
	}
}

// weakerThanKin passes over a relative that has no policy for a caller, which is only closed to being named directly.
func (w *walk) weakerThanKin(table *relation) {
	for _, other := range slices.Concat(table.ancestors(), table.descendants()) {
		weaker := func(caller *role) bool {
			theirs := other.visible(caller)
			return !theirs.implies(never) && !table.visible(caller).implies(theirs)
		}
		if other.rowSecurity && slices.ContainsFunc(w.users, weaker) {
			w.add(other, way{
				cause: "the same rows are read through " + table.display + ", whose own policies are not as strict",
				mend:  "give " + table.display + " the same policies, to which it may add conditions with AND",
			})
		}
	}
}

// copyOf judges a table that has no row-level security, and whose rows stand for those of another. A target that reads the
// original too is taken to join the two, so that the policies of the original choose the rows.
func (w *walk) copyOf(table *relation) {
	reached := func(r *relation) bool { return w.tables[r] }
	originals := closure(table, func(r *relation) []*relation {
		if r.rowSecurity {
			return nil
		}
		return w.originals(r)
	})
	originals = slices.DeleteFunc(originals, func(r *relation) bool { return !r.rowSecurity || !r.hidesFrom(w.users) })
	if slices.ContainsFunc(originals, reached) {
		return
	}
	for _, original := range originals {
		cause := table.display + " has no policy, and its key references rows that those policies hide"
		if len(table.keyReferences) == 0 {
			cause = table.display + " has no policy, and its name makes it a copy of rows that those policies hide"
		}
		w.add(original, way{cause: cause, mend: mendTable(table)})
	}
}

// originals returns the tables that a table's key references, and for a projection tv_name the table tb_name.
func (c *catalog) originals(table *relation) []*relation {
	stem, isProjection := strings.CutPrefix(table.name, "tv_")
	if !isProjection {
		return table.keyReferences
	}
	namesakes := c.relationsByName["tb_"+stem]
	if len(namesakes) > 1 {
		namesakes = slices.DeleteFunc(slices.Clone(namesakes), func(r *relation) bool { return r.schema != table.schema })
	}
	return slices.Concat(table.keyReferences, namesakes)
}
