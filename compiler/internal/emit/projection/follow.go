package projection

import (
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// A Follower finds the ids of the rows that each statement may change in a source, by the paths and under the locks that a
// projection's upkeep uses. It keeps no table, and hands the ids to other code, which must lock them itself. Events use it.
type Follower struct {
	// These are PL/pgSQL. Found is a statement that takes the array ids, which may have repeats and nulls. Known is a query for the
	// text of every id that the source had before a TRUNCATE. Failed is the statement to run if the tables no longer fit the block.
	Found, Known, Failed string

	plan *Plan
}

// Follow plans to follow a view or table that has a column id. The result can be used only if there are no obstacles.
func Follow(cat *catalog.Catalog, tracer *trace.Tracer, source *catalog.Relation, schema string) (*Follower, []Obstacle) {
	p := &Plan{Table: source.SQL, View: source.SQL, schema: schema, catalog: cat, view: source, trace: tracer.Projection(source)}
	if obstacles := p.obstacles(); obstacles != nil {
		return nil, obstacles
	}
	p.readSession()
	return &Follower{plan: p}, nil
}

// Tables returns the tables that need triggers, sorted.
func (f *Follower) Tables() []string { return f.plan.triggered() }

// Trace returns what the source depends on.
func (f *Follower) Trace() *trace.Projection { return f.plan.trace }

// Settings returns the SET clauses of a function that reads the source's rows, so that they do not depend on the writer's session.
func (f *Follower) Settings() string { return Clauses + " " + f.plan.Settings() }

// Routes describes the changes that the triggers notice and how they find ids, in a form that does not depend on their SQL.
func (f *Follower) Routes() (all []string) {
	for _, table := range f.Tables() {
		for _, r := range f.plan.routes(table) {
			all = append(all, fmt.Sprint(table, " ", pathKey(r.path), r.columns, r.wholeRow))
		}
	}
	return all
}

// isOneTable reports whether each row of the source comes from one row of one table. Writers that change different rows then have
// no bearing on each other, at any isolation level.
func (f *Follower) isOneTable() bool { return len(f.plan.trace.Uses) == 1 && f.plan.hasUniqueRoot() }

// block returns the PL/pgSQL for one event on a table. It returns "" if the source does not read the table.
func (f *Follower) block(table, event string) string {
	p := f.plan
	routes := p.routes(table)
	if routes == nil {
		return ""
	}
	var b block
	if event == "truncate" {
		b.line(2, "IF current_setting('transaction_isolation') NOT LIKE 'read %%' THEN")
		b.line(3, "RAISE feature_not_supported USING MESSAGE = format('TRUNCATE of %%s needs READ COMMITTED, since events follow its rows', TG_TABLE_NAME);")
		b.line(2, "END IF;")
		b.line(2, "ids := ARRAY(SELECT t.%s::text FROM %s t UNION ALL %s);", p.IDColumn(), p.IDSource(), f.Known)
		b.line(2, "IF cardinality(ids) > 0 THEN")
	} else {
		for _, r := range routes {
			r.creates = false
		}
		p.findIDs(&b, table, event, routes)
	}
	if !f.isOneTable() {
		b.line(3, "ignore := %s.record_write(%s);", p.schema, quote.Literal(p.Table))
	}
	b.line(3, "%s;", f.Found)
	b.line(2, "END IF;")
	b.line(1, "EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN")
	b.line(2, "%s;", f.Failed)
	b.line(1, "END;")
	return p.enclose(&b, "Find the rows of "+p.Name()+" that may have changed.")
}

// SearchPath returns the SET clause with which a function can read some relations. It has the user's schemas only if a relation
// may call a function that looks names up when it runs, since anyone who can create objects there could otherwise run code as
// the function's owner.
func SearchPath(cat *catalog.Catalog, tracer *trace.Tracer, relations []*catalog.Relation) string {
	for _, rel := range relations {
		needed := rel.Kind == catalog.View || rel.ForceRowSecurity // unless a trace shows otherwise
		if rel.Column("id") != nil {
			p := &Plan{trace: tracer.Projection(rel)}
			needed = p.trace.TooLarge || p.hasTextBody() || slices.ContainsFunc(p.trace.Uses, func(u *trace.Use) bool { return u.Table.ForceRowSecurity })
		}
		if needed {
			return "SET search_path = " + (&Plan{catalog: cat}).searchPath()
		}
	}
	return "SET search_path = pg_catalog, pg_temp"
}
