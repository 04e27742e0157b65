// Package migrate brings a database up to date with a project's SQL.
//
// [Migrator.Up] shows the order. Numbered migrations run once each. Repeatable files run when
// they change, and own the views and functions that they define: we drop those when they are in the way, and make them
// again before anyone can see that they were gone. Nothing else is ever dropped, as no DROP of ours cascades.
package migrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// OwnPrefix starts the name of each script that is fraiseql's own.
const OwnPrefix = "fraiseql:"

// Latest stands for the last migration, whatever its number.
const Latest = math.MaxInt64

// Project is all the SQL that a database should have, in the order in which it is applied.
type Project struct {
	// Before and After are each run from the top when they are new or have changed.
	Before     []sqlscript.Script
	Versioned  []Migration
	Repeatable []sqlscript.Script
	After      []sqlscript.Script

	// Schema holds the ledger. Its name must need no quotes.
	Schema string
	// Development records Before and After in the development database's own ledger.
	Development bool
}

// A Migrator applies one project to one database. It is not safe for concurrent use, but any number of them are.
type Migrator struct {
	Project
	// Revert lets Up go back to repeatable files that the database has had before, as a rollback does.
	Revert bool

	config *pgx.ConnConfig
	conn   *pgx.Conn // which holds the lock, and runs no script
	say    func(string)
	locked bool
}

// Open connects. say is told of each step once it has committed, and of PostgreSQL's warnings.
func Open(ctx context.Context, config *pgx.ConnConfig, p Project, say func(string)) (*Migrator, error) {
	config = config.Copy()
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) {
		if n.SeverityUnlocalized == "WARNING" {
			say("warning: " + n.Message)
		}
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	return &Migrator{Project: p, config: config, conn: conn, say: say}, nil
}

// Close lets go of the lock, which the first change took.
func (m *Migrator) Close(ctx context.Context) { hangUp(ctx, m.conn) }

// Up applies what is new or has changed, as far as the migration with the number to. Short of the last one, repeatable
// files are run only to put back what a migration has displaced, and After is not run.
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
	if err := m.move(ctx, applied, target, target == last); err != nil || target < last {
		return err
	}
	return m.applyChanged(ctx, m.After)
}

// Previous stands for the migration before the last that is applied.
const Previous = -1

// Down undoes the migrations after the one with the number to, or all of them for 0.
func (m *Migrator) Down(ctx context.Context, to int64) error {
	h, err := m.begin(ctx)
	if err != nil {
		return err
	}
	// A file that has been edited is no obstacle, since undoing it is how one gets to apply it again.
	if err := m.agrees(h.migrations, false); err != nil {
		return err
	}
	applied := len(h.migrations)
	target := max(applied-1, 0)
	if to != Previous {
		target, err = m.position(to)
		if err != nil {
			return err
		}
	}
	if target >= applied {
		return errors.New("there is no migration to undo")
	}
	for _, mig := range m.Versioned[target:applied] {
		if len(mig.Down.Statements()) == 0 {
			return fmt.Errorf("%s cannot be undone: write how in a file of the same name that ends in .down.sql", mig.Up.Name)
		}
		if err := errors.Join(mig.checkPair(), mig.Down.Check()); err != nil {
			return err
		}
	}
	return m.move(ctx, applied, target, false)
}

// Apply runs a script that is safe to apply twice if it is new or has changed, or in any case with force.
func (m *Migrator) Apply(ctx context.Context, script sqlscript.Script, force bool) error {
	if err := m.lock(ctx); err != nil {
		return err
	}
	if !force {
		return m.applyChanged(ctx, []sqlscript.Script{script})
	}
	return m.apply(ctx, script)
}

// appliedScripts returns the records of Before and After.
func (m *Migrator) appliedScripts(ctx context.Context) (map[string]entry, error) {
	h, err := m.scriptLedger().read(ctx, m.conn)
	if err != nil || m.Development {
		return h.scripts, err
	}
	// The development database may be reached by its URL too, and then by a role that its ledger is closed to.
	dev, err := development.read(ctx, m.conn)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Code == pgerrcode.InsufficientPrivilege {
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
		if err := m.apply(ctx, script); err != nil {
			if changed && m.Development {
				advise(err, "The script has changed since it was applied, so all of it ran again. Make it repeatable (CREATE OR REPLACE, "+
					"IF NOT EXISTS), put the change in a new file, or delete .fraiseql to start afresh.")
			}
			return err
		}
	}
	return nil
}

func (m *Migrator) apply(ctx context.Context, script sqlscript.Script) error {
	return m.transact(ctx, m.scriptLedger(), func(t *transaction) error {
		// The row goes first, before the script can SET ROLE to one that may not write it.
		if err := t.ledger.recordScript(ctx, t.conn, script); err != nil {
			return err
		}
		t.did("applied %s", script.Name)
		run := func(st sqlscript.Statement) error { return st.Run(ctx, t.conn.PgConn()) }
		if !strings.HasPrefix(script.Name, OwnPrefix) {
			return t.runScript(ctx, script, run)
		}
		// Our own scripts are written to be one transaction, and may hold locks that writers are waiting for.
		for _, st := range script.Statements() {
			if err := run(st); err != nil {
				return st.Blame(err)
			}
		}
		return nil
	})
}

func (m *Migrator) ledger() ledger { return ledger(m.Schema) }

func (m *Migrator) scriptLedger() ledger {
	if m.Development {
		return development
	}
	return m.ledger()
}

// begin takes the lock, and then reads the ledger.
func (m *Migrator) begin(ctx context.Context) (history, error) {
	if err := m.lock(ctx); err != nil {
		return history{}, err
	}
	return m.history(ctx)
}

// history is empty for a development database that [dev] sql alone fills, which may be with a dump that has a ledger.
func (m *Migrator) history(ctx context.Context) (history, error) {
	if m.Development && m.Versioned == nil && m.Repeatable == nil {
		return history{}, nil
	}
	return m.ledger().read(ctx, m.conn)
}

func (m *Migrator) lock(ctx context.Context) error {
	if m.locked {
		return nil
	}
	// This session waits, and then sits idle, for as long as migrations take.
	_, err := m.conn.Exec(ctx, "SET statement_timeout = 0; SET lock_timeout = 0; SET idle_session_timeout = 0")
	if err == nil {
		err = m.conn.QueryRow(ctx, "SELECT pg_try_advisory_lock($1)", ledgerLock).Scan(&m.locked)
	}
	if err == nil && !m.locked {
		m.say("waiting for another fraiseql to finish migrating")
		_, err = m.conn.Exec(ctx, "SELECT pg_advisory_lock($1)", ledgerLock)
	}
	m.locked = err == nil
	return err
}

// advise adds a mend to the failure of a script that has none.
func advise(err error, mend string) {
	if failure, ok := errors.AsType[*sqlscript.Error](err); ok && failure.Mend == "" {
		failure.Mend = mend
	}
}
