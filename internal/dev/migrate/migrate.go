// Package migrate brings a database up to date with a project's SQL.
//
// Read the files into a [Project] with [Load], connect with [Open], and call [Migrator.Up],
// [Migrator.Down], [Migrator.Baseline] or [Migrator.Status]. A ledger in the database records what has been applied.
//
// Numbered migrations run once each. A repeatable file runs whenever it changes, and owns the views, functions, triggers and
// policies that it defines. When an owned object blocks a change, the migrator drops it and recreates it in the same
// transaction, so other sessions never see it missing. The migrator drops nothing else, because it never uses CASCADE.
package migrate

import (
	"context"
	"errors"
	"maps"
	"math"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/pg/serverrole"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// OwnPrefix starts the name of each script that fraiseql itself supplies.
const OwnPrefix = "fraiseql:"

// Latest is the target for [Migrator.Up] that means the last migration.
const Latest = math.MaxInt64

// Project is all the SQL that a database should have, in the order in which it is applied.
type Project struct {
	// A script in Before or After runs from the top when it is new or has changed.
	Before     []sqlscript.Script
	Versioned  []sqlscript.Migration
	Repeatable []sqlscript.Script
	After      []sqlscript.Script
	// Servers is the access that [Migrator.ApplyAccess] gives. If it is nil, access stays as it is.
	Servers *serverrole.Access

	// Schema is the schema of the ledger. Its name must not need quotes.
	Schema string
	// CaptureSchema is the schema of change capture, which has the records of projections. Its name must not need quotes.
	CaptureSchema string
	// Development is true for the development database, which records Before and After in a separate ledger.
	Development bool
}

// A Migrator applies one project to one database. One Migrator is not safe for concurrent use. Several can work on the same
// database, and take turns under an advisory lock.
type Migrator struct {
	Project
	// Revert allows Up to apply a set of repeatable files that a newer set has replaced, as when a release is rolled back.
	Revert bool
	// NoneApplied says that no other tool has applied any of the migrations, whatever the database suggests.
	NoneApplied bool

	config *pgx.ConnConfig
	conn   *pgx.Conn // holds the advisory lock; scripts run on other connections
	report func(string)
	locked bool
	// ledgers has what has been read of the ledgers under the lock, since the last transaction.
	ledgers map[ledger]history
	// withdrawn has the projections that have been taken out of use, so that a migration can change their tables.
	withdrawn []string
}

// Open connects to the database. It calls report with each step after the step has committed, and with PostgreSQL's
// warnings.
func Open(ctx context.Context, config *pgx.ConnConfig, p Project, report func(string)) (*Migrator, error) {
	config = config.Copy()
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) {
		if n.SeverityUnlocalized == "WARNING" {
			report("warning: " + n.Message)
		} else if n.Code == pgerrcode.LockNotAvailable { // the script of change capture says what it is waiting for
			report(n.Message)
		}
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	return &Migrator{Project: p, config: config, conn: conn, report: report, ledgers: map[ledger]history{}}, nil
}

// Close disconnects. That releases the advisory lock, which the first call of any method but Status took.
func (m *Migrator) Close(ctx context.Context) { disconnect(ctx, m.conn) }

// Up applies what is new or has changed, up to and including the migration numbered to. If that is not the last migration,
// After does not run, and repeatable files run only to recreate objects that a migration had to drop.
func (m *Migrator) Up(ctx context.Context, to int64) error {
	h, err := m.begin(ctx)
	if err != nil {
		return err
	}
	applied := len(h.migrations)
	target, last, err := m.plan(ctx, h, applied, to)
	if err != nil {
		return err
	}

	if err := m.applyChanged(ctx, m.Before); err != nil {
		return err
	}
	if err := m.migrateTo(ctx, applied, target, target == last); err != nil || target < last {
		return err
	}
	return m.applyChanged(ctx, m.After)
}

// Previous is the target for [Migrator.Down] that undoes only the last applied migration.
const Previous = -1

// Down undoes the migrations after the one numbered to. If to is 0, it undoes all of them.
func (m *Migrator) Down(ctx context.Context, to int64) error {
	h, target, err := m.planDown(ctx, to)
	if err != nil {
		return err
	}
	return m.migrateTo(ctx, len(h.migrations), target, false)
}

// appliedScripts returns the ledger's entries for the scripts of Before and After, by name.
func (m *Migrator) appliedScripts(ctx context.Context) (map[string]entry, error) {
	h, err := m.read(ctx, m.scriptLedger())
	if err != nil || m.Development {
		return h.scripts, err
	}
	// A user can also connect to the development database by its URL. The newer entry of the two ledgers then counts, unless
	// the role may not read the development ledger.
	dev, err := m.read(ctx, development)
	if sqlState(err) == pgerrcode.InsufficientPrivilege {
		return h.scripts, nil
	}
	for name, e := range dev.scripts {
		if strings.HasPrefix(name, OwnPrefix) && e.At.After(h.scripts[name].At) {
			h.scripts[name] = e
		}
	}
	return h.scripts, err
}

func (m *Migrator) applyChanged(ctx context.Context, scripts []sqlscript.Script) error {
	applied, err := m.appliedScripts(ctx)
	if err != nil {
		return err
	}
	for _, script := range scripts {
		earlier, changed := applied[script.Name]
		if earlier.SHA256 == script.Checksum() {
			continue
		}
		err := m.transact(ctx, m.scriptLedger(), func(t *transaction) error { return t.apply(ctx, script) })
		if err != nil {
			if changed && m.Development {
				suggest(err, "The script has changed since it was applied, so all of it ran again. Make it repeatable (CREATE OR REPLACE, "+
					"IF NOT EXISTS), put the change in a new file, or delete .fraiseql to start afresh.")
			}
			return err
		}
	}
	return nil
}

func (t *transaction) apply(ctx context.Context, script sqlscript.Script) error {
	// Write the ledger first, because the script may SET ROLE to a role that cannot write it.
	if err := t.record(ctx, script); err != nil {
		return err
	}
	if strings.HasPrefix(script.Name, OwnPrefix) {
		return runOwn(ctx, t.conn, script)
	}
	return t.runScript(ctx, script, func(st sqlscript.Statement) error { return st.Run(ctx, t.conn.PgConn()) })
}

// record notes in the ledger that a script has been applied.
func (t *transaction) record(ctx context.Context, script sqlscript.Script) error {
	t.addStep("applied %s", script.Name)
	return t.ledger.recordScript(ctx, t.conn, script)
}

// runOwn runs one of fraiseql's own scripts, which need no emulation of psql.
func runOwn(ctx context.Context, conn *pgx.Conn, script sqlscript.Script) error {
	for _, st := range script.Statements() {
		if err := st.Run(ctx, conn.PgConn()); err != nil {
			return st.Locate(err)
		}
	}
	return nil
}

func (m *Migrator) ledger() ledger { return ledger(m.Schema) }

func (m *Migrator) scriptLedger() ledger {
	if m.Development {
		return development
	}
	return m.ledger()
}

// begin takes the advisory lock, and then reads the ledger.
func (m *Migrator) begin(ctx context.Context) (history, error) {
	if err := m.lock(ctx); err != nil {
		return history{}, err
	}
	return m.history(ctx)
}

// history reads the ledger. It returns an empty history for a development database that only [dev] sql fills, because those
// scripts may restore a dump that includes another database's ledger.
func (m *Migrator) history(ctx context.Context) (history, error) {
	if m.Development && m.Versioned == nil && m.Repeatable == nil {
		return history{}, nil
	}
	return m.read(ctx, m.ledger())
}

// read returns the content of a ledger, whose scripts the caller may modify. While the migrator holds the lock, only its own
// transactions change a ledger, so it reads each once between two of them.
func (m *Migrator) read(ctx context.Context, l ledger) (h history, err error) {
	h, known := m.ledgers[l]
	if !known {
		h, err = l.read(ctx, m.conn)
	}
	if err == nil && m.locked {
		m.ledgers[l] = h
	}
	h.scripts = maps.Clone(h.scripts)
	return h, err
}

func (m *Migrator) lock(ctx context.Context) error {
	if m.locked {
		return nil
	}
	// This session may wait for the lock, and then stay idle, for as long as migrations take.
	_, err := m.conn.Exec(ctx, "SET statement_timeout = 0; SET lock_timeout = 0; SET idle_session_timeout = 0")
	if err == nil {
		err = m.conn.QueryRow(ctx, "SELECT pg_try_advisory_lock($1)", pgx.QueryExecModeExec, ledgerLock).Scan(&m.locked)
	}
	if err == nil && !m.locked {
		m.report("waiting for another fraiseql to finish migrating")
	}
	// A statement that waited for the lock would hold a snapshot, for which the holder's CREATE INDEX CONCURRENTLY would wait.
	for err == nil && !m.locked {
		err = m.conn.QueryRow(ctx, "SELECT pg_try_advisory_lock($1) FROM pg_sleep(0.05)", ledgerLock).Scan(&m.locked)
	}
	return err
}

// suggest adds advice to a script's error, unless the error already has some.
func suggest(err error, fix string) {
	if failure, ok := errors.AsType[*sqlscript.Error](err); ok && failure.Fix == "" {
		failure.Fix = fix
	}
}
