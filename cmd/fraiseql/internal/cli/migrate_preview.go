package cli

import (
	"context"
	"fmt"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
)

const dryRunUsage = "print what would be done, and change nothing"

// previewUp prints what `migrate up` would do. steps are those for the project's files. toTheEnd says that the command would go
// on to fraiseql's triggers and grants.
func (a *app) previewUp(ctx context.Context, m *migration, steps []string, toTheEnd bool) error {
	if toTheEnd {
		own, err := a.previewLastSteps(ctx, m, steps == nil)
		if err != nil {
			return err
		}
		steps = append(steps, own...)
	}
	if steps == nil {
		steps = []string{"nothing to apply"}
	}
	a.printLines(steps)
	return nil
}

// previewLastSteps says what would follow the project's files. The triggers are generated from the views, so it can be exact
// only if the database is up to date with those files.
func (a *app) previewLastSteps(ctx context.Context, m *migration, upToDate bool) (steps []string, _ error) {
	if !upToDate {
		return []string{"would then bring fraiseql's triggers, projections and grants up to date, if the project needs any"}, nil
	}
	states, err := a.ownStatus(ctx, m, true)
	for _, s := range states {
		if s.State == migrate.Pending {
			steps = append(steps, "would apply "+s.Name)
		}
	}
	return steps, err
}

func (a *app) printLines(lines []string) {
	for _, line := range lines {
		fmt.Fprintln(a.stdout, line)
	}
}
