package migrate

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// plan returns how many migrations the database should have afterwards, and how many the project has, not counting empty
// ones at the end. It also makes every check that is possible before any script runs.
func (m *Migrator) plan(ctx context.Context, h history, applied int, to int64) (target, last int, err error) {
	target, err = m.position(to)
	if err != nil {
		return 0, 0, err
	}
	if err := m.checkHistory(h.migrations, true); err != nil {
		return 0, 0, err
	}
	last = len(withoutEmptyTail(m.Versioned, applied))
	target = min(target, last)
	if target < applied {
		return 0, 0, fmt.Errorf("%s is applied already; `fraiseql migrate down --to %d` goes back", m.Versioned[applied-1].Up.Name, to)
	}

	if applied > 0 && h.isUnfinished(m.Versioned[applied-1], true) {
		return 0, 0, fmt.Errorf("%s is partly undone; finish that with `fraiseql migrate down`", m.Versioned[applied-1].Up.Name)
	}
	isFirstRun := applied == 0 && target > 0 && !h.isUnfinished(m.Versioned[0], false)
	if isFirstRun && !m.NoneApplied && !m.Development {
		if err := m.checkOtherLedgers(ctx, m.Versioned); err != nil {
			return 0, 0, err
		}
	}

	for _, mig := range m.Versioned[applied:target] {
		if len(mig.Up.Statements()) == 0 && mig.Up.Tool == "" {
			return 0, 0, &sqlscript.Error{Name: mig.Up.Name, Err: errors.New("this migration is empty, and cannot be filled in after a later one is applied"), Fix: "Write it, or delete it."}
		}
		if err := h.checkMigration(mig, false); err != nil {
			return 0, 0, err
		}
	}
	scripts := m.Before
	if target == last {
		scripts = slices.Concat(m.Before, m.After)
		if err := m.checkRepeatable(ctx, h, applied < target); err != nil {
			return 0, 0, err
		}
	}
	return target, last, m.checkScripts(ctx, scripts)
}

// planDown returns the history, and how many migrations the database should have after Down. It also makes every check that
// is possible before any script runs.
func (m *Migrator) planDown(ctx context.Context, to int64) (h history, target int, err error) {
	h, err = m.begin(ctx)
	if err != nil {
		return h, 0, err
	}
	// An edited migration is accepted here, because the user has to undo it in order to apply it again.
	if err := m.checkHistory(h.migrations, false); err != nil {
		return h, 0, err
	}
	applied := len(h.migrations)
	if applied < len(m.Versioned) && h.isUnfinished(m.Versioned[applied], false) {
		return h, 0, fmt.Errorf("%s is partly applied; finish it with `fraiseql migrate up`, if need be after deleting the statements that have not run",
			m.Versioned[applied].Up.Name)
	}
	target = max(applied-1, 0)
	if to != Previous {
		target, err = m.position(to)
		if err != nil {
			return h, 0, err
		}
	}
	if target >= applied {
		return h, 0, errors.New("there is no migration to undo")
	}
	for _, mig := range m.Versioned[target:applied] {
		if len(mig.Down.Statements()) == 0 {
			return h, 0, fmt.Errorf("%s cannot be undone: write how in %s", mig.Up.Name, placeOfDown(mig.Up.Tool))
		}
		if err := errors.Join(checkPair(mig), h.checkMigration(mig, true)); err != nil {
			return h, 0, err
		}
	}
	return h, target, nil
}

// checkMigration checks the script that applies or undoes a migration.
func (h history) checkMigration(mig sqlscript.Migration, undo bool) error {
	script := scriptOf(mig, undo)
	if h.isUnfinished(mig, undo) && !script.OutsideTransaction() {
		return &sqlscript.Error{Name: script.Name, Err: errors.New("a part of this script has run outside a transaction, and would run again"),
			Fix: "Add the line " + sqlscript.NoTransactionMarker + ", so that it goes on where it stopped."}
	}
	return script.CheckMigration()
}

func placeOfDown(tool sqlscript.Tool) string {
	switch tool {
	case sqlscript.Hasura:
		return "the down.sql beside it"
	case sqlscript.Goose, sqlscript.Dbmate:
		return "its down section"
	}
	return "a file of the same name that ends in .down.sql"
}

// checkRepeatable checks all repeatable files if any file or migration is going to run, because that can make any of them
// run again.
func (m *Migrator) checkRepeatable(ctx context.Context, h history, migrates bool) error {
	if len(m.Repeatable) == 0 || !migrates && m.revision() == h.appliedRevision() {
		return nil
	}
	for _, script := range m.Repeatable {
		if err := checkRepeatableFile(script); err != nil {
			return err
		}
	}
	if migrates {
		return nil
	}
	return m.checkRevision(ctx)
}

func checkRepeatableFile(script sqlscript.Script) error {
	for _, st := range script.Statements() {
		if st.UsesSavepoint() {
			return st.Locate(errors.New("a repeatable file cannot use savepoints, since other files may run between its statements"))
		}
	}
	return script.Check()
}

// checkScripts checks the scripts that are new or have changed.
func (m *Migrator) checkScripts(ctx context.Context, scripts []sqlscript.Script) error {
	applied, err := m.appliedScripts(ctx)
	if err != nil {
		return err
	}
	for _, script := range scripts {
		if applied[script.Name].SHA256 != script.Checksum() {
			if err := script.Check(); err != nil {
				return err
			}
		}
	}
	return nil
}
