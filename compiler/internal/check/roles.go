package check

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// role is one that [auth] names.
type role struct {
	SQL                  string
	Exists, Connected    bool
	Member, Reachable    bool
	Superuser, BypassRLS bool
	Owns                 []string // tables whose policies do not bind it, because it has their owner's rights
}

const rolesSQL = `
	SELECT quote_ident(name), r.oid IS NOT NULL, name = current_user::text,
	  coalesce(pg_has_role(r.oid, 'MEMBER'), false), coalesce(` + catalog.MayBecomeSQL + `, false),
	  coalesce(rolsuper, false), coalesce(rolbypassrls, false),
	  ARRAY(SELECT c.oid::regclass::text FROM pg_class c
	        WHERE relrowsecurity AND NOT relforcerowsecurity AND pg_has_role(r.oid, relowner, 'USAGE') ORDER BY 1)
	FROM unnest($1::text[]) WITH ORDINALITY u(name, n) LEFT JOIN pg_roles r ON rolname::text = name ORDER BY n`

func (c *checker) configuredRoles(ctx context.Context) ([]role, error) {
	rows, _ := c.tx.Query(ctx, rolesSQL, c.Policy.Auth.AllRoles())
	roles, err := pgx.CollectRows(rows, pgx.RowToStructByPos[role])
	if err != nil {
		return nil, fmt.Errorf("reading the catalog: %w", err)
	}
	return roles, nil
}

// checkRoles reports the roles in [auth] that a request cannot switch to, or that policies do not apply to.
func (c *checker) checkRoles(ctx context.Context) error {
	roles, err := c.configuredRoles(ctx)
	if err != nil {
		return err
	}
	judged := map[string]bool{}
	for _, leak := range slices.Concat(c.report.Leaks, c.report.Allowed) {
		judged[leak.Role] = true
	}
	for _, r := range roles {
		c.role(r)
		if !judged[r.SQL] {
			c.unbound(r)
		}
	}
	return nil
}

func (c *checker) role(r role) {
	at, own := c.Policy.Auth, c.catalog.Role
	switch {
	case !r.Exists:
		c.Error(at, diag.NoRole, "there is no role %s", r.SQL).Fix("CREATE ROLE %s; GRANT %[1]s TO %s", r.SQL, own)
	case r.Connected:
		c.Error(at, diag.RoleOutOfReach, "%s is the role that connects, which no caller may act as", r.SQL).
			Fix("give callers a role of their own, and grant it to %s", own)
	case !r.Reachable && r.Member: // a grant that is repeated keeps its options
		c.Error(at, diag.RoleOutOfReach, "the role %s cannot become %s", own, r.SQL).Fix("GRANT %s TO %s WITH SET TRUE", r.SQL, own)
	case !r.Reachable:
		c.Error(at, diag.RoleOutOfReach, "the role %s cannot become %s", own, r.SQL).Fix("GRANT %s TO %s", r.SQL, own)
	}
}

// unbound warns of a role that passes policies, though it reaches none of them through the schema today.
func (c *checker) unbound(r role) {
	at := c.Policy.Auth
	switch {
	case r.Superuser:
		c.Warn(at, diag.UnboundRole, "the role %s is a superuser, whom neither privileges nor policies bind", r.SQL).
			Fix("give callers another role")
	case r.BypassRLS:
		c.Warn(at, diag.UnboundRole, "the role %s has BYPASSRLS, so no policy binds it", r.SQL).Fix("ALTER ROLE %s NOBYPASSRLS", r.SQL)
	case len(r.Owns) > 0:
		c.Warn(at, diag.UnboundRole, "the role %s has the rights of the owner of %s, so the policies there do not bind it", r.SQL, strings.Join(r.Owns, ", ")).
			Fix("ALTER TABLE %s FORCE ROW LEVEL SECURITY, or give it another owner", r.Owns[0])
	}
}
