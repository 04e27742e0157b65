package check

import (
	"context"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// readerRoles returns the quoted names of the roles that requests read as. It skips any that the connected role cannot
// switch to, which checkRoles reports.
func (c *checker) readerRoles() []string {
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

// tryAsAny runs a query as each role in turn, and returns the first rows that one of them gets. If none gets any, it
// returns a refusal only if every role was refused, and prefers one that is not about privileges.
func (c *checker) tryAsAny(ctx context.Context, roles []string, sql string) (_ []string, refusal *pgconn.PgError, _ error) {
	for i, role := range roles {
		values, refused, err := c.catalog.Try(ctx, role, sql)
		if err != nil || len(values) > 0 {
			return values, nil, err
		}
		if i == 0 || refused == nil || isDenied(refusal) && !isDenied(refused) {
			refusal = refused
		}
	}
	return nil, refusal, nil
}

// tryReading returns PostgreSQL's error for reading a source, or nil. It is enough that each column can be read by one of
// the roles. It selects zero rows, so that PostgreSQL itself applies column grants, view owners and security_invoker.
func (c *checker) tryReading(ctx context.Context, roles []string, src *artifact.Source) (*pgconn.PgError, error) {
	_, refusal, err := c.tryAsAny(ctx, roles, probeQuery(src))
	if !isDenied(refusal) || len(roles) == 1 {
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

func isDenied(refusal *pgconn.PgError) bool {
	return refusal != nil && refusal.Code == pgerrcode.InsufficientPrivilege
}

func describeRoles(roles []string) string {
	if len(roles) == 1 {
		return "the role " + roles[0]
	}
	return "the roles " + strings.Join(roles, ", ")
}
