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
	refusal, err = c.aside(ctx, tryingAs(c.Other(role)), func(rows pgx.Rows) error {
		value, err := pgx.RowTo[string](rows)
		values = append(values, value)
		return err
	}, sql, pgx.QueryExecModeExec)
	if refusal != nil || err != nil {
		return nil, refusal, err
	}
	return values, nil, nil
}

// Other returns a role, or "" if it is the connected one.
func (c *Catalog) Other(role string) string {
	if role == c.Role {
		return ""
	}
	return role
}

// Passes is Try for several statements whose rows do not matter. The role is empty for the connected one.
func Passes(ctx context.Context, tx pgx.Tx, role, script string) (bool, error) {
	refusal, err := undone(ctx, tx, tryingAs(role), func() error {
		_, err := tx.Exec(ctx, script)
		return err
	})
	return refusal == nil && err == nil, err
}

func tryingAs(role string) string {
	settings := "SET LOCAL statement_timeout = '5s'"
	if role != "" {
		settings += "; SET LOCAL ROLE " + role
	}
	return settings
}

// aside runs a query as undone does.
func (c *Catalog) aside(ctx context.Context, settings string, scan func(pgx.Rows) error, sql string, args ...any) (*pgconn.PgError, error) {
	return undone(ctx, c.tx, settings, func() error { return c.each(ctx, scan, sql, args...) })
}

// undone calls run under some settings, which do not outlast it. Nor does a refusal end the transaction.
func undone(ctx context.Context, tx pgx.Tx, settings string, run func() error) (refusal *pgconn.PgError, _ error) {
	if _, err := tx.Exec(ctx, "SAVEPOINT aside; "+settings); err != nil {
		return nil, err
	}
	if err := run(); err != nil && !errors.As(err, &refusal) {
		return nil, err
	}
	if _, err := tx.Exec(ctx, "ROLLBACK TO aside; RELEASE aside"); err != nil {
		return nil, fmt.Errorf("undoing a query that was only tried: %w", err)
	}
	return refusal, nil
}
