// Package inspect has the checks of the catalog that the compiler and a running server share. The compiler makes them once, and
// a server repeats them whenever the catalog changes.
//
// [Schema] starts at each source and operation of a compiled schema, which this package calls a target. It follows the views,
// functions, policies, rules and triggers that the target reaches, and looks for four things:
//
//   - Ways around row-level security (bypass.go and tables.go).
//   - Changes to the role or to a setting that outlast the function which makes them (settings.go and lasting.go).
//   - Functions that are wrongly declared IMMUTABLE, so that a cached plan gives one caller's result to another (immutable.go).
//   - Facts that let the runtime skip work safely, such as that a source looks the same to every caller (protected.go, reach.go
//     and deferred.go).
//
// For example, suppose that the table orders has a policy, and that its owner runs
//
//	CREATE VIEW v_order AS SELECT * FROM orders
//
// The walk from v_order reaches orders through a view without security_invoker, so the table is read as the view's owner.
// Policies do not apply to a table's owner, so Schema reports a [Leak], with the ALTER VIEW statement that fixes it.
//
// The [Report] can also tell what a change capture no longer covers (capture.go).
//
// Schema needs no privilege and takes no lock on a user's table.
package inspect

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// Report is what the catalog says about a schema now. Its maps are keyed by the Relation of a source.
type Report struct {
	// Leaks are the faults for which a target must not be served. They are in the order of the schema's sources and then its operations.
	Leaks []Leak
	// Notes would be leaks if the schema had [auth]. A project without it may well mean to serve every row.
	Notes []Leak
	// Allowed would be leaks if their targets were not declared with bypass_rls.
	Allowed []Leak
	// Warnings are faults that are not proved, or that expose no rows. They do not keep a target from being served.
	Warnings []Leak
	// Protected and Unfiltered have the sources for which the field of that name in [artifact.Source] would now be true.
	Protected, Unfiltered map[string]bool
	// Plain has the sources that run nothing which could change the state of the session.
	Plain map[string]bool
	// ReadsShareSession is set if some source or query takes a session-level lock, or reads the last value of a sequence.
	ReadsShareSession bool
	Deferred          Deferred

	catalog *catalog.Catalog
	targets []*target
}

// Kind says what sort of fault a leak is.
type Kind int

// The kinds of leak.
const (
	// Bypass is a relation or a function that returns rows which policies would hide.
	Bypass Kind = iota
	// UnboundRole is a role in [auth] to which the policies of a table do not apply.
	UnboundRole
	// Immutable is a function that is wrongly declared IMMUTABLE, so that a cached plan holds one caller's result.
	Immutable
	// ChangesCaller is a change to the role, or to a setting that policies read, which the rest of the transaction sees.
	ChangesCaller
	// SetsSession is a setting that is set for the session.
	SetsSession
	// PossibleBypass is code that may be a Bypass, and of which too little is known.
	PossibleBypass
)

// Leak is one fault of one source or operation.
type Leak struct {
	Kind Kind
	// Name is the source's Relation or the operation's CaptureName.
	Name string
	// One of Source and Operation is set. It points into the schema that was inspected.
	Source    *artifact.Source
	Operation *artifact.Operation
	// Role is the name, as SQL, of an UnboundRole.
	Role string
	// Cause is a sentence that starts with the source or operation. Fix is advice for the user.
	Cause, Fix string
	// Function and Line are the place of a fault in a function, if it has one. Line is 0 if it is not known. Fault says what
	// happens there, without naming the place or the target. It is empty if only Cause says that.
	Function *catalog.Function
	Line     int
	Fault    string
}

// An inspector holds the state of one call of Schema.
type inspector struct {
	catalog        *catalog.Catalog
	callers        []*catalog.Role // the roles in [auth] that exist, sorted by name
	captureSchema  string
	hasRowSecurity bool           // some table has it
	auth           *artifact.Auth // may be nil

	// These are filled in when they are first needed.
	relations      map[*catalog.Relation]*relationCode
	functions      map[*catalog.Function]*functionCode
	triggers       map[write]*references
	policies       map[*catalog.Policy]*references
	conditions     map[*catalog.Policy]*condition
	operators      map[string][]*catalog.Function
	policySettings map[*catalog.Relation][]body.Known
}

// Schema checks a schema, whose names must be qualified, against a catalog that was loaded with the roles in [auth] as its callers.
// It skips objects that no longer exist. The number of round trips depends only on how deeply views and functions are nested.
func Schema(cat *catalog.Catalog, s *artifact.Schema) (*Report, error) {
	in := newInspector(cat, s.Policy.Cascade.CaptureSchema)
	in.auth = s.Policy.Auth
	targets := in.targets(s)
	stated := in.statedPolicies(targets)
	in.preload(slices.AppendSeq(slices.Clone(targets), maps.Values(stated)))

	report := &Report{Protected: map[string]bool{}, Unfiltered: map[string]bool{}, Plain: map[string]bool{}, catalog: cat, targets: targets}
	hasAuth, wrong := s.Policy.Auth != nil, in.wronglyImmutable()
	for _, t := range targets {
		t.reach = in.reachOf(t)
		if !t.mutation && t.reach.sharesSession {
			report.ReadsShareSession = true
		}
		if t.source != nil {
			report.Plain[t.source.Relation] = t.reach.isPlain()
			differs := in.differsByCaller(t.relation)
			if differs && hasAuth {
				report.Protected[t.source.Relation] = true
			}
			if !differs && s.Policy.Subscriptions != nil && t.relation.IsTable() {
				report.Unfiltered[t.source.Relation] = true
			}
		}

		report.Leaks = append(report.Leaks, in.immutableLeaks(t, wrong)...)
		if table := stated[t]; table != nil {
			report.Plain[t.source.Relation] = t.reach.isPlain() && in.reachOf(table).isPlain()
			report.Leaks = append(report.Leaks, in.immutableLeaks(table, wrong)...)
		}
		bypasses, doubts := in.bypasses(t)
		if hasAuth && !t.allowsBypass() {
			report.Warnings = append(report.Warnings, doubts...)
		}
		changes, warnings := in.lastingChanges(t)
		report.Leaks, report.Warnings = append(report.Leaks, changes...), append(report.Warnings, warnings...)
		switch {
		case t.allowsBypass():
			report.Allowed = append(report.Allowed, bypasses...)
		case hasAuth:
			for _, leak := range bypasses {
				leak.Fix += "; or, if this is meant, " + t.howToAllowBypass()
				report.Leaks = append(report.Leaks, leak)
			}
		default:
			report.Notes = append(report.Notes, bypasses...)
		}
	}
	report.Deferred = in.deferred(targets)
	if err := cat.Err(); err != nil {
		return nil, err
	}
	return report, nil
}

// statedPolicies finds the sources whose projection has a stated policy, and maps each to a target for that table. Such a policy can
// call functions that the view does not, whereas a derived policy repeats those that the view applies.
func (in *inspector) statedPolicies(targets []*target) map[*target]*target {
	tables := map[*target]*target{}
	for _, t := range targets {
		if t.source == nil || t.source.Projection == nil || t.source.Projection.Policy == "" {
			continue
		}
		if table := in.catalog.RelationBySQL(t.source.Projection.Table); table != nil {
			tables[t] = &target{source: t.source, relation: table, display: in.name(&table.Object), users: t.users}
		}
	}
	return tables
}

func newInspector(cat *catalog.Catalog, captureSchema string) *inspector {
	callers := slices.DeleteFunc(slices.Clone(cat.Callers), func(r *catalog.Role) bool { return r.OID == 0 })
	slices.SortFunc(callers, func(a, b *catalog.Role) int { return cmp.Compare(a.Name, b.Name) })
	return &inspector{
		catalog:        cat,
		callers:        slices.Compact(callers),
		captureSchema:  captureSchema,
		hasRowSecurity: slices.ContainsFunc(cat.Relations(), func(r *catalog.Relation) bool { return r.RowSecurity }),
		relations:      map[*catalog.Relation]*relationCode{},
		functions:      map[*catalog.Function]*functionCode{},
		triggers:       map[write]*references{},
		policies:       map[*catalog.Policy]*references{},
		policySettings: map[*catalog.Relation][]body.Known{},
		conditions:     map[*catalog.Policy]*condition{},
	}
}

// name returns an object's name for a message.
func (in *inspector) name(o *catalog.Object) string { return in.catalog.Short(o) }

// signature returns a function's name and parameter types, as ALTER FUNCTION takes them.
func (in *inspector) signature(f *catalog.Function) string {
	types := make([]string, len(f.Params))
	for i, p := range f.Params {
		types[i] = p.Type.Display
	}
	return in.name(&f.Object) + "(" + strings.Join(types, ", ") + ")"
}
