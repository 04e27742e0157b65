package check

import (
	"context"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// checkRoles reports the roles in [auth] that a request cannot switch to, or that policies do not apply to.
func (c *checker) checkRoles(context.Context) error {
	judged := map[string]bool{}
	for _, leak := range slices.Concat(c.report.Leaks, c.report.Allowed) {
		judged[leak.Role] = true
	}
	for _, r := range c.catalog.Callers {
		c.role(r)
		if !judged[r.SQL] {
			c.unbound(r)
		}
	}
	return nil
}

func (c *checker) role(r *catalog.Role) {
	at, own := c.Policy.Auth, c.catalog.Role
	switch {
	case r.OID == 0:
		c.Error(at, diag.NoRole, "there is no role %s", r.SQL).Fix("CREATE ROLE %s; GRANT %[1]s TO %s", r.SQL, own)
	case r.SQL == own:
		c.Error(at, diag.RoleOutOfReach, "%s is the role that connects, which no caller may act as", r.SQL).
			Fix("give callers a role of their own, and grant it to %s", own)
	case !r.Settable && r.Granted: // a grant that is repeated keeps its options
		c.Error(at, diag.RoleOutOfReach, "the role %s cannot become %s", own, r.SQL).Fix("GRANT %s TO %s WITH SET TRUE", r.SQL, own)
	case !r.Settable:
		c.Error(at, diag.RoleOutOfReach, "the role %s cannot become %s", own, r.SQL).Fix("GRANT %s TO %s", r.SQL, own)
	}
}

// unbound warns of a role that passes policies, though it reaches none of them through the schema today.
func (c *checker) unbound(r *catalog.Role) {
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
		c.Warn(at, diag.UnboundRole, "the role %s is a superuser, whom neither privileges nor policies bind", r.SQL).
			Fix("give callers another role")
	case r.BypassRLS:
		c.Warn(at, diag.UnboundRole, "the role %s has BYPASSRLS, so no policy binds it", r.SQL).Fix("ALTER ROLE %s NOBYPASSRLS", r.SQL)
	case len(owns) > 0:
		c.Warn(at, diag.UnboundRole, "the role %s has the rights of the owner of %s, so the policies there do not bind it", r.SQL, strings.Join(owns, ", ")).
			Fix("ALTER TABLE %s FORCE ROW LEVEL SECURITY, or give it another owner", owns[0])
	}
}
