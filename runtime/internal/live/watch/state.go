package watch

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/share"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/scopes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// State is what the catalog says about a schema at one time. It must not be modified. A target is a source's relation
// or an operation's function, as in [sqlgen.Read].
type State struct {
	// Leaks holds the targets that could give one caller another caller's data.
	Leaks map[string]inspect.Leak
	// Untraced maps each target whose changes the capture may miss to the reason.
	Untraced map[string]string
	// Projections has the projections that are read in place of their views.
	Projections sqlgen.Projections
	// Position is a WAL position by which those projections were complete, or "". A replica must reach it before it is read.
	Position string
	// Proofs says which callers may share a result. It is nil if none may, or if nothing would be shared.
	Proofs *share.Proofs
	// Unverified means that the catalog could not be read. The state is then a copy of the last one, whose methods give
	// the most cautious answers.
	Unverified bool

	schema     *artifact.Schema
	report     *inspect.Report
	scopes     *scopes.Scopes
	unused     map[string]problem // by the table of each projection that is not in Projections
	stale      map[string]string  // maps each target that reads such a table to the reason why it is refused
	derived    map[string]string  // see derivedConstraints
	incomplete bool               // the catalog must be inspected again even if its fingerprint stays the same
}

func newState(s *artifact.Schema, report *inspect.Report) *State {
	state := &State{Leaks: map[string]inspect.Leak{}, Untraced: map[string]string{}, unused: map[string]problem{},
		stale: map[string]string{}, schema: s}
	// Copy only the findings, so that the catalog which the report refers to can be garbage collected.
	state.report = &inspect.Report{Protected: report.Protected, Unfiltered: report.Unfiltered, Plain: report.Plain,
		ReadsShareSession: report.ReadsShareSession, Deferred: report.Deferred}
	for _, leak := range slices.Backward(report.Leaks) {
		state.Leaks[leak.Name] = leak
	}
	return state
}

func (s *State) unverified() *State {
	state := &State{Leaks: s.Leaks, Untraced: map[string]string{}, unused: map[string]problem{}, stale: s.stale,
		Position: s.Position, Proofs: s.Proofs, Unverified: true, schema: s.schema, report: s.report, scopes: s.scopes, derived: s.derived}
	state.markAllUnused("the catalog cannot be checked")
	if recordsChanges(s.schema) {
		state.markAllUntraced("the catalog cannot be checked")
	}
	return state
}

// recordsChanges reports whether the triggers record what changes, for the feed or for automatic cascade. They may otherwise
// exist only to keep projections.
func recordsChanges(s *artifact.Schema) bool {
	return s.Policy.Feed || slices.ContainsFunc(s.Mutations, func(op *artifact.Operation) bool { return op.AutoCascade })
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

// Scopes returns the scopes of changes, or nil if every change concerns every reader. s may be nil.
func (s *State) Scopes() *scopes.Scopes {
	if s == nil {
		return nil
	}
	return s.scopes
}

// RefusesAny reports whether [State.Refuse] returns an error for some target.
func (s *State) RefusesAny() bool { return len(s.Leaks)+len(s.stale) > 0 }

// Refuse returns an error if any of the reads has a target that is in Leaks, or that reads the table of an unused projection. It
// wraps [postgres.ErrLeak] or [postgres.ErrStale].
func (s *State) Refuse(reads ...sqlgen.Read) error {
	for _, r := range reads {
		if leak, leaks := s.Leaks[r.Target]; leaks {
			return fmt.Errorf("%w: %s", postgres.ErrLeak, leak.Cause)
		}
		if cause := s.stale[r.Target]; cause != "" {
			return fmt.Errorf("%w: %s is refused, since %s", postgres.ErrStale, r.Target, cause)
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

// applyScript is how to bring the triggers and projections up to date.
const applyScript = "run `fraiseql migrate up`, or apply what `fraiseql sql` prints"

// logUnverified logs that the catalog cannot be checked, and what follows from that for this schema.
func (s *State) logUnverified(log *slog.Logger, err error) {
	message := "the database's catalog cannot be checked"
	switch {
	case len(s.unused) == 0:
		message += ", so the cache is bypassed and automatic cascades are truncated"
	case recordsChanges(s.schema):
		message += ", so the cache is bypassed, automatic cascades are truncated and views are read instead of projections"
	default:
		message += ", so views are read instead of projections"
	}
	log.Warn(message, "error", err)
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
	s.logProjections(log, before)
	for cause, targets := range newCauses(s.Untraced, before.Untraced) {
		log.Warn("change capture could miss a write, so automatic cascades are truncated, and these targets are polled and not cached",
			"cause", cause, "targets", firstFew(targets), "mend", applyScript)
	}
	deferred := s.report.Deferred
	if deferred.Chain != before.report.Deferred.Chain && s.Chained() && len(deferred.Sources) > 0 {
		log.Warn("entities are read before deferred triggers have run, and automatic cascades are truncated", "cause", deferred.Chain)
	}
	if len(s.Leaks)+len(s.Untraced)+len(s.unused) == 0 && (len(before.Leaks)+len(before.Untraced) > 0 || before.Unverified) {
		log.Info("the database fits the schema again")
	}
}

// newCauses takes two maps from names to causes, and returns the sorted names that have each cause now but did not before.
func newCauses[Cause comparable](now, before map[string]Cause) map[Cause][]string {
	names := map[Cause][]string{}
	for _, name := range slices.Sorted(maps.Keys(now)) {
		cause := now[name]
		if cause != before[name] {
			names[cause] = append(names[cause], name)
		}
	}
	return names
}

// firstFew shortens a list for the log.
func firstFew(names []string) []string { return names[:min(len(names), 10)] }
