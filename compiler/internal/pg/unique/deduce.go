package unique

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// A deduction considers the rows of one query that have given values in some of its outputs, and finds what else is the same
// in all of those rows.
type deduction struct {
	*proof
	query *nodetree.Node
	given []int // the numbers of the outputs whose values are given
	items []int // everything in FROM, in written order

	fixed  map[column]bool // the columns that have one value, which is not null
	single map[int]bool    // the items that contribute one row, or one row of nulls
}

// uniqueOutput reports whether at most one row of a query has any given values in the numbered outputs. A column of an
// outer query counts as a constant.
func (pr *proof) uniqueOutput(query *nodetree.Node, outputs []int) bool {
	if limitsToOne(query) {
		return true
	}
	if !isSimpleSelect(query) || pr.budget <= 0 {
		return false
	}
	pr.budget--
	from := query.Child("jointree")
	d := &deduction{proof: pr, query: query, given: outputs, items: from.FromItems(), fixed: map[column]bool{}, single: map[int]bool{}}
	for _, number := range outputs {
		if c, ok := columnOf(query, StripLosslessCasts(query.Output(number))); ok {
			d.fixed[c] = true
		}
	}
	// Each of the two rules can enable the other, so apply them until nothing new is learned.
	for known := -1; known < len(d.fixed)+len(d.single); {
		known = len(d.fixed) + len(d.single)
		d.applyEqualities(from)
		d.findSingleItems()
	}

	groups, distinct := query.List("groupClause"), query.List("distinctClause")
	isGrouped := groups != nil || query.Bool("hasAggs")
	return d.allSingle(d.items) || isGrouped && d.allFixed(groups) || distinct != nil && d.allFixed(distinct)
}

func (d *deduction) allSingle(items []int) bool {
	return !slices.ContainsFunc(items, func(item int) bool { return !d.single[item] })
}

// allFixed reports whether each expression of a GROUP BY or DISTINCT clause has one value.
func (d *deduction) allFixed(clauses []*nodetree.Node) bool {
	for _, clause := range clauses {
		number := 1 + slices.IndexFunc(d.query.List("targetList"), func(target *nodetree.Node) bool {
			return target.Int("ressortgroupref") == clause.Int("tleSortGroupRef")
		})
		if !slices.Contains(d.given, number) && !d.isFixed(d.query.Output(number)) {
			return false
		}
	}
	return true
}

// isFixed reports whether an expression has one value.
func (d *deduction) isFixed(expr *nodetree.Node) bool {
	expr = StripLosslessCasts(expr)
	if expr.Tag() == "CONST" || expr.Tag() == "VAR" && expr.Int("varlevelsup") > 0 {
		return true
	}
	c, ok := columnOf(d.query, expr)
	return ok && (d.fixed[c] || d.single[c.item])
}

// applyEqualities fixes each column that a condition in FROM or WHERE equates with something fixed. The condition of an outer
// join restricts only the nullable side, and only once the preserved side is known to have a single row.
func (d *deduction) applyEqualities(n *nodetree.Node) {
	for _, child := range n.List("fromlist") {
		d.applyEqualities(child)
	}
	restricted := n.FromItems()
	if n.Tag() == "JOINEXPR" {
		preserved, nullable, join := n.Child("larg"), n.Child("rarg"), n.Int("jointype")
		if join == nodetree.FullJoin {
			return
		}
		if join == nodetree.RightJoin {
			preserved, nullable = nullable, preserved
		}
		d.applyEqualities(preserved)
		if join != nodetree.InnerJoin {
			if !d.allSingle(preserved.FromItems()) {
				return
			}
			restricted = nullable.FromItems()
		}
		d.applyEqualities(nullable)
	}
	for _, condition := range n.Child("quals").Conjuncts() {
		if !IsEquality(d.catalog, condition) {
			continue
		}
		sides := condition.List("args")
		for i, side := range sides {
			side = StripLosslessCasts(side)
			c, ok := columnOf(d.query, side)
			ownCollation := side.OID("varcollid") == condition.OID("inputcollid")
			if ok && ownCollation && slices.Contains(restricted, c.item) && d.isFixed(sides[1-i]) {
				d.fixed[c] = true
			}
		}
	}
}

// IsEquality reports whether a condition compares two values the way that a B-tree index does.
func IsEquality(cat *catalog.Catalog, condition *nodetree.Node) bool {
	if condition.Tag() != "OPEXPR" {
		return false
	}
	operator := cat.Operator(condition.OID("opno"))
	return operator != nil && operator.Merges
}

// findSingleItems marks each item that is unique in its fixed columns. A LATERAL item is evaluated again for each row of the
// items before it, so those must be single first.
func (d *deduction) findSingleItems() {
	for i, item := range d.items {
		entry := d.query.RangeEntry(item)
		if d.single[item] || entry.Bool("lateral") && !d.allSingle(d.items[:i]) {
			continue
		}
		var columns []int
		for c := range d.fixed {
			if c.item == item {
				columns = append(columns, c.number)
			}
		}
		var isUnique bool
		if entry.Int("rtekind") == nodetree.RTERelation {
			isUnique = d.unique(d.catalog.Relation(entry.OID("relid")), columns)
		} else {
			isUnique = d.uniqueOutput(d.subquery(d.query, item), columns)
		}
		if isUnique {
			d.single[item] = true
		}
	}
}
