package migrate

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/dev/projections"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// CaptureScript is the name of the script of change capture.
const CaptureScript = OwnPrefix + "capture.sql"

// Projections returns the database's projections, on the connection that holds the advisory lock.
func (m *Migrator) Projections() projections.Database {
	return projections.Database{Conn: m.conn, Schema: m.CaptureSchema, Report: m.report}
}

// ApplyCapture applies the script of change capture if it is new or has changed, or always if force is true. It then fills each
// projection that needs it. If the script is empty, it removes any projections and events that an earlier one installed.
func (m *Migrator) ApplyCapture(ctx context.Context, sql string, force bool) error {
	if err := m.lock(ctx); err != nil {
		return err
	}
	if sql == "" {
		return m.removeAbandoned(ctx)
	}
	applied, err := m.appliedScripts(ctx)
	if err != nil {
		return err
	}
	script, db := sqlscript.Script{Name: CaptureScript, SQL: sql}, m.Projections()
	if force || applied[script.Name].SHA256 != script.Checksum() {
		if err := m.replaceProjections(ctx, script); err != nil {
			return err
		}
	}

	all, err := db.List(ctx)
	if err != nil {
		return err
	}
	// One projection's failure is no reason to leave the others unfilled.
	var failures []error
	for _, s := range all {
		if s.Filled && !s.MissingIndexes {
			continue
		}
		failures = append(failures, db.Complete(ctx, s))
		if ctx.Err() != nil || m.conn.IsClosed() {
			break
		}
	}
	return cmp.Or(errors.Join(failures...), ctx.Err())
}

// replaceProjections applies a script once servers have stopped reading the tables that it changes, and reports each table
// that it no longer keeps.
func (m *Migrator) replaceProjections(ctx context.Context, script sqlscript.Script) error {
	db := m.Projections()
	before, err := db.List(ctx)
	if err != nil {
		return err
	}
	if err := db.Retire(ctx, script.SQL); err != nil {
		return err
	}
	if err := m.applyInSteps(ctx, script); err != nil {
		return err
	}
	after, err := db.List(ctx)
	if err != nil {
		return err
	}
	for _, s := range before {
		if !slices.ContainsFunc(after, func(kept projections.Status) bool { return kept.Table == s.Table }) {
			m.report(s.Table + " is no longer kept equal to its view, and can be dropped")
		}
	}
	return nil
}

// applyInSteps applies a script of change capture outside a transaction, so that it can commit after each table that it locks. It
// waits for as long as other transactions take, and leaves projections unfilled.
func (m *Migrator) applyInSteps(ctx context.Context, script sqlscript.Script) error {
	conn, err := pgx.ConnectConfig(ctx, m.config)
	if err != nil {
		return err
	}
	defer disconnect(ctx, conn)
	_, err = conn.Exec(ctx, "SET fraiseql.defer_fill = on; SET statement_timeout = 0; SET lock_timeout = 0; SET default_transaction_isolation = 'read committed'")
	if err != nil {
		return err
	}
	if err := runOwn(ctx, conn, script); err != nil {
		return err
	}
	// The ledger comes last, so that the next run applies a script that was interrupted.
	return m.transact(ctx, m.scriptLedger(), func(t *transaction) error { return t.record(ctx, script) })
}
