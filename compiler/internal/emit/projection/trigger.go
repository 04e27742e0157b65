package projection

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// This file writes the PL/pgSQL that a trigger runs for one projection. The changed rows are in the transition tables of change
// capture: old_rows and new_rows for an update, and written for an insert or a delete.

// A block collects lines of PL/pgSQL.
type block struct{ strings.Builder }

func (b *block) line(depth int, format string, args ...any) {
	fmt.Fprintf(b, "\n%s%s", strings.Repeat("  ", depth), fmt.Sprintf(format, args...))
}

// A route is a path that one trigger follows, for all the uses of its table that share it.
type route struct {
	path     *trace.Path
	columns  []string // an update counts only if it changes one of them
	wholeRow bool
	creates  bool // an inserted row has a new id
}

// upkeep returns the block for one event on a table. It returns "" if the view does not read the table.
func (p *Plan) upkeep(table, event string) string {
	routes := p.routes(table)
	if routes == nil {
		return ""
	}
	var b block
	b.line(1, "-- Keep %s equal to its view.", p.Name())
	b.line(1, "DECLARE")
	b.line(2, "ids %s[]; created %[1]s[]; changed boolean := false;", p.IDType())
	b.line(1, "BEGIN")
	if event == "truncate" {
		b.line(2, "ids := ARRAY(SELECT t.%s FROM %s t UNION SELECT t.id FROM %s t);", p.IDColumn(), p.IDSource(), p.Table)
		b.line(2, "PERFORM %s(ids, NULL);", p.Routine("refresh"))
	} else {
		for _, r := range routes {
			p.follow(&b, r, event)
		}
		b.line(2, "IF changed THEN")
		// Shared locks come last. Two transactions that both held one would deadlock if they then needed it exclusively.
		if event != "delete" {
			p.lockLinks(&b, table, event)
		}
		b.line(3, "PERFORM %s(ids, created);", p.Routine("refresh"))
		b.line(2, "END IF;")
	}
	b.line(1, "EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN")
	b.line(2, "PERFORM %s.suspend_projection(%s, SQLERRM);", p.schema, quote.Literal(p.Table))
	// A view that has changed since the script was applied may return values that the table's columns cannot hold.
	b.line(1, "WHEN data_exception OR integrity_constraint_violation OR cardinality_violation THEN")
	b.line(2, "IF (SELECT %s.projection_fault(p) FROM %[1]s.projections p WHERE p.name = %s) IS NULL THEN", p.schema, quote.Literal(p.Table))
	b.line(3, "RAISE;")
	b.line(2, "END IF;")
	b.line(2, "PERFORM %s.suspend_projection(%s, SQLERRM);", p.schema, quote.Literal(p.Table))
	b.line(1, "END;")
	return b.String()
}

// relative returns how a table is related to a use, and false if a statement on the table cannot change the use's rows.
func relative(u *trace.Use, table string) (trace.Relative, bool) {
	i := slices.IndexFunc(u.Relatives, func(r trace.Relative) bool { return r.SQL == table })
	if i < 0 {
		return trace.Relative{}, false
	}
	return u.Relatives[i], true
}

// routes returns the distinct paths from a table. Every trigger has them in the same order, and so takes its locks in that order.
func (p *Plan) routes(table string) (routes []*route) {
	byPath := map[string]*route{}
	for _, u := range p.trace.Uses {
		rel, ok := relative(u, table)
		if !ok {
			continue
		}
		// An update through a parent may move a row to another partition without changing a column that the view reads.
		r := &route{path: u.Path, wholeRow: u.WholeRow || rel.IsAncestor}
		r.creates = u == p.trace.Root && u.Path.Joins == nil && u.Path.ID == p.trace.RootID && p.hasUniqueRoot() && !rel.IsAncestor
		key := joinMap(u.Path.Joins, " ", func(j trace.Join) string {
			return fmt.Sprint(j.To.Table.SQL, columnNames(j.From), columnNames(j.Sources))
		}) + "~" + u.Path.ID.Name
		if same := byPath[key]; same != nil {
			r.columns, r.wholeRow, r.creates = same.columns, r.wholeRow || same.wholeRow, r.creates || same.creates
		}
		r.columns = slices.Compact(slices.Sorted(slices.Values(append(r.columns, columnNames(u.Columns)...))))
		byPath[key] = r
	}
	for _, key := range slices.Sorted(maps.Keys(byPath)) {
		routes = append(routes, byPath[key])
	}
	return routes
}

// A stage is the values that a route has reached after some joins, in one array variable for each column.
type stage struct {
	columns   []*catalog.Column // of the table that has been reached
	types     []string          // of the columns that they are compared with next
	variables []string
}

// stages returns the stage before each join of a path, and then that of the ids.
func (p *Plan) stages(path *trace.Path) (stages []stage) {
	for _, join := range path.Joins {
		stages = append(stages, stage{columns: join.Sources, types: keyTypes(join.From)})
	}
	stages = append(stages, stage{columns: []*catalog.Column{path.ID}, types: []string{p.IDType()}})
	for i := range stages {
		stages[i].variables = numbered(fmt.Sprintf("keys%d_", i), len(stages[i].columns))
	}
	return stages
}

// collect returns the start of a SELECT INTO that fills the stage from the rows t.
func (s stage) collect() (list, into string) {
	values := casts(qualified("t", s.columns), s.types)
	return joinMap(values, ", ", func(v string) string { return "array_agg(" + v + ")" }), strings.Join(s.variables, ", ")
}

// rows returns a FROM item k for the stage's distinct values, and its columns. A null equals nothing, so it is left out.
func (s stage) rows() (from string, columns []string) {
	names := numbered("c", len(s.columns))
	for _, name := range names {
		columns = append(columns, "k."+name)
	}
	return fmt.Sprintf("(SELECT DISTINCT * FROM unnest(%s) k (%s) WHERE (%s) IS NOT NULL) k",
		strings.Join(s.variables, ", "), strings.Join(names, ", "), strings.Join(columns, ", ")), columns
}

// follow writes the statements that add the ids of one route to ids or to created.
func (p *Plan) follow(b *block, r *route, event string) {
	stages := p.stages(r.path)
	b.line(2, "DECLARE")
	for _, s := range stages {
		for i, variable := range s.variables {
			b.line(3, "%s %s[];", variable, s.types[i])
		}
	}
	b.line(3, "absent bigint[];")
	b.line(2, "BEGIN")
	list, into := stages[0].collect()
	b.line(3, "SELECT %s INTO %s FROM %s t;", list, into, changedRows(r, stages[0], event))
	b.line(3, "IF %s IS NOT NULL THEN", stages[0].variables[0])
	b.line(4, "changed := true;")
	for i, join := range r.path.Joins {
		p.join(b, join, stages[i], stages[i+1])
	}
	ids := stages[len(stages)-1].variables[0]
	if r.creates && event == "insert" {
		b.line(4, "created := %s;", ids)
	} else {
		b.line(4, "ids := ids || %s;", ids)
	}
	b.line(3, "END IF;")
	b.line(2, "END;")
}

// changedRows returns a FROM item for the changed rows, with at least the columns of the first stage.
//
// An update's rows are compared as text, which every type has, and which tells 1.0 from 1.00. The old and the new version of a
// row cancel out if they are the same in the columns that count.
func changedRows(r *route, first stage, event string) string {
	if event != "update" {
		return "written"
	}
	compared := "t.*"
	if !r.wholeRow {
		compared = joinMap(r.columns, ", ", func(name string) string { return "t." + quote.Identifier(name) })
	}
	// One column can be the source of two others.
	names := slices.Compact(slices.Sorted(slices.Values(columnNames(first.columns))))
	keys := joinMap(names, ", ", func(name string) string { return "t." + quote.Identifier(name) })
	side := "\n        SELECT " + keys + ", ROW(" + compared + `)::text COLLATE "C" AS "fraiseql row", `
	return "(SELECT " + keys + " FROM (" + side + `-1 AS "fraiseql sign" FROM old_rows t UNION ALL` + side + "1 FROM new_rows t\n      " +
		") t GROUP BY " + keys + `, t."fraiseql row" HAVING sum(t."fraiseql sign") <> 0)`
}

// join writes the statements that lock the values of one stage, and look up those of the next.
func (p *Plan) join(b *block, join trace.Join, from, to stage) {
	locks := newSpace(p.schema, join.To.Table.SQL, join.From)
	keys, values := from.rows()
	conditions := make([]string, len(join.From))
	for i, column := range join.From {
		conditions[i] = fmt.Sprintf("t.%s::%s %s %s", quote.Identifier(column.Name), column.Type.Base().SQL, operator(column.Type, "="), values[i])
	}
	lookup := fmt.Sprintf(`SELECT t.*, true AS "fraiseql found" FROM %s t WHERE %s`, join.To.Table.SQL, strings.Join(conditions, " AND "))
	list, into := to.collect()

	if !join.To.IsUniqueOn(join.From...) {
		b.line(4, "PERFORM %s FROM %s;", locks.lock(p.schema, "array_agg("+locks.hash(values)+")", true), keys)
		b.line(4, "SELECT %s INTO %s FROM %s,", list, into, keys)
		b.line(5, "LATERAL (%s OFFSET 0) t;", lookup)
		return
	}

	// The lock on a row that is found must keep the columns that lead on from it. FOR KEY SHARE keeps those of any unique key.
	strength := "FOR SHARE"
	if join.To.IsKeyed(slices.Concat(join.From, to.columns)) {
		strength = "FOR KEY SHARE"
	}
	b.line(4, "FOR attempt IN 1 .. 2 LOOP")
	b.line(5, `SELECT %s, array_agg(%s) FILTER (WHERE t."fraiseql found" IS NULL) INTO %s, absent FROM %s`, list, locks.hash(values), into, keys)
	b.line(5, "LEFT JOIN LATERAL (%s %s) t ON true;", lookup, strength)
	b.line(5, "EXIT WHEN absent IS NULL OR attempt = 2;")
	b.line(5, "PERFORM %s;", locks.lock(p.schema, "absent", true))
	b.line(4, "END LOOP;")
}

// A link is a join of some path, seen from the table that it looks up.
type link struct {
	from    []*catalog.Column
	columns []string // those of from, and those that lead on from the row
}

// links returns the joins that look up rows which a statement on a table can change, by their space's table.
func (p *Plan) links(table string) (links map[string]*link, spaces map[string]space, throughParent bool) {
	links, spaces = map[string]*link{}, map[string]space{}
	for _, u := range p.trace.Uses {
		stages := p.stages(u.Path)
		for i, join := range u.Path.Joins {
			rel, ok := relative(join.To, table)
			if !ok {
				continue
			}
			locks := newSpace(p.schema, join.To.Table.SQL, join.From)
			if links[locks.table] == nil {
				links[locks.table], spaces[locks.table] = &link{from: join.From}, locks
			}
			l := links[locks.table]
			l.columns = slices.Compact(slices.Sorted(slices.Values(slices.Concat(l.columns, columnNames(join.From), columnNames(stages[i+1].columns)))))
			throughParent = throughParent || rel.IsAncestor
		}
	}
	return links, spaces, throughParent
}

// lockLinks writes the statements that take shared locks on the values that the changed rows can now be found by.
func (p *Plan) lockLinks(b *block, table, event string) {
	links, spaces, throughParent := p.links(table)
	for _, name := range slices.Sorted(maps.Keys(links)) {
		l, locks := links[name], spaces[name]
		rows := "written"
		if event == "update" {
			rows = "new_rows"
			if !throughParent {
				columns := joinMap(l.columns, ", ", func(name string) string { return "t." + quote.Identifier(name) })
				rows = fmt.Sprintf("(SELECT %s FROM new_rows t EXCEPT SELECT %[1]s FROM old_rows t)", columns)
			}
		}
		values := qualified("t", l.from)
		b.line(3, "PERFORM %s FROM %s t WHERE (%s) IS NOT NULL;", locks.lock(p.schema, "array_agg("+locks.hash(values)+")", false), rows, strings.Join(values, ", "))
	}
	if event == "insert" && slices.ContainsFunc(p.routes(table), func(r *route) bool { return r.creates }) {
		b.line(3, "PERFORM %s FROM unnest(created) k (id);", p.idSpace().lock(p.schema, "array_agg("+p.IDHash("k.id")+")", false))
	}
}

func numbered(prefix string, count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprint(prefix, i+1))
	}
	return names
}

func columnNames(columns []*catalog.Column) (names []string) {
	for _, column := range columns {
		names = append(names, column.Name)
	}
	return names
}

func qualified(alias string, columns []*catalog.Column) (all []string) {
	for _, column := range columns {
		all = append(all, alias+"."+quote.Identifier(column.Name))
	}
	return all
}
