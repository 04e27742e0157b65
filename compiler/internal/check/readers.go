package check

import (
	"context"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// readers returns, as SQL, the roles that requests read as. Those that cannot be taken are reported elsewhere.
func (c *checker) readers() []string {
	if c.Policy.Auth == nil {
		return []string{c.catalog.Role}
	}
	var readers []string
	for _, r := range c.catalog.Callers {
		if r.Settable {
			readers = append(readers, r.SQL)
		}
	}
	return readers
}

// tryAsAny returns the first rows that one of the roles gets. Failing that, it prefers no rows to a refusal, and any
// other refusal to a lack of privilege.
func (c *checker) tryAsAny(ctx context.Context, roles []string, sql string) (_ []string, refusal *pgconn.PgError, _ error) {
	for i, role := range roles {
		values, refused, err := c.catalog.Try(ctx, role, sql)
		if err != nil || len(values) > 0 {
			return values, nil, err
		}
		if i == 0 || refused == nil || denied(refusal) && !denied(refused) {
			refusal = refused
		}
	}
	return nil, refusal, nil
}

// readable returns why a source cannot be read, or nil. It is enough that each column is open to some role. Asking for no
// rows has PostgreSQL itself weigh column grants, owners and security_invoker.
func (c *checker) readable(ctx context.Context, roles []string, src *artifact.Source) (*pgconn.PgError, error) {
	_, refusal, err := c.tryAsAny(ctx, roles, probe(src))
	if !denied(refusal) || len(roles) == 1 {
		return refusal, err
	}
	for _, column := range src.Columns() {
		_, refusal, err = c.tryAsAny(ctx, roles, "SELECT "+quote.Identifier(column)+" FROM "+src.Relation+" LIMIT 0")
		if refusal != nil || err != nil {
			break
		}
	}
	return refusal, err
}

func denied(refusal *pgconn.PgError) bool {
	return refusal != nil && refusal.Code == pgerrcode.InsufficientPrivilege
}

func theRoles(roles []string) string {
	if len(roles) == 1 {
		return "the role " + roles[0]
	}
	return "the roles " + strings.Join(roles, ", ")
}
