package migrate

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// PreviewUp returns a sentence for each thing that Baseline and Up would do, or the error that they would return before their
// first change. It changes nothing, and locks no table.
func (m *Migrator) PreviewUp(ctx context.Context, baseline, to int64) (steps []string, _ error) {
	h, err := m.begin(ctx)
	if err != nil {
		return nil, err
	}
	if _, err := m.position(to); err != nil {
		return nil, err
	}
	recorded, err := m.planBaseline(ctx, h, baseline)
	if err != nil {
		return nil, err
	}
	applied := max(len(recorded), len(h.migrations))
	target, last, err := m.plan(ctx, h, applied, to)
	if err != nil {
		return nil, err
	}
	all, err := m.Status(ctx)
	if err != nil {
		return nil, err
	}
	states := map[string]State{}
	for _, s := range all {
		states[s.Name] = s.State
	}
	addOutdated := func(scripts []sqlscript.Script) {
		for _, script := range scripts {
			if states[script.Name] != Applied {
				steps = append(steps, "would apply "+script.Name)
			}
		}
	}

	for _, mig := range recorded {
		steps = append(steps, "would record "+mig.Up.Name+" without running it")
	}
	addOutdated(m.Before)
	for _, mig := range m.Versioned[applied:target] {
		steps = append(steps, "would apply "+mig.Up.Name+h.describeRun(mig, false))
	}
	if target < last {
		return steps, nil
	}
	addOutdated(m.Repeatable)
	for _, s := range all {
		if s.State == Missing {
			steps = append(steps, "would drop the objects of "+s.Name+" that no other file defines")
		}
	}
	addOutdated(m.After)
	return steps, nil
}

// PreviewDown is PreviewUp for Down.
func (m *Migrator) PreviewDown(ctx context.Context, to int64) (steps []string, _ error) {
	h, target, err := m.planDown(ctx, to)
	if err != nil {
		return nil, err
	}
	for _, mig := range slices.Backward(m.Versioned[target:len(h.migrations)]) {
		steps = append(steps, "would undo "+mig.Up.Name+h.describeRun(mig, true))
	}
	return steps, nil
}

// describeRun returns the words to add to a migration's name if it does not run in one transaction.
func (h history) describeRun(mig sqlscript.Migration, undo bool) string {
	switch {
	case h.isUnfinished(mig, undo):
		return ", from the statement at which it stopped"
	case scriptOf(mig, undo).OutsideTransaction():
		return ", outside a transaction"
	}
	return ""
}
