package migrate

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// State says whether a file has been applied to the database.
type State string

// The states.
const (
	Applied State = "applied"
	Pending State = "pending" // it is new, or an object that it defines is missing
	Changed State = "changed" // it has been edited since it was applied
	Missing State = "missing" // it has been applied, and the project lacks it
	Empty   State = "empty"   // it is a migration that has no statements yet
	Partial State = "partial" // it is a migration outside a transaction that has been applied or undone in part
)

// Status is the state of one file.
type Status struct {
	Name  string
	State State
	At    time.Time // when the file was last applied; zero if it never was
}

// Status returns the state of each file, in the order in which they are applied. It changes nothing and takes no lock.
func (m *Migrator) Status(ctx context.Context) ([]Status, error) {
	h, err := m.history(ctx)
	if err != nil {
		return nil, err
	}
	scripts, err := m.appliedScripts(ctx)
	if err != nil {
		return nil, err
	}
	missing, err := h.missing(ctx, m.conn)
	if err != nil {
		return nil, err
	}

	var all []Status
	for _, script := range m.Before {
		all = append(all, compare(script, scripts[script.Name]))
	}
	all = append(all, m.migrationStatus(h)...)
	for _, script := range m.Repeatable {
		s := compare(script, h.scripts[script.Name])
		if s.State == Applied && slices.ContainsFunc(missing, func(identity string) bool { return h.definitions[identity].Script == script.Name }) {
			s.State = Pending
		}
		all = append(all, s)
		delete(h.scripts, script.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(h.scripts)) {
		if len(m.Repeatable) > 0 && !strings.HasPrefix(name, OwnPrefix) {
			all = append(all, Status{name, Missing, h.scripts[name].At})
		}
	}
	for _, script := range m.After {
		all = append(all, compare(script, scripts[script.Name]))
	}
	return all, nil
}

func (m *Migrator) migrationStatus(h history) (all []Status) {
	applied := h.migrations
	entries := map[int64]entry{}
	for _, e := range applied {
		entries[e.Number] = e
	}
	last := len(withoutEmptyTail(m.Versioned, len(applied)))
	for i, mig := range m.Versioned {
		all = append(all, compare(mig.Up, entries[mig.Number]))
		switch {
		case h.isUnfinished(mig, false), h.isUnfinished(mig, true):
			all[i].State = Partial
		case i >= last:
			all[i].State = Empty
		}
		delete(entries, mig.Number)
	}
	for _, number := range slices.Sorted(maps.Keys(entries)) {
		all = append(all, Status{entries[number].Name, Missing, entries[number].At})
	}
	return all
}

func compare(script sqlscript.Script, e entry) Status {
	switch e.SHA256 {
	case "":
		return Status{Name: script.Name, State: Pending}
	case script.Checksum():
		return Status{script.Name, Applied, e.At}
	}
	return Status{script.Name, Changed, e.At}
}
