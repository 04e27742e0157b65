package check

import (
	"context"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// RolesExist reports each role in [auth] that the database lacks, and returns whether it has them all. If it does not, nothing else
// can be checked: what the callers' roles may use decides which objects are exposed, and how each is read.
func RolesExist(cat *catalog.Catalog, d *model.Decls) bool {
	exist := true
	for _, r := range cat.Callers {
		if r.OID == 0 {
			exist = false
			d.Error(d.Policy.Auth, diag.NoRole, "there is no role %s, so nothing else was checked against the database", r.SQL).
				Fix("CREATE ROLE %s; GRANT %[1]s TO %s", r.SQL, cat.Role)
		}
	}
	return exist
}

// checkRoles reports the roles in [auth] that a request cannot switch to, or that policies do not apply to.
func (c *checker) checkRoles(context.Context) error {
	reachesPolicy := map[string]bool{}
	for _, leak := range slices.Concat(c.report.Leaks, c.report.Allowed) {
		reachesPolicy[leak.Role] = true
	}
	for _, r := range c.catalog.Callers {
		c.checkRole(r)
		if !reachesPolicy[r.SQL] {
			c.checkPoliciesApply(r)
		}
	}
	return nil
}

// checkRole checks that the connected role can switch to a role.
func (c *checker) checkRole(r *catalog.Role) {
	at, own := c.Policy.Auth, c.catalog.Role
	switch {
	case r.SQL == own:
		c.Error(at, diag.RoleOutOfReach, "%s is the role that the gateway connects as, so it cannot also be a role for callers", r.SQL).
			Fix("give callers a role of their own, and grant it to %s", own)
	case !r.Settable && r.Granted: // repeating the plain GRANT would leave its SET option off
		c.Error(at, diag.RoleOutOfReach, "the role %s cannot become %s", own, r.SQL).Fix("GRANT %s TO %s WITH SET TRUE", r.SQL, own)
	case !r.Settable:
		c.Error(at, diag.RoleOutOfReach, "the role %s cannot become %s", own, r.SQL).Fix("GRANT %s TO %s", r.SQL, own)
	}
}

// checkPoliciesApply warns about a role that is exempt from row-level security. It is for roles that do not yet reach any
// protected table through the schema; checkRowSecurity reports an error for those that do.
func (c *checker) checkPoliciesApply(r *catalog.Role) {
	var owns []string
	for _, table := range c.catalog.Relations() {
		if r.ExemptAsOwner(table) {
			owns = append(owns, c.catalog.Short(&table.Object))
		}
	}
	slices.Sort(owns)
	at := c.Policy.Auth
	switch {
	case r.Superuser:
		c.Warn(at, diag.UnboundRole, "the role %s is a superuser, so neither privileges nor policies apply to it", r.SQL).
			Fix("give callers another role")
	case r.BypassRLS:
		c.Warn(at, diag.UnboundRole, "the role %s has BYPASSRLS, so no policy applies to it", r.SQL).Fix("ALTER ROLE %s NOBYPASSRLS", r.SQL)
	case len(owns) > 0:
		c.Warn(at, diag.UnboundRole, "the role %s has the rights of the owner of %s, so the policies there do not apply to it", r.SQL, strings.Join(owns, ", ")).
			Fix("ALTER TABLE %s FORCE ROW LEVEL SECURITY, or give it another owner", owns[0])
	}
}
