package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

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
		if err := m.removeEvents(ctx); err != nil {
			return err
		}
		return m.removeProjections(ctx)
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

// ownsCapture reports whether this ledger has installed change capture. What was installed in another way may belong to another
// project.
func (m *Migrator) ownsCapture(ctx context.Context) (bool, error) {
	applied, err := m.appliedScripts(ctx)
	return err == nil && (applied[CaptureScript].SHA256 != "" || m.Development), err
}

// AbandonedProjections returns the projections that this ledger's script of change capture has installed, for a project that
// has no such script any more.
func (m *Migrator) AbandonedProjections(ctx context.Context) ([]projections.Status, error) {
	ours, err := m.ownsCapture(ctx)
	if !ours {
		return nil, err
	}
	return m.Projections().List(ctx)
}

func (m *Migrator) removeProjections(ctx context.Context) error {
	abandoned, err := m.AbandonedProjections(ctx)
	if err != nil || abandoned == nil {
		return err
	}
	return m.replaceProjections(ctx, sqlscript.Script{Name: CaptureScript, SQL: m.Projections().RemovalSQL()})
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
	if err := m.applyBetweenWrites(ctx, script); err != nil {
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

// applyBetweenWrites applies a script that locks tables to change their triggers. New writers queue behind a request for such a
// lock, so it gives way and tries again when it does not get one soon. It leaves projections unfilled.
func (m *Migrator) applyBetweenWrites(ctx context.Context, script sqlscript.Script) error {
	const pause = 200 * time.Millisecond
	for attempt := 1; ; attempt++ {
		timeout := pause
		if attempt%10 == 0 {
			timeout = 2 * time.Second // autovacuum gives way only to a request that has waited for deadlock_timeout
		}
		err := m.attempt(ctx, m.scriptLedger(), func(t *transaction) error {
			_, err := t.conn.Exec(ctx, fmt.Sprintf("SET LOCAL fraiseql.defer_fill = on; SET LOCAL lock_timeout = %d", timeout.Milliseconds()))
			if err != nil {
				return err
			}
			return t.apply(ctx, script)
		})
		if !projections.GaveWay(err) {
			return err
		}
		if attempt%10 == 1 {
			m.report("waiting for open transactions, to apply " + script.Name)
		}
		if err := projections.Sleep(ctx, pause); err != nil {
			return err
		}
	}
}
