package unique

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
)

// A deduction is about the rows of one query that have given values in some of its outputs. It finds what else is the
// same in all of those rows.
type deduction struct {
	*proof
	query *nodetree.Node
	given []int // the outputs

	items []int
	fixed map[column]bool // these have one value, which is not null
	found map[int]bool    // these items contribute one row, or one row of nulls
}

// uniqueOutput reports whether at most one row of a query has any given values in the numbered outputs. A column of an
// outer query counts as a constant.
func (pr *proof) uniqueOutput(query *nodetree.Node, outputs []int) bool {
	if limitsToOne(query) {
		return true
	}
	if !isPlain(query) || !pr.spend() {
		return false
	}
	d := &deduction{proof: pr, query: query, given: outputs, items: itemsUnder(query.Child("jointree")), fixed: map[column]bool{}, found: map[int]bool{}}
	for _, number := range outputs {
		if c, ok := columnOf(query, lossless(output(query, number))); ok {
			d.fixed[c] = true
		}
	}
	for known := -1; known < len(d.fixed)+len(d.found); {
		known = len(d.fixed) + len(d.found)
		d.followJoins(query.Child("jointree"))
		d.findItems()
	}
	groups, distinct := query.List("groupClause"), query.List("distinctClause")
	return d.allFound(d.items) || (groups != nil || query.Bool("hasAggs")) && d.allSame(groups) || distinct != nil && d.allSame(distinct)
}

func (d *deduction) allFound(items []int) bool {
	return !slices.ContainsFunc(items, func(item int) bool { return !d.found[item] })
}

// allSame reports whether each expression of a GROUP BY or DISTINCT has one value.
func (d *deduction) allSame(clauses []*nodetree.Node) bool {
	for _, clause := range clauses {
		at := slices.IndexFunc(d.query.List("targetList"), func(target *nodetree.Node) bool {
			return target.Int("ressortgroupref") == clause.Int("tleSortGroupRef")
		})
		if !slices.Contains(d.given, at+1) && !d.same(output(d.query, at+1)) {
			return false
		}
	}
	return true
}

// same reports whether an expression has one value.
func (d *deduction) same(expr *nodetree.Node) bool {
	expr = lossless(expr)
	if expr.Tag() == "CONST" || expr.Tag() == "VAR" && expr.Int("varlevelsup") > 0 {
		return true
	}
	c, ok := columnOf(d.query, expr)
	return ok && (d.fixed[c] || d.found[c.item])
}

// followJoins applies the equalities of FROM and WHERE. Those of an outer join narrow only the side that may be filled
// with nulls, and only for one row of the other side.
func (d *deduction) followJoins(n *nodetree.Node) {
	for _, child := range n.List("fromlist") {
		d.followJoins(child)
	}
	narrowed := itemsUnder(n)
	if n.Tag() == "JOINEXPR" {
		kept, filled, join := n.Child("larg"), n.Child("rarg"), n.Int("jointype")
		if join == nodetree.FullJoin {
			return
		}
		if join == nodetree.RightJoin {
			kept, filled = filled, kept
		}
		d.followJoins(kept)
		if join != nodetree.InnerJoin {
			if !d.allFound(itemsUnder(kept)) {
				return
			}
			narrowed = itemsUnder(filled)
		}
		d.followJoins(filled)
	}
	for _, condition := range conjuncts(n.Child("quals")) {
		if condition.Tag() != "OPEXPR" || !slices.Contains(d.equalityOperators(), condition.OID("opno")) {
			continue
		}
		sides := condition.List("args")
		for i, side := range sides {
			side = lossless(side)
			c, ok := columnOf(d.query, side)
			ownCollation := side.OID("varcollid") == condition.OID("inputcollid")
			if ok && ownCollation && slices.Contains(narrowed, c.item) && d.same(sides[1-i]) {
				d.fixed[c] = true
			}
		}
	}
}

// findItems marks the items whose fixed columns are unique.
func (d *deduction) findItems() {
	for i, item := range d.items {
		entry := rangeEntry(d.query, item)
		if d.found[item] || entry.Bool("lateral") && !d.allFound(d.items[:i]) {
			continue
		}
		var columns []int
		for c := range d.fixed {
			if c.item == item {
				columns = append(columns, c.number)
			}
		}
		if entry.Int("rtekind") == nodetree.RTERelation && d.unique(entry.OID("relid"), columns) || d.uniqueOutput(d.subquery(d.query, item), columns) {
			d.found[item] = true
		}
	}
}
