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

// A block collects lines of PL/pgSQL, and the declarations of the variables that they use.
type block struct {
	strings.Builder
	declarations []string
}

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
	if event == "truncate" {
		b.line(2, "ids := ARRAY(SELECT t.%s FROM %s t UNION SELECT t.id FROM %s t);", p.IDColumn(), p.IDSource(), p.Table)
		b.line(2, "PERFORM %s(ids, NULL);", p.Routine("refresh"))
	} else {
		p.findIDs(&b, table, event, routes)
		b.line(3, "ignore := %s(ids, created);", p.Routine("refresh"))
		b.line(2, "END IF;")
	}
	b.line(1, "EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN")
	b.line(2, "PERFORM %s.suspend_projection(%s, SQLERRM);", p.schema, quote.Literal(p.Table))
	// A row that cannot be stored fails the write only if the table is in use. One that is being filled may never be, and a view
	// that has changed since the script was applied may return values that the table's columns cannot hold.
	b.line(1, "WHEN data_exception OR integrity_constraint_violation OR cardinality_violation THEN")
	// An old snapshot can show two rows with one unique key, and then a retry succeeds.
	b.line(2, "PERFORM %s.check_projection_snapshot(%s);", p.schema, quote.Literal(p.Table))
	b.line(2, "IF (SELECT p.filled AND %s.projection_fault(p) IS NULL FROM %[1]s.projections p WHERE p.name = %s) THEN", p.schema, quote.Literal(p.Table))
	b.line(3, "RAISE;")
	b.line(2, "END IF;")
	b.line(2, "PERFORM %s.suspend_projection(%s, SQLERRM);", p.schema, quote.Literal(p.Table))
	b.line(1, "END;")
	return p.enclose(&b, "Keep "+p.Name()+" equal to its view.")
}

// findIDs writes the statements that fill ids and created, and take the locks. They end inside an IF that holds if any row has
// changed in a column that counts, which the caller must close.
func (p *Plan) findIDs(b *block, table, event string, routes []*route) {
	starts := map[string]stage{}
	for _, r := range routes {
		p.follow(b, r, event, starts)
	}
	changed := joinMap(slices.Sorted(maps.Keys(starts)), " OR ", func(key string) string { return "cardinality(" + starts[key].variables[0] + ") > 0" })
	b.line(2, "IF %s THEN", changed)
	// Shared locks come last. Two transactions that both held one would deadlock if they then needed it exclusively.
	if event != "delete" {
		p.lockLinks(b, table, event)
	}
	if event == "insert" && slices.ContainsFunc(routes, func(r *route) bool { return r.creates }) {
		b.line(3, "%s;", p.idSpace().lock("created", false))
	}
}

// enclose returns the lines of a block after a comment and their declarations.
func (p *Plan) enclose(b *block, comment string) string {
	// A call is assigned to ignore, since that is much quicker than PERFORM, which runs a query.
	var head block
	head.line(1, "-- %s", comment)
	head.line(1, "DECLARE")
	head.line(2, "ids %s[]; created %[1]s[]; ignore text; %[2]s", p.IDType(), strings.Join(b.declarations, " "))
	head.line(1, "BEGIN")
	return head.String() + b.String()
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
		key := pathKey(u.Path)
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

func pathKey(path *trace.Path) string {
	return joinMap(path.Joins, " ", func(j trace.Join) string {
		return fmt.Sprint(j.To.Table.SQL, columnNames(j.From), columnNames(j.Sources))
	}) + "~" + path.ID.Name
}

// follow writes the statements that add the ids of one route to ids or to created. Routes that start from the same changed rows
// share the first stage, so starts has those that have been written, by their queries.
func (p *Plan) follow(b *block, r *route, event string, starts map[string]stage) {
	stages := p.stages(r.path)
	changed := changedRows(r, stages[0], event)
	key := fmt.Sprint(changed, columnNames(stages[0].columns), stages[0].types)
	if _, written := starts[key]; !written {
		stages[0].declare(b)
		b.line(2, "%s;", stages[0].fill(changed))
		starts[key] = stages[0]
	}
	stages[0] = starts[key]

	for i, join := range r.path.Joins {
		stages[i+1].declare(b)
		b.line(2, "IF cardinality(%s) > 0 THEN", stages[i].variables[0])
		p.join(b, join, stages[i], stages[i+1])
		b.line(2, "END IF;")
	}
	ids := stages[len(stages)-1].variables[0]
	if r.creates && event == "insert" {
		b.line(2, "created := %s;", ids)
	} else {
		b.line(2, "ids := ids || %s;", ids)
	}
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
	locks := p.joinSpace(join)
	if !locks.isUnique {
		b.line(3, "%s;", locks.lock(from.keys(locks), true))
		b.line(3, "%s;", to.fill(from.matches(join, "OFFSET 0")))
		return
	}

	// The lock on a row that is found must keep the columns that lead on from it. FOR KEY SHARE keeps those of any unique key.
	// A row that another transaction is changing is locked by value instead, since that one may be waiting for this one.
	strength := "FOR SHARE SKIP LOCKED"
	if join.To.IsKeyed(slices.Concat(join.From, to.columns)) {
		strength = "FOR KEY SHARE SKIP LOCKED"
	}
	rows, values := from.rows()
	absent := fmt.Sprintf("ARRAY(SELECT %s FROM %s WHERE NOT EXISTS (%s))", locks.key(values), rows, lookup(join, values, strength))
	b.line(3, "%s;", to.fill(from.matches(join, strength)))
	b.line(3, "IF coalesce(cardinality(%s), 0) < cardinality(%s) THEN", to.variables[0], from.variables[0])
	b.line(4, "%s;", locks.lock(absent, true))
	b.line(4, "%s;", to.fill(from.matches(join, "OFFSET 0")))
	b.line(3, "END IF;")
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
			locks := p.joinSpace(join)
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

// lockLinks writes the statements that lock the values that the changed rows can now be found by.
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
		keys := fmt.Sprintf("ARRAY(SELECT %s FROM %s t WHERE (%s) IS NOT NULL)", locks.key(values), rows, strings.Join(values, ", "))
		b.line(3, "%s;", locks.lock(keys, false))
	}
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
