package devdb

import (
	"context"
	"crypto/sha256"
	"encoding/hex"

	"github.com/jackc/pgx/v5"
)

// The ledger is a stored format. Every later release must open it, and take the same advisory lock.
const (
	ledgerLock int64 = 0x667261697365716c // "fraiseql"

	createLedger = `
		CREATE SCHEMA IF NOT EXISTS fraiseql_dev;
		CREATE TABLE IF NOT EXISTS fraiseql_dev.applied_script (
			name       text PRIMARY KEY,
			sha256     text NOT NULL,
			applied_at timestamptz NOT NULL DEFAULT now()
		)`
)

// openLedger returns the checksum of each script that has been applied, by name. It takes the advisory lock, which is
// held until conn is closed.
func openLedger(ctx context.Context, conn *pgx.Conn) (map[string]string, error) {
	if _, err := conn.Exec(ctx, "SELECT pg_advisory_lock($1)", ledgerLock); err != nil {
		return nil, err
	}
	if _, err := conn.Exec(ctx, createLedger); err != nil {
		return nil, err
	}

	ledger := map[string]string{}
	var name, sum string
	rows, _ := conn.Query(ctx, "SELECT name, sha256 FROM fraiseql_dev.applied_script")
	_, err := pgx.ForEachRow(rows, []any{&name, &sum}, func() error {
		ledger[name] = sum
		return nil
	})
	return ledger, err
}

func record(ctx context.Context, tx pgx.Tx, script Script) error {
	_, err := tx.Exec(ctx, `
		INSERT INTO fraiseql_dev.applied_script (name, sha256) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET sha256 = excluded.sha256, applied_at = now()`,
		script.Name, script.checksum())
	return err
}

func (s Script) checksum() string {
	sum := sha256.Sum256([]byte(s.SQL))
	return hex.EncodeToString(sum[:])
}
