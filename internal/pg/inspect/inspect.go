// Package inspect makes the checks of PostgreSQL's catalog that the compiler and a running server share. The compiler asks once,
// and a server asks again whenever the catalog changes.
//
// [Schema] finds where a compiled schema would give one caller what is meant for another, and what deferred triggers write. It
// reads nothing but the system catalogs, by object id, so it needs no privilege and takes no lock on a user's table. Its [Report]
// can then tell what a change capture no longer covers.
package inspect

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// Report is what the catalog says of a schema now.
type Report struct {
	// Leaks must not be served. They are in the order of the schema's sources and then its operations.
	Leaks []Leak
	// Notes would be leaks if the schema had [auth]. Without it, a project may well mean to serve every row.
	Notes []Leak
	// Allowed would be leaks but for bypass_rls.
	Allowed []Leak
	// Protected and Unfiltered have the Relation of each source for which that member of artifact.Source would now be true.
	Protected, Unfiltered map[string]bool
	// Plain has the Relation of each source that runs nothing which could change a setting of the session.
	Plain map[string]bool
	// ReadsShareSession says that some source or query takes a session-level lock, or reads the last value of a sequence.
	ReadsShareSession bool
	Deferred          Deferred

	catalog *catalog
	targets []*target
}

// Kind says what sort of fault a leak is.
type Kind int

// The kinds of leak.
const (
	// Bypass is a relation or a function that gives rows which policies would hide.
	Bypass Kind = iota
	// UnboundRole is a role in [auth] to which the policies of a table do not apply.
	UnboundRole
	// Immutable is a function that is declared IMMUTABLE and is not, so that a kept plan holds one caller's result.
	Immutable
)

// Leak is one fault of one source or operation.
type Leak struct {
	Kind Kind
	// Name is the source's Relation or the operation's CaptureName.
	Name string
	// One of Source and Operation is set. Both point into the schema that was inspected.
	Source    *artifact.Source
	Operation *artifact.Operation
	// Role is the name, as SQL, of an UnboundRole.
	Role string
	// Cause is a sentence that starts with the source or operation. Mend is the upgrade step.
	Cause, Mend string
}

// A target is a source or an operation whose objects are in the catalog.
type target struct {
	source    *artifact.Source
	operation *artifact.Operation
	display   string
	relation  *relation
	overloads []*function // those that the call could reach
	users     []*role     // the callers who may use it
	mutation  bool
	reach     reach
}

// definition returns what the server's own statement for the target refers to.
func (t *target) definition() *definition {
	d := new(definition)
	if t.relation != nil {
		d.relations = []uint32{t.relation.oid}
	}
	for _, f := range t.overloads {
		d.functions = append(d.functions, f.oid)
	}
	return d
}

// Schema checks a schema, whose names must be qualified, against the catalog. It passes over objects that are gone, and
// leaves tx as it found it. The number of its round trips depends only on how deeply views and functions are nested.
func Schema(ctx context.Context, tx pgx.Tx, s *artifact.Schema) (*Report, error) {
	c, targets, err := load(ctx, tx, s)
	if err != nil {
		return nil, fmt.Errorf("reading the catalog: %w", err)
	}
	report := &Report{Protected: map[string]bool{}, Unfiltered: map[string]bool{}, Plain: map[string]bool{}, catalog: c, targets: targets}
	hasAuth, wrong := s.Policy.Auth != nil, c.wronglyImmutable()
	for _, t := range targets {
		report.Leaks = append(report.Leaks, c.immutables(t, wrong)...)
		t.reach = c.reachOf(t)
		report.ReadsShareSession = report.ReadsShareSession || !t.mutation && t.reach.sharesSession()
		if t.source != nil {
			report.Plain[t.source.Relation] = t.reach.isPlain()
			differs := c.differsByCaller(t.relation)
			if differs && hasAuth {
				report.Protected[t.source.Relation] = true
			}
			if !differs && s.Policy.Subscriptions != nil && t.relation.isTable() {
				report.Unfiltered[t.source.Relation] = true
			}
		}
		switch bypasses := c.bypasses(t); {
		case t.allowsBypass():
			report.Allowed = append(report.Allowed, bypasses...)
		case hasAuth:
			for _, leak := range bypasses {
				leak.Mend += "; or, if this is meant, " + t.allowance()
				report.Leaks = append(report.Leaks, leak)
			}
		default:
			report.Notes = append(report.Notes, bypasses...)
		}
	}
	report.Deferred = c.deferred(targets)
	return report, nil
}

// targets finds the schema's sources and operations in the catalog.
func (c *catalog) targets(s *artifact.Schema) []*target {
	var targets []*target
	for _, typ := range s.Types {
		if typ.Source == nil {
			continue
		}
		if rel := c.relationsBySQL[typ.Source.Relation]; rel != nil {
			targets = append(targets, &target{source: typ.Source, display: rel.display, relation: rel, users: c.callersAmong(rel.columnReaders, typ.Roles)})
		}
	}
	for i, op := range slices.Concat(s.Queries, s.Computed, s.Mutations) {
		t := &target{operation: op, display: "the function of " + op.Name, overloads: c.overloads(&op.Call)}
		t.mutation = i >= len(s.Queries)+len(s.Computed)
		var executors []uint32
		for _, f := range t.overloads {
			executors = append(executors, f.executors...)
		}
		t.users = c.callersAmong(executors, op.Roles)
		targets = append(targets, t)
	}
	return targets
}

// callersAmong returns the callers that have a privilege, and that a declaration's roles, if it has any, let through.
func (c *catalog) callersAmong(privileged []uint32, declared []string) []*role {
	if len(c.callers) == 0 {
		return []*role{public}
	}
	return slices.DeleteFunc(slices.Clone(c.callers), func(r *role) bool {
		return !slices.Contains(privileged, r.oid) || declared != nil && !slices.Contains(declared, r.name)
	})
}

// overloads returns the function that a call was compiled for. If none has exactly its parameters any more, PostgreSQL
// may still cast the arguments, so it returns all that take their names and number.
func (c *catalog) overloads(call *artifact.Call) []*function {
	var exact, loose []*function
	for _, f := range c.functionsBySQL[call.Function] {
		takes, sameTypes := f.takes(call)
		if takes {
			loose = append(loose, f)
		}
		if takes && sameTypes {
			exact = append(exact, f)
		}
	}
	if exact != nil {
		return exact
	}
	return loose
}

func (f *function) takes(call *artifact.Call) (takes, sameTypes bool) {
	passed := make([]bool, len(f.paramTypes))
	sameTypes = true
	for i, p := range call.Params {
		if !call.Positional {
			i = slices.Index(f.paramNames, p.Name)
		}
		if i < 0 || i >= len(passed) {
			return false, false
		}
		passed[i] = true
		sameTypes = sameTypes && strings.HasSuffix("::"+p.Type.Cast, "::"+f.paramTypes[i]) // a cast can go through another type
	}
	return !slices.Contains(passed[:len(passed)-f.defaults], false), sameTypes
}

func (t *target) allowsBypass() bool {
	if t.source != nil {
		return t.source.BypassRLS
	}
	return t.operation.BypassRLS
}

// allowance says how a declaration lets the target pass policies.
func (t *target) allowance() string {
	var exposed *object
	if t.source != nil && t.source.Exposed {
		exposed = &t.relation.object
	} else if t.operation != nil && t.operation.Exposed {
		exposed = &t.overloads[0].object
	}
	if exposed == nil {
		return "declare it with bypass_rls = true"
	}
	return fmt.Sprintf("add %q to bypass_rls under [expose]", exposed.schema+"."+exposed.name)
}

func (t *target) leak(kind Kind, cause, mend string) Leak {
	return Leak{Kind: kind, Name: t.name(), Source: t.source, Operation: t.operation, Cause: t.display + " " + cause, Mend: mend}
}
