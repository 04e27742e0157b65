package check

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/projection"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// A projected is a source with a projection that can be kept.
type projected struct {
	*source
	plan *projection.Plan
}

// planProjections works out how to keep each projection, and reports the views that cannot be kept. It reads only definitions.
func (c *checker) planProjections(ctx context.Context) error {
	tracer := trace.New(c.catalog, nil, nil)
	byTable := map[string]*source{}
	for _, s := range c.sources {
		declared := s.typ.Source.Projection
		if declared == nil || !c.nameProjection(s) {
			continue
		}
		if first := byTable[declared.Table]; first != nil {
			if first.relation != s.relation || !reflect.DeepEqual(first.typ.Source.Projection, declared) {
				c.Error(declared, diag.NameClash, "%s and %s declare the projection %s in different ways", first.typ.Name, s.typ.Name, declared.Table).
					Fix("give one another table, or give both the same view, indexes and policy")
			}
			continue
		}
		byTable[declared.Table] = s
		if err := c.planProjection(ctx, tracer, s); err != nil {
			return err
		}
	}
	slices.SortFunc(c.projections, func(a, b projected) int { return cmp.Compare(a.plan.Table, b.plan.Table) })
	c.checkNestedProjections()
	return nil
}

// nameProjection gives a projection's table its schema. It reports false if the source cannot have that projection.
func (c *checker) nameProjection(s *source) bool {
	declared := s.typ.Source.Projection
	name, table, inViewsSchema := s.relation.Sibling(declared.Table)
	existing, _ := c.catalog.FindRelation(table)
	switch {
	case s.relation.Kind != catalog.View:
		c.Error(declared, diag.Unprojectable, "%s has a projection, but %s is not a plain view", s.typ.Name, s.name).Fix("remove the projection, or name a view as the source")
	case s.typ.Source.Key.Column == "": // which has been reported
	case !inViewsSchema:
		c.Error(declared, diag.BadName, "the projection %s is not in the schema of %s", declared.Table, s.name).Fix("leave out the schema")
	case name == "" || len(name) > catalog.MaxNameLength:
		c.Error(declared, diag.BadName, "the name of a projection must have from 1 to %d bytes", catalog.MaxNameLength).Fix("choose another name")
	case existing != nil && existing.Kind != catalog.Table:
		c.Error(declared, diag.NameClash, "%s exists, and is not a plain table", table).Fix("drop it, or give the projection another name")
	default:
		declared.Table = table
		return true
	}
	return false
}

// orderChoice is the advice for LIMIT or DISTINCT ON without ORDER BY.
const orderChoice = "give that query an ORDER BY, with a key that leaves no ties"

func (c *checker) planProjection(ctx context.Context, tracer *trace.Tracer, s *source) error {
	declared := s.typ.Source.Projection
	plan, obstacles := projection.New(c.catalog, tracer, s.relation, declared, c.Policy.Cascade.CaptureSchema)
	for _, o := range obstacles {
		if o.IsPolicy {
			c.Error(declared, diag.ProjectionPolicy, "a projection of %s needs a stated policy, since %s", s.name, o.Cause).Fix("%s", o.Fix)
		} else {
			c.Error(declared, diag.Unprojectable, "%s cannot be kept in a projection, since %s", s.name, o.Cause).Fix("%s", o.Fix)
		}
	}
	if obstacles != nil {
		return nil
	}
	if table, _ := c.catalog.FindRelation(plan.Table); table != nil && plan.Reads(table) {
		c.Error(declared, diag.Unprojectable, "%s reads %s, which therefore cannot be its projection", s.name, plan.Table).Fix("give the projection another name")
		return nil
	}
	if scanned := plan.Scanned(); scanned != nil {
		c.Warn(declared, diag.SlowProjection, "computing one row of %s can read all of %s, which is in a subquery that groups or ranks its rows", s.name, c.catalog.Short(&scanned.Object)).
			Fix("move the join's condition into that subquery, as a correlated subquery or with LATERAL")
	}
	if aggregate := plan.Unordered(); aggregate != "" {
		c.Warn(declared, diag.UnorderedAggregate, "%s has %s without ORDER BY, so it can list the same rows in another order than its projection does", s.name, aggregate).
			Fix("write %s(… ORDER BY …), with a key that leaves no ties", aggregate)
	}
	if clause := plan.UnorderedChoice(); clause != "" {
		c.Warn(declared, diag.UnorderedAggregate, "%s has %s without ORDER BY, so it can choose other rows than its projection did", s.name, clause).Fix(orderChoice)
	}
	if column := plan.MissingPolicyColumn(); column != "" {
		c.Findings.Add(diag.Note, c.Pos(declared), diag.SlowProjection, "%s lacks the column %s, so the policy of its projection looks up each row in the original table", s.name, column).
			Fix("add that column to the view, and start the projection's indexes with it")
	}
	c.projections = append(c.projections, projected{s, plan})
	return c.checkProjectionSQL(ctx, s, plan)
}

// checkProjectionSQL has PostgreSQL parse the SQL that a declaration gives, and any that is made from the text of a view.
func (c *checker) checkProjectionSQL(ctx context.Context, s *source, plan *projection.Plan) error {
	declared := s.typ.Source.Projection
	name, _, _ := s.relation.Sibling(declared.Table)
	from := "SELECT FROM " + plan.View + " " + quote.Identifier(name)
	check := func(query, what, fix string) error {
		refusal, err := c.catalog.Parse(ctx, query)
		if refusal != nil {
			c.Error(declared, diag.Unprojectable, "%s: %s", what, refusal.Message).Fix("%s", fix)
		}
		return err
	}

	var err error
	if declared.Policy != "" {
		err = check(from+" WHERE ("+declared.Policy+"\n)", "the projection's policy is not a condition on the columns of "+s.name, "correct projection_policy")
	}
	const indexFix = `list columns, as in "a DESC, b", or write what follows the table's name in CREATE INDEX, as in "USING gin (data)" or "(a) WHERE b"`
	for _, entry := range declared.Indexes {
		index := projection.ParseIndex(entry)
		if index == nil {
			err = cmp.Or(err, check(from+" ORDER BY "+entry+"\nLIMIT 0", "the index "+entry+" is not a list of columns of "+s.name, indexFix))
			continue
		}
		probe, probeErr := index.Probe(from)
		err = cmp.Or(err, probeErr, check(probe, "the index "+entry+" does not fit "+s.name, indexFix), c.checkIndexMethod(ctx, declared, index.Method()))
	}
	if plan.Probe() != "" {
		err = cmp.Or(err, check(plan.Probe(), "the rows of "+s.name+" cannot be computed for one tenant", projection.JoinByTenant))
	}
	return err
}

func (c *checker) checkIndexMethod(ctx context.Context, declared *artifact.Projection, method string) error {
	var exists bool
	err := c.tx.QueryRow(ctx, "SELECT EXISTS (SELECT FROM pg_catalog.pg_am WHERE amname = $1 AND amtype = 'i')", method).Scan(&exists)
	if err == nil && !exists {
		c.Error(declared, diag.Unprojectable, "the database has no index method %s", method).Fix("correct projection_indexes, or create the extension that has the method")
	}
	return err
}

// checkNestedProjections reports a view that reads a projection whose rows are hidden by policies. Those policies are made
// by the same script as its own would be, so they cannot be taken into account.
func (c *checker) checkNestedProjections() {
	for _, inner := range c.projections {
		table, _ := c.catalog.FindRelation(inner.plan.Table)
		if table == nil || !inner.plan.Secured() {
			continue
		}
		for _, outer := range c.projections {
			if outer.plan.Reads(table) {
				c.Error(outer.typ.Source.Projection, diag.ProjectionPolicy, "%s reads the projection %s, which has row-level security", outer.name, inner.plan.Table).
					Fix("have it read %s instead", inner.name)
			}
		}
	}
}

// tryTakeover returns the error with which the script would refuse to turn an existing table into a source's projection, or nil.
// It also returns nil if the role may not read enough to tell.
func (c *checker) tryTakeover(ctx context.Context, s *source) (*pgconn.PgError, error) {
	table := s.typ.Source.Projection.Table
	if existing, _ := c.catalog.FindRelation(table); existing == nil {
		return nil, nil
	}
	statement, err := projection.TakeoverSQL(c.Policy.Cascade.CaptureSchema, table, s.relation.SQL)
	if err != nil {
		return nil, err
	}
	err = pgx.BeginFunc(ctx, c.tx, func(savepoint pgx.Tx) error { return savepoint.Conn().PgConn().Exec(ctx, statement).Close() })
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	switch {
	case !ok:
		return nil, err
	case refusal.Code != pgerrcode.ObjectNotInPrerequisiteState:
		return nil, nil
	}
	return refusal, nil
}

// checkInstalledProjections reports each projection that a server would not read. That is never an error, since the server
// reads the view in its place.
func (c *checker) checkInstalledProjections(ctx context.Context) error {
	if !slices.ContainsFunc(c.sources, func(s *source) bool { return s.typ.Source.Projection != nil }) || c.Findings.Count(diag.Error) > 0 {
		return nil
	}
	installed, err := inspect.Projections(ctx, c.tx, c.Policy.Cascade.CaptureSchema)
	if err != nil {
		return err
	}
	reported := map[*artifact.Projection]bool{}
	for _, s := range c.sources {
		declared := s.typ.Source.Projection
		if declared == nil {
			continue
		}
		status := installed[declared.Table]
		if status.Table == "" {
			refusal, err := c.tryTakeover(ctx, s)
			if err != nil {
				return err
			}
			if refusal != nil {
				c.Warn(declared, diag.UnusedProjection, "%s", refusal.Message).Fix("%s", refusal.Hint)
				reported[declared] = true
				continue
			}
		}
		if cause := status.Unusable(s.relation.SQL); cause != "" {
			fix := c.howToInstall(s)
			if cause == status.OtherSetting {
				fix = inspect.AlignSettings
			}
			c.Warn(declared, diag.UnusedProjection, "%s is read from its view and not from %s, since %s", s.typ.Name, declared.Table, cause).Fix("%s", fix)
			reported[declared] = true
		}
	}
	for _, p := range c.projections {
		declared, status := p.typ.Source.Projection, installed[p.plan.Table]
		if !reported[declared] && !p.plan.IsInstalled(status) {
			c.Warn(declared, diag.UnusedProjection, "the projection %s was made for another declaration, or under other settings", declared.Table).Fix(installSQL)
		}
	}
	return nil
}

// howToInstall returns the advice for a source whose projection is not in use.
func (c *checker) howToInstall(s *source) string {
	for _, p := range c.projections {
		if forced := p.plan.Forced(); p.source == s && forced != nil {
			return installSQL + "; do that as a role with BYPASSRLS, since " + c.catalog.Short(&forced.Object) + " has FORCE ROW LEVEL SECURITY"
		}
	}
	return installSQL
}
