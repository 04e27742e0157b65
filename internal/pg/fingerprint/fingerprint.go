// Package fingerprint detects changes to the definitions and privileges in a database.
//
// Call [Take] from time to time, and compare each Sum with the one before. One query adds up a hash of the OID and the xmin of
// each catalog row that matters. So CREATE VIEW or GRANT changes the sum, but INSERT and VACUUM do not. The database has to be
// polled, because only a superuser could install an event trigger.
package fingerprint

import (
	"context"
	_ "embed"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

//go:embed fingerprint.sql
var query string

// A Fingerprint summarizes the catalog at one moment. The zero value differs from every fingerprint that Take returns.
type Fingerprint struct {
	// Sum differs between two catalogs that differ.
	Sum string
	// Settings differs if the session's value of a setting that was given to Take does. It is not part of Sum.
	Settings string

	snapshot string
}

// Roles returns the part of the sum that differs if the attributes or the memberships of roles do.
func (f Fingerprint) Roles() string {
	_, roles, _ := strings.Cut(f.Sum, "roles")
	return roles
}

// DB is a connection or a pool.
type DB interface {
	SendBatch(context.Context, *pgx.Batch) pgx.BatchResults
}

// Take returns the current fingerprint. If no writing transaction has ended since earlier was taken, it does not read the catalog.
// roles names the roles to watch in addition to those that the database mentions.
func Take(ctx context.Context, db DB, earlier Fingerprint, roles []string, settings ...string) (Fingerprint, error) {
	var now Fingerprint
	batch := &pgx.Batch{}
	// In a large catalog, JIT would spend longer compiling the query than running it.
	batch.Queue(`SELECT pg_catalog.set_config('jit', 'off', true),
		ARRAY(SELECT pg_catalog.current_setting(name) FROM pg_catalog.unnest($1::pg_catalog.text[]) name)::pg_catalog.text`, settings).
		QueryRow(func(row pgx.Row) error { return row.Scan(nil, &now.Settings) })
	batch.Queue(query, earlier.snapshot, earlier.Sum, roles).QueryRow(func(row pgx.Row) error { return row.Scan(&now.snapshot, &now.Sum) })
	if err := db.SendBatch(ctx, batch).Close(); err != nil {
		return Fingerprint{}, fmt.Errorf("watching the database: %w", err)
	}
	return now, nil
}
