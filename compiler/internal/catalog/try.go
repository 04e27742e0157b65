package catalog

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Try runs a query on a user's relation, which may fail or never end without ending the transaction. The role is SQL.
// It returns the one column of each row, or PostgreSQL's refusal.
func (c *Catalog) Try(ctx context.Context, role, sql string) (values []string, refusal *pgconn.PgError, err error) {
	settings := "SET LOCAL statement_timeout = '5s'"
	if role != c.Role {
		settings += "; SET LOCAL ROLE " + role
	}
	refusal, err = c.aside(ctx, settings, func(rows pgx.Rows) error {
		value, err := pgx.RowTo[string](rows)
		values = append(values, value)
		return err
	}, sql, pgx.QueryExecModeExec)
	if refusal != nil || err != nil {
		return nil, refusal, err
	}
	return values, nil, nil
}

// aside runs a query under some settings, which do not outlast it. Nor does a refusal end the transaction.
func (c *Catalog) aside(ctx context.Context, settings string, scan func(pgx.Rows) error, sql string, args ...any) (refusal *pgconn.PgError, _ error) {
	if _, err := c.tx.Exec(ctx, "SAVEPOINT aside; "+settings); err != nil {
		return nil, err
	}
	if err := c.each(ctx, scan, sql, args...); err != nil && !errors.As(err, &refusal) {
		return nil, err
	}
	if _, err := c.tx.Exec(ctx, "ROLLBACK TO aside; RELEASE aside"); err != nil {
		return nil, fmt.Errorf("after %s: %w", sql, err)
	}
	return refusal, nil
}
