package compiler

import (
	"cmp"
	"context"

	"github.com/fraiseql-go/fraiseql/compiler/internal/check"
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"

	"github.com/jackc/pgx/v5"
)

// DB is a *pgx.Conn or a *pgxpool.Pool.
type DB interface {
	BeginTx(ctx context.Context, options pgx.TxOptions) (pgx.Tx, error)
}

// compilerSettings makes PostgreSQL print and parse names and values the same way in every session, so that the
// artifact does not depend on the session. It also turns JIT off: with a large catalog, PostgreSQL would spend longer
// compiling the catalog queries than running them.
const compilerSettings = `
	SET LOCAL jit = off;
	SET LOCAL quote_all_identifiers = off;
	SET LOCAL standard_conforming_strings = on;
	SET LOCAL array_nulls = on;
	SET LOCAL bytea_output = hex;
	SET LOCAL xmloption = content;
	SET LOCAL client_encoding = UTF8;
	SET LOCAL DateStyle = ISO;
	SET LOCAL IntervalStyle = postgres;
	SET LOCAL extra_float_digits = 1`

// withCallers is like withCatalog, with the roles in [auth] as the callers. If one of them does not exist, it reports that to the
// findings and does not call read.
func withCallers(ctx context.Context, db DB, d *model.Decls, read func(*catalog.Catalog) error) (rolesExist bool, _ error) {
	err := withCatalog(ctx, db, d.Policy.Auth.AllRoles(), func(cat *catalog.Catalog) error {
		rolesExist = check.RolesExist(cat, d)
		if !rolesExist {
			return nil
		}
		return read(cat)
	})
	return rolesExist, err
}

// withCatalog loads the catalog in a read-only transaction that sees one snapshot of the database, and calls read with it.
// callers are as for [catalog.Load].
func withCatalog(ctx context.Context, db DB, callers []string, read func(*catalog.Catalog) error) error {
	tx, err := db.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly})
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx) //nolint:errcheck // nothing was written
	if _, err := tx.Exec(ctx, compilerSettings); err != nil {
		return err
	}
	cat, err := catalog.Load(ctx, tx, callers)
	if err != nil {
		return err
	}
	err = read(cat)
	return cmp.Or(cat.Err(), err) // after a failed read of the catalog, any other error is only a consequence
}
