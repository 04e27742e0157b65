package check

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/capture"
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
)

// A target is a type or a function's query, whose changes automatic cascade must learn of.
type target struct {
	*trace.Trace
	name    string // in the capture
	display string
	part    any
	typ     *artifact.Type
	source  *capture.Source // nil for a function, and for a relation without an id
}

// Capture returns the capture that automatic cascade needs. It reads no rows, and is whole only if there is no error
// among the findings.
func Capture(ctx context.Context, tx pgx.Tx, d *model.Decls) (*capture.Plan, error) {
	mutations := d.Mutations
	d.Mutations = nil // whose functions may not exist yet, and have no bearing on it
	c, err := check(ctx, tx, d, nil)
	d.Mutations = mutations
	if err != nil {
		return nil, err
	}
	targets, err := c.targets(ctx)
	if err != nil {
		return nil, err
	}
	c.report, err = inspect.Schema(ctx, tx, &d.Schema)
	if err != nil {
		return nil, err
	}
	plan := c.plan(targets)
	plan.Definitions, err = c.report.Definitions(ctx, tx)
	return plan, err
}

func (c *checker) targets(ctx context.Context) ([]target, error) {
	relations, reading := map[*artifact.Type]uint32{}, map[*artifact.Type]*capture.Source{}
	for _, s := range c.sources {
		relations[s.typ] = s.relation.OID
		if s.typ.Source.Key.Compare != nil {
			reading[s.typ] = c.reading(s)
		}
	}
	tracer := trace.New(c.tx, c.index.Types, relations)
	if err := tracer.Preload(ctx, c.shapes.Definition); err != nil {
		return nil, err
	}
	var targets []target
	for _, t := range c.Types {
		if relations[t] == 0 {
			continue
		}
		traced, err := tracer.Source(ctx, t)
		if err != nil {
			return nil, err
		}
		targets = append(targets, target{traced, t.Source.Relation, t.Name, t.Source, t, reading[t]})
	}
	for _, t := range targets {
		for _, other := range targets {
			if t.Unsteady == "" && other.Unsteady != "" && other.typ.IsEntity() && c.nests(t.typ, other.typ) {
				t.Unsteady = other.Unsteady
			}
		}
	}
	for _, op := range slices.Concat(c.Queries, c.Computed) {
		if c.functions[op] == 0 {
			continue
		}
		var whole []uint32
		if t := c.index.Types[op.Of]; t != nil && !t.Source.Exposed {
			whole = append(whole, relations[t]) // it is given columns that the type does not declare
		}
		traced, err := tracer.Function(ctx, c.functions[op], whole...)
		if err != nil {
			return nil, err
		}
		targets = append(targets, target{traced, op.CaptureName(), op.Name, &op.Call, nil, nil})
	}
	return targets, nil
}

var plainTypes = []string{"uuid", "int2", "int4", "int8", "text", "varchar", "bool", "date", "timestamptz", "jsonb"}

func (c *checker) reading(s *source) *capture.Source {
	columns := s.typ.Source.Columns()
	odd := func(name string) bool {
		return !slices.Contains(plainTypes, c.catalog.Base(s.column(name).Type).Builtin())
	}
	source := &capture.Source{IDType: s.typ.Source.Key.Compare.Cast, Columns: columns, Plain: !slices.ContainsFunc(columns, odd), Casts: map[string]string{}}
	if key := s.typ.Source.Key.Compare; key.OperatorSchema() != "" {
		source.IDEquals = key.Operator("=")
	}
	for _, p := range s.typ.Source.Places {
		if p.ReadAs != "" {
			source.Casts[p.Column] = p.ReadAs
		}
	}
	return source
}

// quick allows the lookups that a trigger can make without scanning a table.
func quick(_ trace.Lookup, indexed bool) bool { return indexed }

// unknown names something that can change a target's results with no trigger to see it, or is empty.
func (t target) unknown() string { return cmp.Or(t.Blind, t.Timed) }

func (c *checker) plan(targets []target) *capture.Plan {
	p := capture.NewPlan()
	if c.Policy.Feed {
		// Several types can read one relation, and several overloads have one name.
		traced := map[string]bool{}
		for _, t := range targets {
			sofar, seen := traced[t.name]
			traced[t.name] = t.unknown() == "" && (sofar || !seen)
		}
		maps.DeleteFunc(traced, func(_ string, ok bool) bool { return !ok })
		p.AddFeed(slices.Sorted(maps.Keys(traced)), c.FirstAutomatic() == nil)
	}
	for _, t := range targets {
		if t.source != nil {
			p.AddSource(t.name, *t.source)
		}
		if t.Blind != "" {
			p.AddAlways(t.name)
		}
		for _, r := range t.Reads(quick) {
			p.AddRead(capture.Read{Target: t.name, Read: r})
		}
	}
	return p
}
