package projection

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/unique"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// version is the format of the table projections.
const version = 1

// Plan is how one table is kept equal to one view. Its exported fields and methods are for the templates, and are SQL.
type Plan struct {
	Table, View string
	KeyProved   bool // the view's id is known to be unique and never null

	declared *artifact.Projection
	name     string // the table's, without its schema or quotes
	schema   string // of change capture
	catalog  *catalog.Catalog
	view     *catalog.Relation
	trace    *trace.Projection
	session  map[string]string // the values of TimeZone and, if the view needs them, of inspect.LocaleSettings
	access   access
}

// New plans the projection of a view that has a column id. schema is that of change capture. The plan can be used only if there
// are no obstacles.
func New(cat *catalog.Catalog, tracer *trace.Tracer, view *catalog.Relation, declared *artifact.Projection, schema string) (*Plan, []Obstacle) {
	p := &Plan{View: view.SQL, declared: declared, schema: schema, catalog: cat, view: view, trace: tracer.Projection(view)}
	p.name, p.Table, _ = view.Sibling(declared.Table)
	if obstacles := p.obstacles(); obstacles != nil {
		return p, obstacles
	}
	p.KeyProved = unique.IsKey(cat, view, []string{"id"})
	p.readSession()
	if obstacle := p.planAccess(); obstacle != nil {
		return p, []Obstacle{*obstacle}
	}
	return p, nil
}

// readSession reads the settings that can change what the view returns. Rows are computed under the values that they have when the
// script is made, since a row would otherwise depend on the session of whoever last wrote to it.
func (p *Plan) readSession() {
	settings := []string{"TimeZone"}
	if p.trace.UsesLocale {
		settings = append(settings, inspect.LocaleSettings...)
	}
	p.session = p.catalog.Settings(settings...)
}

// Reads reports whether the view reads a table.
func (p *Plan) Reads(table *catalog.Relation) bool {
	return slices.ContainsFunc(p.trace.Uses, func(u *trace.Use) bool { return u.Table == table })
}

// Name returns the table's name for a comment.
func (p *Plan) Name() string { return strings.Join(strings.Fields(p.Table), " ") }

// Routine returns the name of one of the projection's functions: refresh, fill or verify.
func (p *Plan) Routine(purpose string) string {
	return p.schema + "." + quote.Identifier(inspect.CaptureFunction(purpose, p.Table))
}

// Signatures lists those functions as literals.
func (p *Plan) Signatures() string {
	ids := p.IDType() + "[]"
	return quote.Literal(p.Routine("refresh")+"("+ids+", "+ids+", int)") + ", " +
		quote.Literal(p.Routine("fill")+"(text, int)") + ", " + quote.Literal(p.Routine("verify")+"()")
}

func (p *Plan) id() *catalog.Column { return p.view.Column("id") }

// IDType returns the type of the id.
func (p *Plan) IDType() string { return p.id().Type.Base().SQL }

// IDEquals returns the operator = for ids.
func (p *Plan) IDEquals() string { return operator(p.id().Type, "=") }

// IDGreater returns the operator > for ids.
func (p *Plan) IDGreater() string { return operator(p.id().Type, ">") }

// IDSpace returns the table that stands for all ids in locks.
func (p *Plan) IDSpace() string { return p.idSpace().table }

func (p *Plan) idSpace() space { return newSpace(p.schema, p.Table, []*catalog.Column{p.id()}) }

// IDSource returns a relation that has every id, and can list them in order cheaply if any can.
func (p *Plan) IDSource() string {
	if p.hasUniqueRoot() {
		return p.trace.Root.Table.SQL
	}
	return p.View
}

// IDColumn returns the column of IDSource that has the ids.
func (p *Plan) IDColumn() string {
	if p.hasUniqueRoot() {
		return quote.Identifier(p.trace.RootID.Name)
	}
	return "id"
}

// hasUniqueRoot reports whether each row of the view stands for one row of a table.
func (p *Plan) hasUniqueRoot() bool {
	return p.trace.Root != nil && p.trace.Root.IsUniqueOn(p.trace.RootID)
}

// List returns the view's columns, each after a prefix.
func (p *Plan) List(prefix string) string {
	return joinMap(p.view.Columns(), ", ", func(c catalog.Column) string { return prefix + quote.Identifier(c.Name) })
}

// Assignments returns the SET list of an upsert.
func (p *Plan) Assignments() string {
	return joinMap(p.view.Columns(), ", ", func(c catalog.Column) string { return fmt.Sprintf("%s = excluded.%[1]s", quote.Identifier(c.Name)) })
}

// Row returns a query for the row whose id is wanted.id. OFFSET 0 has the planner run it for each id, so that it can pass the id
// into subqueries as it would a constant.
func (p *Plan) Row() string {
	from := p.View
	if p.access.with != "" {
		from = quote.Identifier(p.view.Name)
	}
	return fmt.Sprintf("%sSELECT %s FROM %s v WHERE v.id %s wanted.id OFFSET 0", p.access.with, p.List("v."), from, p.IDEquals())
}

// AllRows returns a FROM item for all the rows that the table should have.
func (p *Plan) AllRows() string {
	if p.access.with == "" {
		return p.View
	}
	return fmt.Sprintf("(SELECT v.* FROM (SELECT DISTINCT t.%s FROM %s t) wanted (id), LATERAL (%s) v)", p.IDColumn(), p.IDSource(), p.Row())
}

// Settings returns the SET clauses of the function that computes rows. Its callers have pinned the search path.
func (p *Plan) Settings() string {
	clauses := "SET DateStyle = ISO SET IntervalStyle = postgres SET bytea_output = hex"
	for _, name := range slices.Sorted(maps.Keys(p.session)) {
		clauses += " SET " + name + " = " + quote.Literal(p.session[name])
	}
	if p.hasTextBody() || p.access.operatorSchemas != nil {
		clauses += " SET search_path = " + p.searchPath()
	}
	return clauses
}

// hasTextBody reports whether the view calls a function whose body is a string. PostgreSQL looks up its names when it runs.
func (p *Plan) hasTextBody() bool {
	return slices.ContainsFunc(p.trace.Functions, func(f *catalog.Function) bool { return !f.IsCompiled() && f.Body().Source != "" })
}

// VerifySettings is like Settings, for a function that is called from any session.
func (p *Plan) VerifySettings() string {
	return "SET search_path = pg_catalog, pg_temp SET extra_float_digits = 1 " + p.Settings()
}

func (p *Plan) searchPath() string {
	usable := slices.DeleteFunc(slices.Concat(p.catalog.SearchPath, p.access.operatorSchemas), func(name string) bool {
		return p.catalog.Schema(name) == nil || catalog.IsSystemSchema(name)
	})
	return joinMap(slices.Concat([]string{"pg_catalog"}, usable, []string{"pg_temp"}), ", ", quote.Identifier)
}

// Digests returns digests of what decides the table's rows, and of what decides who may read them. The database records both.
func (p *Plan) Digests() (rows, access string) {
	digest := func(parts ...any) string { return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, parts...))) }
	return digest(p.Table, p.Row(), p.Settings()), digest(p.access.secured, p.access.policies, p.roles(), p.indexes())
}

// IsInstalled reports whether the database has this plan, whatever the values of the settings that it was installed under.
func (p *Plan) IsInstalled(installed inspect.Projection) bool {
	then := *p
	then.session = map[string]string{}
	for name := range p.session {
		then.session[name] = installed.Settings[name]
	}
	rows, access := then.Digests()
	return rows == installed.RowsPlan && access == installed.AccessPlan
}

func (p *Plan) roles() []string {
	names := []string{}
	for _, role := range p.catalog.Callers {
		names = append(names, role.Name)
	}
	return names
}

// indexes returns the declared indexes by name. A name is made from the entry, so a changed entry makes another index.
func (p *Plan) indexes() map[string]string {
	indexes := map[string]string{}
	for _, entry := range p.declared.Indexes {
		sql := entry
		if index := ParseIndex(entry); index != nil {
			sql = index.sql
		}
		stem := strings.ToValidUTF8(p.name[:min(len(p.name), 48)], "")
		indexes[fmt.Sprintf("%s_%.4x_idx", stem, sha256.Sum256([]byte(p.name+" "+entry)))] = sql
	}
	return indexes
}

// triggered returns the tables that need triggers, sorted.
func (p *Plan) triggered() []string {
	tables := map[string]bool{}
	for _, u := range p.trace.Uses {
		for _, relative := range u.Relatives {
			tables[relative.SQL] = true
		}
	}
	return slices.Sorted(maps.Keys(tables))
}

// JSON returns the argument of install_projection.
func (p *Plan) JSON() string {
	var relations, columns []string
	functions := []string{}
	for _, view := range p.trace.Views {
		relations = append(relations, view.SQL)
	}
	for _, u := range p.trace.Uses {
		relations = append(relations, u.Table.SQL)
	}
	slices.Sort(relations[1:])
	for _, f := range p.trace.Functions {
		functions = append(functions, f.SQL+"("+joinMap(f.Params, ", ", func(param catalog.Param) string { return param.Type.SQL })+")")
	}
	slices.Sort(functions)
	for _, column := range p.view.Columns() {
		columns = append(columns, column.Name)
	}
	rowsPlan, accessPlan := p.Digests()
	text, _ := json.MarshalIndent(map[string]any{ // only strings, numbers and booleans
		"name": p.Table, "version": version, "view": p.View, "relations": slices.Compact(relations), "triggered": append([]string{}, p.triggered()...),
		"functions": slices.Compact(functions), "roles": p.roles(), "columns": columns, "indexes": p.indexes(), "search_path": p.searchPath(),
		"routines":  map[string]string{"refresh": p.Routine("refresh"), "fill": p.Routine("fill"), "verify": p.Routine("verify")},
		"rows_plan": rowsPlan, "access_plan": accessPlan, "secured": p.access.secured, "policies": append([]string{}, p.access.policies...),
	}, "", "  ")
	return string(text)
}

// operator returns a comparison operator of a type, such that it is found whatever the search path.
func operator(typ *catalog.Type, name string) string {
	if equals := typ.Base().Equals(); equals != nil && equals.Schema != "pg_catalog" {
		return "OPERATOR(" + equals.SchemaSQL + "." + name + ")"
	}
	return name
}

func joinMap[T any](items []T, separator string, text func(T) string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = text(item)
	}
	return strings.Join(parts, separator)
}
