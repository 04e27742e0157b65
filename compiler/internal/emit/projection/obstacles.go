package projection

import (
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// An Obstacle is a reason why a view cannot be kept in a table, and what to do about it. Cause is a clause about the view.
type Obstacle struct {
	Cause, Fix string
	// IsPolicy is set if the rows can be kept, but the compiler cannot work out who may read which.
	IsPolicy bool
}

// obstacles returns everything that would make the table stale, or make a write read a whole table.
func (p *Plan) obstacles() (all []Obstacle) {
	add := func(fix, format string, args ...any) {
		obstacle := Obstacle{Cause: fmt.Sprintf(format, args...), Fix: fix}
		if !slices.Contains(all, obstacle) {
			all = append(all, obstacle)
		}
	}
	const elsewhere = "take that out of the view, and serve it from a related type or a function"
	t := p.trace
	collation := p.catalog.Collation(p.id().Collation)
	switch {
	case t.TooLarge:
		add("project a simpler view", "it nests too many queries to be traced")
	case t.TimeVarying != "":
		add(elsewhere+"; for the time, store a timestamp and let queries filter by it", "it depends on %s, which changes without a write", t.TimeVarying)
	case t.PerCaller != "":
		add(elsewhere+"; to hide rows, use a row-level security policy", "it depends on %s, which can differ between callers", t.PerCaller)
	case t.Untraceable != "":
		add(elsewhere, "it depends on %s", t.Untraceable)
	case collation != nil && !collation.Deterministic:
		add("use an id with a deterministic collation", "its id has the nondeterministic collation %s", collation.Name)
	}
	if all != nil {
		return all
	}

	for _, u := range t.Uses {
		table := p.catalog.Short(&u.Table.Object)
		switch {
		case u.Function != nil:
			add("put the function's query in the view, as a join or a subquery", "the function %s reads %s, and changes cannot be traced through a function",
				p.catalog.Short(&u.Function.Object), table)
		case u.Path == nil && t.ComputedID:
			add("make id a plain column of a table, with no cast or other expression", "its id is computed, so a change cannot be traced to the ids that it affects")
		case u.Path == nil:
			add("tie "+table+" to id by = between plain columns, in an inner join, a left join or a correlated subquery; "+
				"FULL JOIN, OR, IN (SELECT …), = ANY and = between expressions cannot be followed, and LIMIT or a window function needs that = inside its own subquery; "+
				"serve a value that all rows share from a related type or a function",
				"a change to %s cannot be traced to the ids that it affects, so every row would have to be computed again", table)
		default:
			for _, join := range u.Path.Joins {
				if !join.Indexed {
					add(p.createIndex(join.To, join.From), "%s is looked up by %s, which has no index", p.catalog.Short(&join.To.Table.Object), columnList(join.From))
				}
			}
			if u.Scan != nil && u.Scan.Unindexed != nil {
				add(p.createIndex(u, u.Scan.Unindexed), "%s is looked up by %s, which has no index", table, columnList(u.Scan.Unindexed))
			}
			for _, relative := range u.Relatives {
				lacks := func(column *catalog.Column) bool { return relative.Column(column.Name) == nil }
				if slices.ContainsFunc(u.Columns, lacks) {
					add("project a view of the parent", "%s can be changed through its parent %s, which lacks columns that the view reads", table, p.catalog.Short(&relative.Object))
				}
			}
		}
	}
	return all
}

// Scanned returns a table that is read whole to compute one row, although no index is missing. It returns nil if there is none.
func (p *Plan) Scanned() *catalog.Relation {
	if i := slices.IndexFunc(p.trace.Uses, func(u *trace.Use) bool { return u.Scan != nil }); i >= 0 {
		return p.trace.Uses[i].Table
	}
	return nil
}

// Unordered returns the name of an aggregate in the view whose result depends on the order of its rows, and that has no
// ORDER BY. It returns "" if there is none.
func (p *Plan) Unordered() string { return p.trace.Unordered }

// UnorderedChoice returns "LIMIT" or "DISTINCT ON" if the view chooses rows by one that has no ORDER BY, and otherwise "".
func (p *Plan) UnorderedChoice() string { return p.trace.UnorderedChoice }

func (p *Plan) createIndex(u *trace.Use, columns []*catalog.Column) string {
	return fmt.Sprintf("CREATE INDEX ON %s (%s)", u.Table.SQL, joinMap(columns, ", ", func(c *catalog.Column) string { return quote.Identifier(c.Name) }))
}

func columnList(columns []*catalog.Column) string {
	return joinMap(columns, " and ", func(c *catalog.Column) string { return c.Name })
}

// Forced returns a table of the view that has FORCE ROW LEVEL SECURITY, or nil. Only a role with BYPASSRLS can then keep the
// projection.
func (p *Plan) Forced() *catalog.Relation {
	if i := slices.IndexFunc(p.trace.Uses, func(u *trace.Use) bool { return u.Table.RowSecurity && u.Table.ForceRowSecurity }); i >= 0 {
		return p.trace.Uses[i].Table
	}
	return nil
}
