package check

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/capture"
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// PlanCapture returns the change capture that the declarations need. It reads no rows. The plan is complete only if
// d.Findings holds no error afterwards.
func PlanCapture(ctx context.Context, cat *catalog.Catalog, d *model.Decls) (*capture.Plan, error) {
	c := newChecker(cat, d)
	// Skip the mutations. Their functions may not exist yet, and they do not affect which triggers are needed.
	mutations := d.Mutations
	d.Mutations = nil
	err := c.run(ctx, func(ch check) bool { return ch.forCapture })
	d.Mutations = mutations
	if err != nil {
		return nil, err
	}

	var targets []target
	if c.RecordsChanges() {
		targets = c.traceTargets()
	}
	if err := c.inspectSchema(ctx); err != nil {
		return nil, err
	}
	plan := c.capturePlan(targets)
	for _, p := range c.projections {
		plan.Projections.Plans = append(plan.Projections.Plans, p.plan)
	}
	plan.Events = c.events
	for _, f := range c.events.Followed {
		plan.Projections.Followers = append(plan.Projections.Followers, f.Follower)
	}
	plan.Definitions, err = c.report.Definitions()
	if err == nil {
		err = c.checkWritersBeforeInstall(ctx)
	}
	return plan, cmp.Or(err, c.catalog.Err())
}

// A target is something whose changes the capture must record: a type's source, or the function of a query or computed field.
type target struct {
	*trace.Trace
	name    string          // its name in the capture
	display string          // its name in findings
	part    any             // where findings point
	typ     *artifact.Type  // nil for a function
	call    *artifact.Call  // nil for a source
	source  *capture.Source // nil for a function, and for a relation without an id
}

// untracedCause describes something that can change the target's results without firing a trigger, or returns "".
func (t target) untracedCause() string { return cmp.Or(t.Untraceable, t.TimeVarying) }

// traceTargets works out which tables each source and each read-only function depends on.
func (c *checker) traceTargets() []target {
	relations := map[*artifact.Type]*catalog.Relation{}
	for _, s := range c.sources {
		relations[s.typ] = s.relation
	}
	var functions []uint32
	for _, fn := range c.functions {
		functions = append(functions, fn.OID)
	}
	c.catalog.Preload(nil, functions)
	tracer := trace.New(c.catalog, c.index.Types, relations)

	var targets []target
	for _, s := range c.sources {
		traced, src := tracer.Source(s.typ), s.typ.Source
		targets = append(targets, target{Trace: traced, name: src.Relation, display: s.typ.Name, part: src, typ: s.typ, source: c.captureSource(s)})
	}
	// If the changes to an entity cannot be told apart by its id, the same is true of every type that nests it.
	for _, t := range targets {
		for _, other := range targets {
			if t.NoRoutes == "" && other.NoRoutes != "" && other.typ.IsEntity() && c.index.Nests(t.typ, other.typ) {
				t.NoRoutes = other.NoRoutes
			}
		}
	}

	for _, op := range slices.Concat(c.Queries, c.Computed) {
		if c.functions[op] == nil {
			continue
		}
		// A computed field receives its whole row, including any columns that a declared type leaves out.
		var wholeRows []*catalog.Relation
		if owner := c.index.Types[op.Of]; owner != nil && !owner.Source.Exposed {
			wholeRows = append(wholeRows, relations[owner])
		}
		traced := tracer.Function(c.functions[op], wholeRows...)
		targets = append(targets, target{Trace: traced, name: op.CaptureName(), display: op.Name, part: &op.Call, call: &op.Call})
	}
	return targets
}

// plainTypes lists the column types that [capture.Source.Plain] allows.
var plainTypes = []string{"uuid", "int2", "int4", "int8", "text", "varchar", "bool", "date", "timestamptz", "jsonb"}

// captureSource describes how the capture reads a source's rows by id. It returns nil if the source has no id.
func (c *checker) captureSource(s *source) *capture.Source {
	src := s.typ.Source
	id := src.Key.Compare
	if id == nil {
		return nil
	}
	source := &capture.Source{IDType: id.Cast, Columns: src.Columns(), Plain: true, Casts: map[string]string{}}
	for _, name := range source.Columns {
		if !slices.Contains(plainTypes, s.column(name).Type.Base().Builtin()) {
			source.Plain = false
		}
	}
	if id.OperatorSchema() != "" {
		source.IDEquals = id.Operator("=")
	}
	for _, p := range src.Places {
		if p.ReadAs != "" {
			source.Casts[p.Column] = p.ReadAs
		}
	}
	return source
}

// indexedOnly allows only the lookups that a trigger can make without scanning a table.
func indexedOnly(_ trace.Lookup, indexed bool) bool { return indexed }

func (c *checker) capturePlan(targets []target) *capture.Plan {
	plan := capture.NewPlan()
	if c.Policy.Feed {
		plan.AddFeed(fullyTraced(targets), c.FirstAutoCascade() == nil)
		c.planTies(plan, targets)
	}
	for _, t := range targets {
		if t.source != nil {
			plan.AddSource(t.name, *t.source)
		}
		if t.Untraceable != "" {
			plan.AddAlways(t.name)
		}
		for _, r := range t.Reads(indexedOnly) {
			plan.AddRead(capture.Read{Target: t.name, Read: r})
		}
	}
	return plan
}

// fullyTraced returns the sorted names of the targets whose every change fires a trigger. Several types can read one
// relation, and overloads share a name, so a name is returned only if all of its targets qualify.
func fullyTraced(targets []target) []string {
	traced := map[string]bool{}
	for _, t := range targets {
		traced[t.name] = true
	}
	for _, t := range targets {
		if t.untracedCause() != "" {
			delete(traced, t.name)
		}
	}
	return slices.Sorted(maps.Keys(traced))
}
