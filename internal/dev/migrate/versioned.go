package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// position returns how many migrations there are up to and including the one with the given number.
func (m *Migrator) position(number int64) (int, error) {
	i := slices.IndexFunc(m.Versioned, func(mig sqlscript.Migration) bool { return mig.Number == number })
	switch {
	case number == Latest:
		return len(m.Versioned), nil
	case number != 0 && i < 0:
		return 0, fmt.Errorf("no migration has the number %d", number)
	}
	return i + 1, nil
}

// checkHistory checks that the applied migrations are the first migrations of the project. With compareText, it also checks
// that their files have not changed.
func (m *Migrator) checkHistory(applied []entry, compareText bool) error {
	resetAdvice := ""
	if m.Development {
		resetAdvice = " To start afresh, delete .fraiseql."
	}
	for i, e := range applied {
		failure := func(name, what, fix string) error {
			return &sqlscript.Error{Name: name, Err: errors.New(what), Fix: fix + resetAdvice}
		}
		switch {
		case i == len(m.Versioned) || m.Versioned[i].Number > e.Number:
			return failure(e.Name, "the database has had this migration, but the project lacks it",
				"Use the revision that has it, where `fraiseql migrate down` can undo it.")
		case m.Versioned[i].Number < e.Number:
			return failure(m.Versioned[i].Up.Name, "this migration is new, but comes before "+e.Name+", which is applied",
				"Give it the next free number.")
		case compareText && m.Versioned[i].Up.Checksum() != e.SHA256:
			fix := "Restore the file, and put the change in a new migration."
			if i == len(applied)-1 { // Otherwise down would undo a different migration.
				fix += " Or run `fraiseql migrate down`, which undoes it and loses what it holds."
			}
			fix += fmt.Sprintf("\nIf the edited file would create exactly what this database has, record it: UPDATE %s.migration SET sha256 = '%s' WHERE number = %d;",
				m.Schema, m.Versioned[i].Up.Checksum(), e.Number)
			return failure(m.Versioned[i].Up.Name, "this migration has changed since it was applied", fix)
		}
	}
	return nil
}

// migrateTo applies or undoes the migrations between two positions. Each migration has its own transaction, with one
// exception. If a migration drops an object that a repeatable file owns, the remaining migrations and the repeatable files
// join its transaction, because those files are written for the last migration. latest says that the target is the last
// migration, so the repeatable files must succeed. A migration that runs outside a transaction joins no other.
func (m *Migrator) migrateTo(ctx context.Context, from, to int, latest bool) error {
	migrates := from != to
	for from != to {
		if mig, undo := m.next(from, to); scriptOf(mig, undo).OutsideTransaction() {
			if err := m.migrateStepwise(ctx, mig, undo); err != nil {
				return err
			}
			from += cmp.Compare(to, from)
			continue
		}
		var at int
		err := m.transact(ctx, m.ledger(), func(t *transaction) (err error) {
			at, err = t.advance(ctx, from, to, latest)
			return err
		})
		if err != nil {
			return err
		}
		from = at
	}
	if !latest || len(m.Repeatable) == 0 {
		return nil
	}
	return m.transact(ctx, m.ledger(), func(t *transaction) error {
		if !migrates {
			if err := t.supersede(ctx); err != nil {
				return err
			}
		}
		return t.runRepeatable(ctx)
	})
}

// next returns the first migration on the way from one position to another, and whether it is to be undone.
func (m *Migrator) next(from, to int) (mig sqlscript.Migration, undo bool) {
	if to < from {
		return m.Versioned[from-1], true
	}
	return m.Versioned[from], false
}

func scriptOf(mig sqlscript.Migration, undo bool) sqlscript.Script {
	if undo {
		return mig.Down
	}
	return mig.Up
}

// advance runs one migration. If that drops an object of a repeatable file, it runs all the remaining ones that can join the
// transaction, and recreates the object. It returns the new position.
func (t *transaction) advance(ctx context.Context, from, to int, latest bool) (int, error) {
	next := from + cmp.Compare(to, from)
	before, err := t.missing(ctx, t.conn)
	if err != nil {
		return 0, err
	}
	if err := t.runMigrations(ctx, from, next); err != nil {
		return 0, err
	}
	after, err := t.missing(ctx, t.conn)
	if err != nil || !slices.ContainsFunc(after, func(identity string) bool { return !slices.Contains(before, identity) }) {
		return next, err
	}

	first := t.stepFiles[0]
	end := next
	for end != to && !scriptOf(t.next(end, to)).OutsideTransaction() {
		end += cmp.Compare(to, end)
	}
	err = t.runMigrations(ctx, next, end)
	switch {
	case err != nil:
	case latest && end != to:
		err = t.recreateBefore(ctx, end)
	case latest && len(t.Repeatable) > 0:
		err = t.runRepeatable(ctx)
	default:
		err = t.recreateDropped(ctx)
	}
	if sqlState(err) == pgerrcode.UnsafeNewEnumValueUsage {
		suggest(err, "Commit the migration that adds it first, with `fraiseql migrate up --to NUMBER`.")
	}
	suggest(err, first+" and all after it were rolled back, because it drops views or functions that must be recreated in the same transaction.")
	return end, err
}

// recreateBefore recreates the dropped objects before the migration at index i, which cannot join the transaction. If the
// repeatable files do not fit the tables yet, readers would fail for as long as that migration takes, so the user must ask for that.
func (t *transaction) recreateBefore(ctx context.Context, i int) error {
	if err := t.recreateDropped(ctx); err != nil || t.Development {
		return err
	}
	gone, err := t.missing(ctx, t.conn)
	if err != nil || len(gone) == 0 {
		return err
	}
	return &sqlscript.Error{Name: t.Versioned[i].Up.Name,
		Err: fmt.Errorf("this migration runs outside a transaction, and the %s would be missing meanwhile", gone[0]),
		Fix: fmt.Sprintf("Nothing was dropped. Move it to after the migrations that the repeatable files need, or accept that with `fraiseql migrate up --to %d`.", t.Versioned[i-1].Number)}
}

// recreateDropped runs the repeatable files if they fit the tables as they now are. Otherwise it reports which objects stay
// dropped.
func (t *transaction) recreateDropped(ctx context.Context) error {
	gone, err := t.missing(ctx, t.conn)
	if err != nil {
		return err
	}
	if err := t.ledger.recordDefinitions(ctx, t.conn, t.definitions); err != nil {
		return err
	}
	definitions := t.copyDefinitions()
	if len(t.Repeatable) > 0 {
		err = t.try(ctx, func() error { return t.runRepeatable(ctx) })
		if !isSchemaError(err) {
			return err
		}
	}
	// A missing view only makes reads fail. A missing policy or trigger would let reads and writes through unchecked.
	for _, identity := range gone {
		d := definitions[identity]
		if d.Access != nil && (strings.HasPrefix(identity, "policy ") || strings.HasPrefix(identity, "trigger ")) {
			return &sqlscript.Error{Name: d.Script, Err: fmt.Errorf("the %s is in the way, and could not be recreated", identity),
				Fix: "Make the repeatable files fit the tables, or have the migration drop it."}
		}
	}
	t.steps = append(t.steps, "dropped "+strings.Join(gone, ", ")+", which the next `fraiseql migrate up` recreates")
	return nil
}

// runMigrations applies or undoes each migration between two positions.
func (t *transaction) runMigrations(ctx context.Context, from, to int) error {
	for i := from; i < to; i++ {
		mig := t.Versioned[i]
		if err := t.ledger.recordMigration(ctx, t.conn, mig); err != nil {
			return err
		}
		t.addStep("applied %s", mig.Up.Name)
		if err := t.runMigrationScript(ctx, mig.Up); err != nil {
			return err
		}
	}
	for i := from; i > to; i-- {
		mig := t.Versioned[i-1]
		if err := t.ledger.forgetMigration(ctx, t.conn, mig); err != nil {
			return err
		}
		t.addStep("undid %s", mig.Up.Name)
		if err := t.runMigrationScript(ctx, mig.Down); err != nil {
			return err
		}
	}
	return nil
}

// runMigrationScript runs the up or down script of a migration.
func (t *transaction) runMigrationScript(ctx context.Context, script sqlscript.Script) error {
	var taken []string
	err := t.runScript(ctx, script, func(st sqlscript.Statement) error {
		run := func() error { return st.Run(ctx, t.conn.PgConn()) }
		if len(t.definitions) == 0 && !t.hasProjections || st.UsesSavepoint() {
			return run()
		}
		created, _, err := t.runAndObserve(ctx, st, func() error {
			return t.saveAccessIfDropped(ctx, st, nil, func() error {
				return t.guardRows(ctx, func() error { return t.dropObstacles(ctx, nil, run) })
			})
		})
		if err != nil {
			return err
		}
		for _, o := range created {
			taken = append(taken, o.Identity)
			d := t.definitions[o.Identity]
			if d != nil && d.Access != nil {
				if _, err := t.keepOptions(ctx, o, d.Access.Options, d.Declared); err != nil {
					return err
				}
				if err := t.restoreAccess(ctx, o, d.Access); err != nil {
					return err
				}
				d.Access = nil
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	// An object that a migration defines no longer belongs to a repeatable file. That file runs again, so that its
	// definition wins if it still has one.
	for _, identity := range taken {
		d := t.definitions[identity]
		if d != nil {
			delete(t.definitions, identity)
			delete(t.scripts, d.Script)
			if err := errors.Join(t.ledger.forgetScript(ctx, t.conn, d.Script), t.ledger.recordDefinitions(ctx, t.conn, t.definitions)); err != nil {
				return err
			}
		}
	}
	return nil
}
