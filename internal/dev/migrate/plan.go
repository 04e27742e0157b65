package migrate

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// CheckUp returns the error that Up would return before its first change, assuming that Baseline is first called with
// baseline.
func (m *Migrator) CheckUp(ctx context.Context, baseline, to int64) error {
	h, err := m.begin(ctx)
	if err != nil {
		return err
	}
	recorded, err := m.position(baseline)
	if err == nil {
		_, _, err = m.plan(ctx, h, max(recorded, len(h.migrations)), to)
	}
	return err
}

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

	for _, mig := range m.Versioned[applied:target] {
		if len(mig.Up.Statements()) == 0 {
			return 0, 0, &sqlscript.Error{Name: mig.Up.Name, Err: errors.New("this migration is empty, and cannot be filled in after a later one is applied"), Fix: "Write it, or delete it."}
		}
		if err := mig.Up.Check(); err != nil {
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
