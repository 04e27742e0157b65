// Package database hands out connections.
package database

import "github.com/jackc/pgx/v5/pgxpool"

// DB is safe for concurrent use.
type DB struct {
	*pgxpool.Pool
}

// New returns a DB over pools that stay the caller's to close.
func New(primary *pgxpool.Pool, _ []*pgxpool.Pool, _ int) *DB { return &DB{primary} }
