package inspect

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// HidesReferencedRow reports whether row-level security can hide from parentReader the row that a foreign key refers to, although
// childReader can see the referring row. It cannot if the child's policies imply the parent's on the columns of the key, as when
// both tables compare a tenant column that is part of the key.
func HidesReferencedRow(child *catalog.Relation, key *catalog.ForeignKey, childReader, parentReader *catalog.Role) bool {
	visible := func(table *catalog.Relation, reader *catalog.Role, name columnNamer) *condition {
		if !table.RowSecurity || exemption(reader, table) != "" {
			return always
		}
		return combinePolicies(readPolicies(table, reader), func(p *catalog.Policy) *condition { return newCondition(p.Using, name) })
	}
	childName := namesIn(child)
	parentName := func(number int) string {
		if i := slices.Index(key.TargetColumns, number); i >= 0 {
			return childName(key.Columns[i])
		}
		return "\x00" + namesIn(key.Target)(number) // no column of the child can have this name
	}
	return !visible(child, childReader, childName).implies(visible(key.Target, parentReader, parentName))
}
