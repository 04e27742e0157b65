// Package fingerprint tells whether the definitions or privileges in a database have changed. It is polled because the
// alternative, an event trigger, takes a superuser to install.
package fingerprint

import (
	"context"
	_ "embed"
	"fmt"

	"github.com/jackc/pgx/v5"
)

//go:embed fingerprint.sql
var query string

// A Fingerprint stands for the catalog at one time. Its zero value stands for none.
type Fingerprint struct {
	// Sum differs between two catalogs that differ.
	Sum string

	snapshot string
}

// DB is a connection or a pool.
type DB interface {
	SendBatch(context.Context, *pgx.Batch) pgx.BatchResults
}

// Take returns the fingerprint now. If no transaction has ended since an earlier one, it reads no catalog. roles names any that
// matter though the database may not mention them.
func Take(ctx context.Context, db DB, earlier Fingerprint, roles []string) (Fingerprint, error) {
	var now Fingerprint
	batch := &pgx.Batch{}
	// In a large catalog the planner's estimates would have it spend longer compiling the query than running it.
	batch.Queue("SELECT pg_catalog.set_config('jit', 'off', true)")
	batch.Queue(query, earlier.snapshot, earlier.Sum, roles).QueryRow(func(row pgx.Row) error { return row.Scan(&now.snapshot, &now.Sum) })
	if err := db.SendBatch(ctx, batch).Close(); err != nil {
		return Fingerprint{}, fmt.Errorf("watching the database: %w", err)
	}
	return now, nil
}
