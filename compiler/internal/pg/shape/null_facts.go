package shape

import (
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// facts are what the conditions around an expression guarantee about the current row of each query.
type facts map[fact]bool

type fact struct {
	kind  factKind
	query *nodetree.Node
	columnRef
	expr *nodetree.Node
}

type factKind uint8

const (
	notNull     factKind = iota // the column is not NULL
	matched                     // the entry of the range table has a real row, and not the nulls of an outer join
	unmatched                   // it has the nulls of an outer join
	exprNotNull                 // the expression is not NULL
	positive                    // the expression, a call of count, is not zero
	hasRows                     // the expression, a subquery, has a row
	collecting                  // the current row is the input of an aggregate that builds an array or an object
)

func (s *scope) about(kind factKind, item int) fact {
	return fact{kind: kind, query: s.query, columnRef: columnRef{source: item}}
}

// knowsOf reports whether a fact of the kind holds for an expression that passes the test.
func (s *scope) knowsOf(kind factKind, test func(*nodetree.Node) bool) bool {
	for f := range s.known {
		if f.kind == kind && f.query == s.query && test(f.expr) {
			return true
		}
	}
	return false
}

func (s *scope) copy() *scope { return &scope{s.selection, maps.Clone(s.known), s.inRow} }

// An assumption adds to a scope the facts that follow from something about an expression, such as its being true.
type assumption func(*scope, *nodetree.Node)

// where returns a copy of s in which an assumption holds for an expression.
func (d *Deriver) where(s *scope, assume assumption, n *nodetree.Node) *scope {
	out := s.copy()
	assume(out, n)
	if len(out.known) > len(s.known) {
		d.followJoins(out)
	}
	return out
}

func (d *Deriver) assumeTrue(s *scope, n *nodetree.Node) {
	const isTrue, isFalse, isNotUnknown = 0, 2, 5 // BoolTestType
	arg := n.Child("arg")
	switch {
	case n == nil:
	case n.Text("boolop") == "and":
		for _, arg := range n.List("args") {
			d.assumeTrue(s, arg)
		}
	case n.Text("boolop") == "or":
		assumeOneOf(s, d.assumeTrue, n.List("args"))
	case n.Text("boolop") == "not":
		d.assumeNotTrue(s, n.Child("args").Item(0))
		d.assumeNotNull(s, n.Child("args").Item(0))
	case n.Tag() == "NULLTEST" && testsForNull(n):
		d.assumeNull(s, arg)
	case n.Tag() == "NULLTEST":
		d.assumeNotNull(s, arg)
	case n.Tag() == "BOOLEANTEST" && n.Int("booltesttype") == isTrue:
		d.assumeTrue(s, arg)
	case n.Tag() == "BOOLEANTEST" && slices.Contains([]int{isFalse, isNotUnknown}, n.Int("booltesttype")):
		d.assumeNotNull(s, arg)
	case n.Tag() == "SCALARARRAYOPEXPR" && n.Bool("useOr") && d.isStrict(n):
		d.assumeNotNull(s, n.Child("args").Item(0))
	case n.Tag() == "SUBLINK" && n.Int("subLinkType") == nodetree.ExistsSublink:
		s.known[fact{kind: hasRows, query: s.query, expr: n.Child("subselect")}] = true
	case n.Tag() == "SUBLINK" && n.Int("subLinkType") == nodetree.AnySublink:
		d.assumeTrue(s, n.Child("testexpr"))
	default:
		d.assumeCount(s, n, ">", "<>")
		d.assumeNotNull(s, n)
	}
}

// assumeNotTrue assumes that a condition is false or NULL, as it is in the later branches of a CASE.
func (d *Deriver) assumeNotTrue(s *scope, n *nodetree.Node) {
	switch {
	case n.Text("boolop") == "or":
		for _, arg := range n.List("args") {
			d.assumeNotTrue(s, arg)
		}
	case n.Text("boolop") == "not" && n.Child("args").Item(0).Tag() == "NULLTEST":
		d.assumeTrue(s, n.Child("args").Item(0))
	case n.Tag() == "NULLTEST" && testsForNull(n):
		d.assumeNotNull(s, n.Child("arg"))
	case n.Tag() == "NULLTEST":
		d.assumeNull(s, n.Child("arg"))
	default:
		d.assumeCount(s, n, "=")
	}
}

func testsForNull(test *nodetree.Node) bool { return test.Int("nulltesttype") == 0 }

// assumeOneOf adds the facts that follow whichever of the expressions the assumption holds for.
func assumeOneOf(s *scope, assume assumption, exprs []*nodetree.Node) {
	var common facts
	for _, n := range exprs {
		one := s.copy()
		assume(one, n)
		if common == nil {
			common = one.known
		}
		maps.DeleteFunc(common, func(f fact, _ bool) bool { return !one.known[f] })
	}
	maps.Copy(s.known, common)
}

// assumeCount records that a count is not zero, if n compares it with zero by one of the operators.
func (d *Deriver) assumeCount(s *scope, n *nodetree.Node, operators ...string) {
	count, zero := n.Child("args").Item(0), n.Child("args").Item(1)
	isCount := count.Tag() == "AGGREF" && count.Int("agglevelsup") == 0 && d.catalog.BuiltinName(count.Callee()) == "count"
	isZero := zero.Tag() == "CONST" && !zero.Bool("constisnull") && !zero.IsTrue()
	if n.Tag() != "OPEXPR" || !isCount || !isZero {
		return
	}
	operator := d.catalog.Operator(n.OID("opno"))
	if operator != nil && slices.Contains(operators, operator.Name) {
		s.known[fact{kind: positive, query: s.query, expr: count}] = true
	}
}

func (d *Deriver) assumeNotNull(s *scope, n *nodetree.Node) {
	if n.Tag() != "VAR" {
		s.known[fact{kind: exprNotNull, query: s.query, expr: n}] = true
		for _, arg := range d.strictArgs(n) {
			d.assumeNotNull(s, arg)
		}
		return
	}
	s, ref := s.resolve(n)
	if ref.column != 0 {
		s.known[fact{kind: notNull, query: s.query, columnRef: ref}] = true
	}
	if alias := s.alias(ref); alias != nil {
		d.assumeNotNull(s, alias)
	} else {
		s.known[s.about(matched, ref.source)] = true
	}
}

// assumeNull learns that an outer join has found no row, from a column that has no other way to be NULL.
func (d *Deriver) assumeNull(s *scope, n *nodetree.Node) {
	switch n.Tag() {
	case "COALESCEEXPR":
		for _, arg := range n.List("args") {
			d.assumeNull(s, arg)
		}
	case "RELABELTYPE":
		d.assumeNull(s, n.Child("arg"))
	case "VAR":
		s, ref := s.resolve(n)
		switch {
		case !s.inRow || ref.column == 0:
		case s.alias(ref) != nil:
			d.assumeNull(s, s.alias(ref))
		case s.query.OuterJoins(ref.source) && d.columnNull(s, ref) == nil:
			s.known[s.about(unmatched, ref.source)] = true
		}
	}
}

// strictArgs returns the operands of an expression for which NULL makes the result NULL.
func (d *Deriver) strictArgs(n *nodetree.Node) []*nodetree.Node {
	switch n.Tag() {
	case "RELABELTYPE", "COERCEVIAIO", "COERCETODOMAIN", "ARRAYCOERCEEXPR", "CONVERTROWTYPEEXPR", "COLLATEEXPR", "FIELDSELECT", "NAMEDARGEXPR":
		return []*nodetree.Node{n.Child("arg")}
	case "SUBSCRIPTINGREF":
		return append([]*nodetree.Node{n.Child("refexpr")}, n.List("refupperindexpr")...)
	case "FUNCEXPR", "OPEXPR":
		if d.isStrict(n) {
			return n.List("args")
		}
		if slices.Contains(strictInFirst, d.catalog.BuiltinName(n.Callee())) {
			return []*nodetree.Node{argument(n, 0)}
		}
	}
	return nil
}

// strictInFirst lists the functions that are not STRICT, but return NULL if their first argument is NULL.
var strictInFirst = []string{"array_position", "array_positions", "array_remove", "array_replace", "array_to_string", "concat_ws",
	"format", "jsonb_set_lax", "string_to_array"}

func (d *Deriver) isStrict(call *nodetree.Node) bool {
	f := d.catalog.Function(call.Callee())
	return f != nil && f.Strict
}

// resolve returns the column that a VAR refers to, and the scope of the query that has it.
func (s *scope) resolve(n *nodetree.Node) (*scope, columnRef) {
	return s.up(n.Int("varlevelsup")), columnRef{n.Int("varno"), n.Int("varattno")}
}

// alias returns the expression behind a column of a join or of GROUP BY, or nil for any other column.
func (s *scope) alias(ref columnRef) *nodetree.Node {
	source := s.query.RangeEntry(ref.source)
	switch source.Int("rtekind") {
	case nodetree.RTEJoin:
		return source.Child("joinaliasvars").Item(ref.column - 1)
	case nodetree.RTEGroup:
		return source.Child("groupexprs").Item(ref.column - 1)
	}
	return nil
}

// followJoins adds to s what follows from the FROM and WHERE clauses: which entries have a row, and which conditions hold.
// One fact can lead to another, so it repeats until it learns nothing new.
func (d *Deriver) followJoins(s *scope) {
	for known := -1; s.inRow && known < len(s.known); {
		known = len(s.known)
		d.assumeMatched(s, s.query.Child("jointree"))
	}
}

// assumeMatched assumes that a part of the FROM clause has a row.
func (d *Deriver) assumeMatched(s *scope, n *nodetree.Node) {
	switch n.Tag() {
	case "RANGETBLREF":
		s.known[s.about(matched, n.Int("rtindex"))] = true
	case "FROMEXPR":
		d.assumeTrue(s, n.Child("quals"))
		for _, item := range n.List("fromlist") {
			d.assumeMatched(s, item)
		}
	case "JOINEXPR":
		sides := []*nodetree.Node{n.Child("larg"), n.Child("rarg")}
		if n.Int("jointype") == nodetree.RightJoin {
			slices.Reverse(sides)
		}
		both := true
		for i, side := range sides {
			if d.sideMatches(s, n, side, sides[1-i]) {
				d.assumeMatched(s, side)
			} else {
				both = false
			}
		}
		if both {
			d.assumeTrue(s, n.Child("quals"))
		}
	}
}

// sideMatches reports whether one side of a join is sure to have a row, if the join has.
func (d *Deriver) sideMatches(s *scope, join, side, other *nodetree.Node) bool {
	switch {
	case !join.FillsWithNulls(side) || s.anyMatched(side):
		return true
	case join.Int("jointype") == nodetree.FullJoin:
		return !slices.ContainsFunc(other.FromItems(), func(item int) bool { return !s.known[s.about(unmatched, item)] })
	}
	return d.findRow(s, side, join.Child("quals"), nil) == nil
}

func (s *scope) anyMatched(from *nodetree.Node) bool {
	return slices.ContainsFunc(from.FromItems(), func(item int) bool { return s.known[s.about(matched, item)] })
}
