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

// position returns how many migrations there are up to a number.
func (m *Migrator) position(number int64) (int, error) {
	i := slices.IndexFunc(m.Versioned, func(mig Migration) bool { return mig.Number == number })
	switch {
	case number == Latest:
		return len(m.Versioned), nil
	case number != 0 && i < 0:
		return 0, fmt.Errorf("no migration has the number %d", number)
	}
	return i + 1, nil
}

// agrees checks that the migrations which are applied are the first of the project's.
func (m *Migrator) agrees(applied []entry, unchanged bool) error {
	afresh := ""
	if m.Development {
		afresh = " To start afresh, delete .fraiseql."
	}
	for i, e := range applied {
		failure := func(name, what, mend string) error {
			return &sqlscript.Error{Name: name, Err: errors.New(what), Mend: mend + afresh}
		}
		switch {
		case i == len(m.Versioned) || m.Versioned[i].Number > e.Number:
			return failure(e.Name, "the database has had this migration, but the project lacks it",
				"Use the revision that has it, where `fraiseql migrate down` can undo it.")
		case m.Versioned[i].Number < e.Number:
			return failure(m.Versioned[i].Up.Name, "this migration is new, but comes before "+e.Name+", which is applied",
				"Give it the next free number.")
		case unchanged && m.Versioned[i].Up.Checksum() != e.SHA256:
			mend := "Restore the file, and put the change in a new migration."
			if i == len(applied)-1 { // or down would undo another
				mend += " Or run `fraiseql migrate down`, which undoes it and loses what it holds."
			}
			mend += fmt.Sprintf("\nIf the edited file makes just what this database has, record it: UPDATE %s.migration SET sha256 = '%s' WHERE number = %d;",
				m.Schema, m.Versioned[i].Up.Checksum(), e.Number)
			return failure(m.Versioned[i].Up.Name, "this migration has changed since it was applied", mend)
		}
	}
	return nil
}

// move goes from having some number of migrations to having another. Each is a transaction, except that one which
// displaces a view or function keeps its transaction open for the rest, and for the repeatable files, which are written
// for the last migration. With latest, those must succeed.
func (m *Migrator) move(ctx context.Context, from, to int, latest bool) error {
	migrates := from != to
	for from != to {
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
		return t.repeat(ctx)
	})
}

// advance takes one step or, after displacing something, all of them. It returns where it has got to.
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

	first := t.ran[0]
	err = t.runMigrations(ctx, next, to)
	switch {
	case err != nil:
	case latest && len(t.Repeatable) > 0:
		err = t.repeat(ctx)
	default:
		err = t.putBack(ctx)
	}
	if sqlState(err) == pgerrcode.UnsafeNewEnumValueUsage {
		advise(err, "Commit the migration that adds it first, with `fraiseql migrate up --to NUMBER`.")
	}
	advise(err, first+" and all after it were rolled back, as it has to drop views or functions that must then be made again.")
	return to, err
}

// putBack runs the repeatable files if they suit the tables as they now are, and otherwise says what is gone.
func (t *transaction) putBack(ctx context.Context) error {
	gone, err := t.missing(ctx, t.conn)
	if err != nil {
		return err
	}
	if err := t.ledger.recordDefinitions(ctx, t.conn, t.definitions); err != nil {
		return err
	}
	definitions := t.copyDefinitions()
	if len(t.Repeatable) > 0 {
		err = t.try(ctx, func() error { return t.repeat(ctx) })
		if !isAboutTheSchema(err) {
			return err
		}
	}
	// Without a view, reads fail. Without a policy or a trigger, they and writes would go through unchecked.
	for _, identity := range gone {
		if d := definitions[identity]; d.Access != nil && (strings.HasPrefix(identity, "policy ") || strings.HasPrefix(identity, "trigger ")) {
			return &sqlscript.Error{Name: d.Script, Err: fmt.Errorf("the %s is in the way, and could not be made again", identity),
				Mend: "Make the repeatable files suit the tables, or have the migration drop it."}
		}
	}
	t.steps = append(t.steps, "dropped "+strings.Join(gone, ", ")+", which the next `fraiseql migrate up` makes again")
	return nil
}

// runMigrations applies or undoes each migration between two positions.
func (t *transaction) runMigrations(ctx context.Context, from, to int) error {
	for i := from; i < to; i++ {
		mig := t.Versioned[i]
		if err := t.ledger.recordMigration(ctx, t.conn, mig); err != nil {
			return err
		}
		t.did("applied %s", mig.Up.Name)
		if err := t.migrate(ctx, mig.Up); err != nil {
			return err
		}
	}
	for i := from; i > to; i-- {
		mig := t.Versioned[i-1]
		if err := t.ledger.forgetMigration(ctx, t.conn, mig); err != nil {
			return err
		}
		t.did("undid %s", mig.Up.Name)
		if err := t.migrate(ctx, mig.Down); err != nil {
			return err
		}
	}
	return nil
}

// migrate runs one half of a migration.
func (t *transaction) migrate(ctx context.Context, script sqlscript.Script) error {
	var taken []string
	err := t.runScript(ctx, script, func(st sqlscript.Statement) error {
		run := func() error { return st.Run(ctx, t.conn.PgConn()) }
		if len(t.definitions) == 0 || st.UsesSavepoint() {
			return run()
		}
		made, _, err := t.observe(ctx, st, func() error {
			return t.keepAccess(ctx, st, nil, func() error {
				return t.guardRows(ctx, func() error { return t.makeWay(ctx, nil, run) })
			})
		})
		if err != nil {
			return err
		}
		for _, o := range made {
			taken = append(taken, o.Identity)
			if d := t.definitions[o.Identity]; d != nil && d.Access != nil {
				if _, err := t.keepOptions(ctx, o, d.Access.Options, d.Declared); err != nil {
					return err
				}
				if err := t.restore(ctx, o, d.Access); err != nil {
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
	// What a migration defines is no longer a repeatable file's to drop. If the file has it too, the file has the last word.
	for _, identity := range taken {
		if d := t.definitions[identity]; d != nil {
			delete(t.definitions, identity)
			delete(t.scripts, d.Script)
			if err := errors.Join(t.ledger.forgetScript(ctx, t.conn, d.Script), t.ledger.recordDefinitions(ctx, t.conn, t.definitions)); err != nil {
				return err
			}
		}
	}
	return nil
}
