package migrate

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// ServersScript is the name of the script that gives servers their access.
const ServersScript = OwnPrefix + "servers.sql"

// PendingAccess describes the changes that would give the project's servers their access, and take it from other roles.
func (m *Migrator) PendingAccess(ctx context.Context) ([]string, error) {
	if m.Servers == nil {
		return nil, nil
	}
	rows, _ := m.conn.Query(ctx, m.Servers.PendingSQL())
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

// ApplyAccess makes those changes. The ledger has no part in it, because roles and grants change while the script stays the same.
func (m *Migrator) ApplyAccess(ctx context.Context) error {
	if m.Servers == nil {
		return nil
	}
	if err := m.lock(ctx); err != nil {
		return err
	}
	before, err := m.PendingAccess(ctx)
	if err != nil {
		return err
	}
	if err := runOwn(ctx, m.conn, sqlscript.Script{Name: ServersScript, SQL: m.Servers.SQL()}); err != nil {
		return err
	}
	left, err := m.PendingAccess(ctx)
	if err != nil {
		return err
	}
	for _, change := range before {
		if !slices.Contains(left, change) {
			m.report(change)
		}
	}
	return nil
}
