package projection

import (
	"embed"
	"maps"
	"slices"
	"text/template"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/sqltemplate"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// Clauses are the SET clauses of a function that runs upkeep. Plans are kept for a session and may have been made when a table
// was empty, so they must use indexes whatever the statistics say. Rows are compared as text, which must have every digit of a float.
const Clauses = "SET search_path = pg_catalog, pg_temp SET row_security = off SET extra_float_digits = 1 " +
	"SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off"

// slots is how many transactions can change one projection without waiting for each other.
const slots = 128

//go:embed *.sql
var templates embed.FS

// Script is the SQL for all the projections of a project. The zero Script has none.
type Script struct {
	Plans     []*Plan // sorted by table, which is the order in which triggers take their locks
	Followers []*Follower
}

// all returns the plans of the projections, and then those of the followers.
func (s Script) all() []*Plan {
	plans := slices.Clone(s.Plans)
	for _, f := range s.Followers {
		plans = append(plans, f.plan)
	}
	return plans
}

// Locking returns the plans whose triggers take locks and record their writers.
func (s Script) Locking() []*Plan {
	s.Followers = slices.DeleteFunc(slices.Clone(s.Followers), (*Follower).isOneTable)
	return s.all()
}

// Tables returns the tables that need triggers. It may repeat some.
func (s Script) Tables() (tables []string) {
	for _, p := range s.all() {
		tables = append(tables, p.triggered()...)
	}
	return tables
}

// Reads reports whether a table needs triggers.
func (s Script) Reads(table string) bool {
	return slices.ContainsFunc(s.all(), func(p *Plan) bool { return p.routes(table) != nil })
}

// Upkeep returns the PL/pgSQL blocks that the trigger for one event on a table must run, under [Clauses] and as the owner of the
// projections. It returns "" if no projection or follower reads the table.
func (s Script) Upkeep(table, event string) string {
	return joinMap(s.Plans, "", func(p *Plan) string { return p.upkeep(table, event) }) +
		joinMap(s.Followers, "", func(f *Follower) string { return f.block(table, event) })
}

// Spaces returns the tables that stand for spaces in locks, sorted.
func (s Script) Spaces() []string {
	tables := map[string]bool{}
	for _, p := range s.Plans {
		tables[p.IDSpace()] = true
	}
	for _, p := range s.all() {
		for _, u := range p.trace.Uses {
			for _, join := range u.Path.Joins {
				tables[newSpace(p.schema, join.To.Table.SQL, join.From).table] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(tables))
}

// SQL returns a part of the script of change capture: the "checks" that precede its steps, or the steps that go "before" or "after"
// the triggers. With no plans, they only forget the projections of an earlier script. schema is that of change capture, and must need
// no quotes.
func (s Script) SQL(schema, part string) (string, error) { return renderPart(schema, part, s) }

// TakeoverSQL returns a statement that fails, with the cause and a hint, if a table exists and cannot become the projection of a
// view. It changes nothing. The script starts with the same statement.
func TakeoverSQL(schema, table, view string) (string, error) {
	body, err := renderPart(schema, "takeover", Plan{Table: table, View: view})
	return "DO " + quote.Body(body), err
}

func renderPart(schema, part string, data any) (string, error) {
	funcs := template.FuncMap{
		"schema": func() string { return schema }, "slots": func() int { return slots }, "version": func() int { return version },
		"clauses": func() string { return Clauses },
	}
	return sqltemplate.Render(templates, funcs, part, data)
}
