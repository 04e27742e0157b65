package shape

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// aggregate describes an aggregate, plain or over a window.
func (d *Deriver) aggregate(s *scope, n *nodetree.Node) *value {
	name := d.catalog.BuiltinName(n.Callee())
	switch {
	case buildsArray(name):
		input := d.inputScope(s, n)
		input.known[fact{kind: collecting, query: s.query}] = true
		out := d.array(input, aggregated(n))
		if strings.HasSuffix(name, "_strict") {
			out.elemNull = nil
		}
		return out
	case buildsObject(name):
		return anyObject
	}
	return d.ofType(typeOf(n))
}

func buildsArray(aggregate string) bool {
	return aggregate == "array_agg" || strings.HasPrefix(aggregate, "json_agg") || strings.HasPrefix(aggregate, "jsonb_agg")
}

func buildsObject(aggregate string) bool {
	return strings.HasPrefix(aggregate, "json_object_agg") || strings.HasPrefix(aggregate, "jsonb_object_agg")
}

// aggregated returns the first argument of an aggregate or a window function.
func aggregated(n *nodetree.Node) *nodetree.Node {
	arg := n.Child("args").Item(0)
	if arg.Tag() == "TARGETENTRY" {
		return arg.Child("expr")
	}
	return arg
}

// inputScope returns the scope of the arguments of an aggregate or a window function that is written at s.
func (d *Deriver) inputScope(s *scope, n *nodetree.Node) *scope {
	switch {
	case n.Tag() == "WINDOWFUNC":
		s = s.result // a condition on the current row says nothing about the others
	case !s.inRow && n.Int("agglevelsup") == 0:
		s = &scope{s.selection, maps.Clone(s.known), true}
		maps.Copy(s.known, s.rows.known)
	}
	return d.where(s, d.assumeTrue, n.Child("aggfilter"))
}

// aggregateNull returns why an aggregate can be NULL. Nothing is known of a user's own, which may have an initial value.
func (d *Deriver) aggregateNull(s *scope, n *nodetree.Node) *Null {
	const hypothetical = "h" // the aggkind of rank() WITHIN GROUP and the like
	name, filter := d.catalog.BuiltinName(n.Callee()), n.Child("aggfilter")
	if name == "" || name == "count" || name == "regr_count" || n.Text("aggkind") == hypothetical {
		return nil
	}
	owner := s.up(n.Int("agglevelsup"))
	countsRows := func(count *nodetree.Node) bool { return filter == nil || filter.Equal(count.Child("aggfilter")) }
	countsValues := func(count *nodetree.Node) bool { return countsRows(count) && aggregated(n).Equal(aggregated(count)) }
	// A row that count has counted has a value for its argument, which can show that it has one for this aggregate too.
	hasValue := func(count *nodetree.Node) bool {
		return owner == s && countsRows(count) && aggregated(count) != nil &&
			d.exprNull(d.where(d.inputScope(s, n), d.assumeNotNull, aggregated(count)), aggregated(n)) == nil
	}
	isSameRows := func(query *nodetree.Node) bool { return readsSameRows(query, owner.query) }
	switch {
	case owner.knowsOf(positive, countsValues), owner.knowsOf(positive, hasValue):
		return sampleNull(s, name)
	case owner.knowsOf(positive, countsRows):
	case filter == nil && owner.outer != nil && owner.outer.knowsOf(hasRows, isSameRows):
	case filter != nil, mayGroupNoRows(owner.query) && d.findRow(owner.start, owner.query.Child("jointree"), nil, nil) != nil:
		return noRows(s, name)
	}
	return d.inputNull(s, n, name)
}

// readsSameRows reports whether the rows of one query are those that another aggregates. It compares only queries on tables and views.
func readsSameRows(plain, grouped *nodetree.Node) bool {
	isSame := func(a, b *nodetree.Node) bool {
		if a.Int("rtekind") == nodetree.RTEJoin {
			return b.Int("rtekind") == nodetree.RTEJoin
		}
		return a.Int("rtekind") == nodetree.RTERelation && a.OID("relid") == b.OID("relid") && a.Bool("inh") == b.Bool("inh") &&
			a.Child("tablesample") == nil && b.Child("tablesample") == nil
	}
	return !isGrouped(plain) && plain.Child("jointree").Equal(grouped.Child("jointree")) && slices.EqualFunc(plain.List("rtable"), grouped.List("rtable"), isSame)
}

// windowNull returns why a window function can be NULL.
func (d *Deriver) windowNull(s *scope, n *nodetree.Node) *Null {
	// These bits of frameOptions let a frame leave out the current row.
	const endsBefore, startsAfter, excludesRow, excludesGroup = 0x1000, 0x2000, 0x8000, 0x10000
	name, args := d.catalog.BuiltinName(n.Callee()), n.List("args")
	switch name {
	case "", "count", "regr_count", "row_number", "rank", "dense_rank", "percent_rank", "cume_dist", "ntile":
		return nil
	case "lag", "lead", "nth_value":
		if len(args) < 3 {
			return nullBecause(useCoalesce, "%s() in %s may find no row", name, s.name)
		}
		return d.anyNull(s.result, args)
	}
	for _, window := range s.query.List("windowClause") {
		mayBeEmpty := window.Int("frameOptions")&(endsBefore|startsAfter|excludesRow|excludesGroup) != 0
		if window.Int("winref") == n.Int("winref") && (mayBeEmpty || n.Child("aggfilter") != nil) {
			return noRows(s, name)
		}
	}
	return d.inputNull(s, n, name)
}

// inputNull returns why an aggregate that has rows can be NULL. Most skip NULL, and so may be left with nothing.
func (d *Deriver) inputNull(s *scope, n *nodetree.Node, name string) *Null {
	if buildsArray(name) || buildsObject(name) {
		return nil
	}
	return cmp.Or(d.exprNull(d.inputScope(s, n), aggregated(n)), sampleNull(s, name))
}

func sampleNull(s *scope, name string) *Null {
	switch name {
	case "stddev", "stddev_samp", "variance", "var_samp", "covar_samp", "corr":
		return nullBecause(useCoalesce, "%s() in %s is NULL for a single row", name, s.name)
	}
	return nil
}

func noRows(s *scope, name string) *Null {
	null := nullBecause("wrap the aggregate in coalesce", "%s() in %s is NULL when there are no rows to aggregate", name, s.name)
	null.NoRows = true
	return null
}
