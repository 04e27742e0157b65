package watch

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// State is what the catalog says about a schema at one time. It must not be modified. A target is a source's relation
// or an operation's function, as in [sqlgen.Read].
type State struct {
	// Leaks holds the targets that could give one caller another caller's data.
	Leaks map[string]inspect.Leak
	// Untraced maps each target whose changes the capture may miss to the reason.
	Untraced map[string]string
	// Unverified means that the catalog could not be read. The state is then a copy of the last one, whose methods give
	// the most cautious answers.
	Unverified bool

	schema     *artifact.Schema
	report     *inspect.Report
	incomplete bool // the catalog must be inspected again even if its fingerprint stays the same
}

func newState(s *artifact.Schema, report *inspect.Report) *State {
	state := &State{Leaks: map[string]inspect.Leak{}, Untraced: map[string]string{}, schema: s}
	// Copy only the findings, so that the catalog which the report refers to can be garbage collected.
	state.report = &inspect.Report{Protected: report.Protected, Unfiltered: report.Unfiltered, Plain: report.Plain,
		ReadsShareSession: report.ReadsShareSession, Deferred: report.Deferred}
	for _, leak := range slices.Backward(report.Leaks) {
		state.Leaks[leak.Name] = leak
	}
	return state
}

func (s *State) unverified() *State {
	state := &State{Leaks: s.Leaks, Untraced: map[string]string{}, Unverified: true, schema: s.schema, report: s.report}
	if s.schema.Policy.Cascade.CaptureSchema != "" {
		state.markAllUntraced("the catalog cannot be checked")
	}
	return state
}

// markAllUntraced adds every target of the schema to Untraced.
func (s *State) markAllUntraced(cause string) {
	for _, t := range s.schema.Types {
		if t.Source != nil {
			s.Untraced[t.Source.Relation] = cause
		}
	}
	for _, op := range slices.Concat(s.schema.Queries, s.schema.Computed) {
		s.Untraced[op.CaptureName()] = cause
	}
}

// Refuse returns an error that wraps [postgres.ErrLeak] if any of the reads has a target in Leaks.
func (s *State) Refuse(reads ...sqlgen.Read) error {
	for _, r := range reads {
		if leak, leaks := s.Leaks[r.Target]; leaks {
			return fmt.Errorf("%w: %s", postgres.ErrLeak, leak.Cause)
		}
	}
	return nil
}

// Protected reports whether different callers may see different data in a source.
func (s *State) Protected(src *artifact.Source) bool {
	_, leaks := s.Leaks[src.Relation]
	return leaks || src.Protected || s.report.Protected[src.Relation] || s.Unverified && s.schema.Policy.Auth != nil
}

// Unfiltered reports whether every caller sees all the rows of a source.
func (s *State) Unfiltered(src *artifact.Source) bool {
	return src.Unfiltered && s.report.Unfiltered[src.Relation] && !s.Unverified
}

// Plain reports whether reading a source calls nothing that could change a setting of the PostgreSQL session.
func (s *State) Plain(src *artifact.Source) bool {
	return s.report.Plain[src.Relation] && !s.Unverified
}

// ReadsShareSession reports whether a read can leave something in the PostgreSQL session that a rollback does not undo.
func (s *State) ReadsShareSession() bool { return s.report.ReadsShareSession }

// Chained reports whether one deferred trigger fires another, in which case only COMMIT runs them in the right order.
func (s *State) Chained() bool { return s.report.Deferred.Chain != "" }

// CascadeProblem returns the reason why an automatic cascade could be wrong, or "".
func (s *State) CascadeProblem() string {
	switch {
	case len(s.Untraced) > 0:
		return slices.Min(slices.Collect(maps.Values(s.Untraced)))
	case s.Chained() && len(s.report.Deferred.Sources) > 0:
		return s.report.Deferred.Chain
	}
	for _, leak := range s.Leaks {
		if leak.Source != nil {
			return "a source bypasses row-level security"
		}
	}
	return ""
}

// log logs the problems that have appeared or been fixed since an earlier state, which may be nil.
func (s *State) log(log *slog.Logger, before *State) {
	if s.Unverified {
		return // the failure has been logged
	}
	if before == nil {
		before = &State{report: new(inspect.Report)}
	}
	for _, target := range slices.Sorted(maps.Keys(s.Leaks)) {
		leak := s.Leaks[target]
		if leak.Cause != before.Leaks[target].Cause {
			log.Error("a source or function is refused until the database is fixed", "target", target, "cause", leak.Cause, "mend", leak.Fix)
		}
	}
	newlyUntraced := map[string][]string{}
	for _, target := range slices.Sorted(maps.Keys(s.Untraced)) {
		cause := s.Untraced[target]
		if cause != before.Untraced[target] {
			newlyUntraced[cause] = append(newlyUntraced[cause], target)
		}
	}
	for cause, targets := range newlyUntraced {
		log.Warn("change capture could miss a write, so automatic cascades are truncated, and these targets are polled and not cached",
			"cause", cause, "targets", targets[:min(len(targets), 10)], "mend", "run `fraiseql migrate up`, or apply what `fraiseql sql` prints")
	}
	deferred := s.report.Deferred
	if deferred.Chain != before.report.Deferred.Chain && s.Chained() && len(deferred.Sources) > 0 {
		log.Warn("entities are read before deferred triggers have run, and automatic cascades are truncated", "cause", deferred.Chain)
	}
	if len(s.Leaks)+len(s.Untraced) == 0 && (len(before.Leaks)+len(before.Untraced) > 0 || before.Unverified) {
		log.Info("the database fits the schema again")
	}
}
