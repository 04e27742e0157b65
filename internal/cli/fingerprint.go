package cli

import (
	"context"
	_ "embed"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
)

//go:embed fingerprint.sql
var fingerprintSQL string

// fingerprint is polled because the alternative, an event trigger, takes a superuser to install.
func fingerprint(ctx context.Context, pool *pgxpool.Pool) (sum string, err error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	if err := pool.QueryRow(ctx, fingerprintSQL).Scan(&sum); err != nil {
		return "", fmt.Errorf("watching the database: %w", err)
	}
	return sum, nil
}
