package catalog

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// Policy is a row-level security policy. In its expressions, entry 1 of the range table is the policy's own table.
type Policy struct {
	Command          string         // pg_policy.polcmd: "r" for SELECT, "a" INSERT, "w" UPDATE, "d" DELETE, "*" all
	Permissive       bool           // false for a restrictive policy
	Roles            []uint32       // 0 stands for PUBLIC
	Using, WithCheck *nodetree.Tree // nil if the policy lacks that clause
}

// Policies returns the table's policies, sorted by name, whether or not row-level security is enabled on it.
func (r *Relation) Policies() []*Policy {
	r.catalog.once.policies.Do(r.catalog.readPolicies)
	return r.policies
}

// ForSelect reports whether the policy is for SELECT, or for all commands.
func (p *Policy) ForSelect() bool { return p.Command == "r" || p.Command == "*" }

// FiltersReads reports whether the policy has a say in which rows a query returns.
func (p *Policy) FiltersReads() bool { return p.ForSelect() && p.Using != nil }

// AppliesTo reports whether the policy is for PUBLIC, or for a role whose privileges r has.
func (p *Policy) AppliesTo(r *Role) bool {
	return slices.ContainsFunc(p.Roles, func(oid uint32) bool { return oid == 0 || slices.Contains(r.Inherits, oid) })
}

// ExemptAsOwner reports whether the role escapes a table's policies because it has the privileges of the table's owner.
func (r *Role) ExemptAsOwner(table *Relation) bool {
	return table.RowSecurity && !table.ForceRowSecurity && slices.Contains(r.Inherits, table.Owner)
}

func (c *Catalog) readPolicies() {
	const sql = `
		SELECT polrelid, polcmd::text, polpermissive, polroles, coalesce(polqual::text, ''), coalesce(polwithcheck::text, '')
		FROM pg_policy ORDER BY polname`
	var table uint32
	var using, withCheck string
	var row Policy
	c.read(query{sql, nil, []any{&table, &row.Command, &row.Permissive, &row.Roles, &using, &withCheck}, func() {
		if rel := c.relations[table]; rel != nil {
			policy := row
			policy.Using, policy.WithCheck = nodetree.New(using), nodetree.New(withCheck)
			rel.policies = append(rel.policies, &policy)
		}
	}})
}
