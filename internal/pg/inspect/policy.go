package inspect

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// readPolicies returns the policies that decide which rows of a table a role can read.
func readPolicies(table *catalog.Relation, reader *catalog.Role) []*catalog.Policy {
	return slices.DeleteFunc(slices.Clone(table.Policies()), func(p *catalog.Policy) bool { return !p.FiltersReads() || !p.AppliesTo(reader) })
}

// visibleRows returns the condition that a row must meet for a role to read it.
func (in *inspector) visibleRows(table *catalog.Relation, reader *catalog.Role) *condition {
	return combinePolicies(readPolicies(table, reader), func(p *catalog.Policy) *condition { return in.using(table, p) })
}

// combinePolicies returns the condition that any of the permissive policies holds, and all of the restrictive ones.
func combinePolicies(policies []*catalog.Policy, using func(*catalog.Policy) *condition) *condition {
	permitted := &condition{operator: "or"}
	all := &condition{operator: "and", operands: []*condition{permitted}}
	for _, p := range policies {
		if p.Permissive {
			permitted.operands = append(permitted.operands, using(p))
		} else {
			all.operands = append(all.operands, using(p))
		}
	}
	return all
}

// hidesRows reports whether the policies of a table may hide a row from one of the roles.
func (in *inspector) hidesRows(table *catalog.Relation, readers ...*catalog.Role) bool {
	return slices.ContainsFunc(readers, func(reader *catalog.Role) bool { return !always.implies(in.visibleRows(table, reader)) })
}

// using returns the USING expression of one of a table's policies.
func (in *inspector) using(table *catalog.Relation, p *catalog.Policy) *condition {
	if in.conditions[p] == nil {
		if table.Parents == nil && table.Children == nil {
			table = nil // column names are needed only to compare the policies of partitions, children and parents
		}
		in.conditions[p] = newCondition(p.Using, namesIn(table))
	}
	return in.conditions[p]
}
