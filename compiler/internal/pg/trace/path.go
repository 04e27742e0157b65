package trace

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file finds the paths of a projection, in both directions: from a changed row to the ids that it can affect, and from an id
// to the rows that the view reads for it.

// Path leads from a changed row through some joins. The column ID of the last rows that it reaches, or of the changed row itself
// if there are no joins, has the ids of the affected rows of the view.
type Path struct {
	Joins []Join
	ID    *catalog.Column
}

// Join finds the rows of a use whose columns From equal the columns Sources of the rows so far.
type Join struct {
	To            *Use
	Sources, From []*catalog.Column
	Indexed       bool
}

// The costs by which a path is chosen. A missing index counts for less than a loose join, so that it is reported, and is not
// worked around by a join that refreshes all the rows of a tenant.
const (
	joinCost      = 1
	unindexedCost = 20
	looseCost     = 400
)

// findPaths gives each use its cheapest path, by working back from the uses that have the id.
func (p *Projection) findPaths() {
	costs, joins := map[*Use]int{}, map[*Use][]Join{}
	for _, u := range p.Uses {
		joins[u], u.Path = p.joinsFrom(u)
	}
	for improved := true; improved; {
		improved = false
		for _, u := range p.Uses {
			for _, join := range joins[u] {
				rest := join.To.Path
				cost := costs[join.To] + costOf(u, join, joins[u])
				if rest != nil && (u.Path == nil || cost < costs[u]) {
					u.Path, costs[u] = &Path{Joins: append([]Join{join}, rest.Joins...), ID: rest.ID}, cost
					improved = true
				}
			}
		}
	}
}

// joinsFrom returns a join to each use that a row of u is tied to. If a column of u is tied to the id, it returns that path instead.
func (p *Projection) joinsFrom(u *Use) (joins []Join, direct *Path) {
	sources := map[vertex]*catalog.Column{}
	for _, column := range slices.Backward(u.Columns) {
		for _, v := range equalTo(p.edges, u.vertex(column)) {
			sources[v] = column
		}
	}
	if id := sources[p.id[0]]; id != nil {
		return nil, &Path{ID: id}
	}
	for _, other := range p.Uses {
		join := Join{To: other}
		for _, column := range other.Columns {
			if source := sources[other.vertex(column)]; source != nil {
				join.Sources, join.From = append(join.Sources, source), append(join.From, column)
			}
		}
		if other != u && join.From != nil {
			join.Indexed = hasIndex(other.Table, join.From, false)
			joins = append(joins, join)
		}
	}
	return joins, nil
}

// costOf returns the cost of one of the joins from u. A join is loose if it may reach many rows that u has no bearing on: it is
// by no unique key of either side, and leaves out a column that ties u to another use.
func costOf(u *Use, join Join, all []Join) int {
	cost := joinCost
	if !join.Indexed {
		cost += unindexedCost
	}
	isLeftOut := func(column *catalog.Column) bool { return !slices.Contains(join.Sources, column) }
	leavesOut := slices.ContainsFunc(all, func(other Join) bool { return slices.ContainsFunc(other.Sources, isLeftOut) })
	if leavesOut && !u.IsUniqueOn(join.Sources...) && !join.To.IsUniqueOn(join.From...) {
		cost += looseCost
	}
	return cost
}

// hasIndex reports whether an index can find the rows that have given values in some columns. It need not have all the columns,
// unless those that it has merely start a longer unique key, as a tenant's column does.
func hasIndex(table *catalog.Relation, columns []*catalog.Column, allowPartial bool) bool {
	given := numbers(columns)
	startsKey := func(prefix []int) bool {
		return slices.ContainsFunc(table.Indexes(), func(key *catalog.Index) bool {
			return key.Unique && len(key.Columns) > len(prefix) && slices.Equal(key.Columns[:len(prefix)], prefix)
		})
	}
	return slices.ContainsFunc(table.Indexes(), func(index *catalog.Index) bool {
		prefix := index.Columns
		if end := slices.IndexFunc(prefix, func(number int) bool { return !slices.Contains(given, number) }); end >= 0 {
			prefix = prefix[:end]
		}
		usable := index.Valid && (allowPartial || !index.Partial) && (index.Method == "btree" || index.Method == "hash")
		return usable && len(prefix) > 0 && (len(prefix) == len(given) || index.UniqueOn(prefix) || !startsKey(prefix))
	})
}

// Scan says why computing one row of a view reads a whole table.
type Scan struct {
	// Unindexed are the columns by which the view looks the table up, if they have no index. It is nil if the table is in a
	// subquery that groups or ranks its rows, into which PostgreSQL does not push a join's condition.
	Unindexed []*catalog.Column
}

// findScans follows the edges backwards from the id, as the planner can, and sets Scan in the uses that it reaches by no index.
func (p *Projection) findScans() {
	reversed := map[vertex][]vertex{}
	for from, all := range p.edges {
		for _, to := range all {
			reversed[to] = append(reversed[to], from)
		}
	}
	// The id is a constant, which the planner passes into any subquery. It does not pass in the columns of other tables.
	throughJoins := func(v vertex) []vertex {
		entersFence := func(next vertex) bool { return next.scope != nil && isFence(next.scope) && !isInside(v, next.scope) }
		return slices.DeleteFunc(slices.Clone(reversed[v]), entersFence)
	}
	known := map[vertex]bool{}
	for _, v := range equalTo(reversed, p.id[0]) {
		known[v] = true
	}
	for _, u := range p.Uses {
		u.Scan = new(Scan)
	}
	for progress := true; progress; {
		progress = false
		for _, u := range p.Uses {
			if u.Scan == nil {
				continue
			}
			given := slices.DeleteFunc(slices.Clone(u.Columns), func(column *catalog.Column) bool { return !known[u.vertex(column)] })
			if len(given) > 0 {
				u.Scan.Unindexed = given
			}
			if !hasIndex(u.Table, given, true) {
				continue
			}
			u.Scan, progress = nil, true
			for _, column := range u.Columns {
				for _, v := range catalog.Reachable(throughJoins, u.vertex(column)) {
					known[v] = true
				}
			}
		}
	}
}

// isFence reports whether the planner plans a subquery apart from the query that joins it.
func isFence(s *scope) bool {
	q := s.query
	return q.Bool("hasAggs") || q.Bool("hasWindowFuncs") || q.Child("groupClause") != nil || q.Child("distinctClause") != nil
}

// isInside reports whether a vertex belongs to an item of a scope's own FROM clause.
func isInside(v vertex, s *scope) bool {
	for _, it := range s.items {
		if it.use == v.use && it.scope == v.scope {
			return true
		}
	}
	return false
}
