package shape

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// Null says why a value can be null. A nil *Null means that the definitions show no way for that to happen.
type Null struct {
	Reason string // a clause to follow "because"
	Fix    string // a change to the SQL that would prevent it
	// NoRows is set if the value is an aggregate over no rows.
	NoRows bool

	noMatch bool // an outer join or a subquery finds no row
}

const useCoalesce = "give it a default with coalesce"

func nullBecause(fix, format string, args ...any) *Null {
	return &Null{Reason: fmt.Sprintf(format, args...), Fix: fix}
}

// ColumnNull returns why a column can be NULL, or JSON's null.
func (d *Deriver) ColumnNull(rel *catalog.Relation, name string) *Null {
	column := rel.Column(name)
	if column == nil {
		return nil
	}
	d.newUnions = 0
	return cmp.Or(d.relationNull(rel, column), d.relationColumn(rel, *column).null)
}

func (d *Deriver) relationNull(rel *catalog.Relation, column *catalog.Column) *Null {
	switch {
	case rel.IsView():
		return d.outputNull(d.viewScope(rel), column.Number)
	case column == nil || rel.NeverNull(column) || column.Type.RejectsNull() || checksNotNull(rel, column):
		return nil
	}
	table := d.catalog.Short(&rel.Object)
	if column.NotNull {
		return nullBecause("validate the constraint, and add it to every table that inherits from "+table,
			"the NOT NULL constraint on %s.%s does not cover all rows", table, column.Name)
	}
	return nullBecause(fmt.Sprintf("add NOT NULL to %s.%s", table, column.Name), "the column %s.%s is nullable", table, column.Name)
}

// checksNotNull reports whether a table has a validated constraint such as CHECK (column IS NOT NULL).
func checksNotNull(table *catalog.Relation, column *catalog.Column) bool {
	isTest := func(n *nodetree.Node) bool {
		arg := n.Child("arg")
		return n.Tag() == "NULLTEST" && !testsForNull(n) && arg.Tag() == "VAR" && arg.Int("varattno") == column.Number
	}
	return !table.HasInheritors() && slices.ContainsFunc(table.Constraints(), func(k *catalog.Constraint) bool {
		return k.Kind == catalog.CheckConstraint && k.Validated && slices.ContainsFunc(k.Expression.Root().Conjuncts(), isTest)
	})
}

// An output is a column of a query's result.
type output struct {
	*selection
	column int
}

// outputNull returns why a column of a query's result can be NULL.
//
// Where a recursive query reads the column that is being worked out, that is assumed not to be NULL, since a NULL has to start
// somewhere else. A result that rests on such an assumption is not remembered.
func (d *Deriver) outputNull(s *scope, column int) *Null {
	if s == nil {
		return nil
	}
	if null, ok := s.nulls[column]; ok {
		return null
	}
	key := output{s.selection, column}
	if d.pending[key] {
		d.assumed[key] = true
		return nil
	}
	d.pending[key] = true
	var null *Null
	if op := s.query.Child("setOperations"); op != nil {
		null = d.branchesNull(s, op, column)
	} else {
		null = d.exprNull(s.result, s.query.Output(column))
	}
	delete(d.pending, key)
	delete(d.assumed, key)
	if null != nil || len(d.assumed) == 0 {
		s.nulls[column] = null
	}
	return null
}

func (d *Deriver) branchesNull(s *scope, op *nodetree.Node, column int) *Null {
	if op.Tag() != "SETOPERATIONSTMT" {
		return d.outputNull(d.branch(s, op), column)
	}
	left, right := d.branchesNull(s, op.Child("larg"), column), d.branchesNull(s, op.Child("rarg"), column)
	switch {
	case op.Int("op") == nodetree.Union:
		return cmp.Or(left, right)
	case op.Int("op") == nodetree.Intersect && right == nil:
		return nil
	}
	return left
}

// exprNull returns why an expression can be SQL NULL.
func (d *Deriver) exprNull(s *scope, n *nodetree.Node) *Null {
	null := cmp.Or(s.rolledUp(n), d.nullByRule(s, n))
	if null != nil && s.knowsOf(exprNotNull, n.Equal) {
		return nil
	}
	return null
}

func (d *Deriver) nullByRule(s *scope, n *nodetree.Node) *Null {
	args := n.List("args")
	switch n.Tag() {
	case "CONST":
		if n.Bool("constisnull") {
			return nullBecause("give it a value there", "%s has a literal NULL for it", s.name)
		}
	case "PARAM":
		const external = 0 // ParamKind
		if i := n.Int("paramid") - 1; n.Int("paramkind") == external && i < len(s.args) {
			return s.args[i]
		}
	case "VAR":
		return d.variableNull(s.resolve(n))
	case "FUNCEXPR", "OPEXPR":
		return d.callNull(s, n)
	case "AGGREF":
		return d.aggregateNull(s, n)
	case "WINDOWFUNC":
		return d.windowNull(s, n)
	case "JSONCONSTRUCTOREXPR":
		return d.exprNull(s, n.Child("func"))
	case "SUBLINK":
		return d.sublinkNull(s, n)
	case "COALESCEEXPR", "MINMAXEXPR":
		return d.allNull(s, args)
	case "NULLIFEXPR":
		return nullBecause(useCoalesce, "%s builds it with NULLIF", s.name)
	case "CASEEXPR":
		return d.caseNull(s, n)
	case "BOOLEXPR":
		return d.logicNull(s, n)
	case "SCALARARRAYOPEXPR":
		return cmp.Or(d.anyNull(s, args), d.expr(s, args[1]).elemNull)
	case "SUBSCRIPTINGREF":
		return cmp.Or(d.anyNull(s, d.strictArgs(n)), d.expr(s, n.Child("refexpr")).elemNull)
	case "COERCETODOMAIN":
		if d.catalog.Type(typeOf(n)).RejectsNull() {
			return nil
		}
	}
	return d.anyNull(s, d.strictArgs(n))
}

// anyNull returns why one of the expressions can be NULL.
func (d *Deriver) anyNull(s *scope, exprs []*nodetree.Node) *Null {
	for _, n := range exprs {
		if null := d.exprNull(s, n); null != nil {
			return null
		}
	}
	return nil
}

// allNull returns why the last of the expressions can be NULL, if all of them can be at once.
func (d *Deriver) allNull(s *scope, exprs []*nodetree.Node) (null *Null) {
	for _, n := range exprs {
		null = d.exprNull(s, n)
		if null == nil {
			break
		}
		s = d.where(s, d.assumeNull, n)
	}
	return null
}

// caseBranches calls visit with each result of a CASE, and the scope in which that result is chosen.
func (d *Deriver) caseBranches(s *scope, n *nodetree.Node, visit func(*scope, *nodetree.Node)) {
	for _, when := range n.List("args") {
		visit(d.where(s, d.assumeTrue, when.Child("expr")), when.Child("result"))
		s = d.where(s, d.assumeNotTrue, when.Child("expr"))
	}
	visit(s, n.Child("defresult"))
}

func (d *Deriver) caseNull(s *scope, n *nodetree.Node) (null *Null) {
	d.caseBranches(s, n, func(s *scope, result *nodetree.Node) {
		isElse := result == n.Child("defresult")
		switch {
		case isElse && d.coversEnum(s, n):
		case isElse && result.Bool("constisnull"):
			null = cmp.Or(null, nullBecause("give the CASE an ELSE with a value", "a CASE in %s gives NULL if no condition holds", s.name))
		default:
			null = cmp.Or(null, d.exprNull(s, result))
		}
	})
	return null
}

// coversEnum reports whether a CASE compares a value of an enum, which cannot be NULL, with each of the enum's labels.
func (d *Deriver) coversEnum(s *scope, n *nodetree.Node) bool {
	subject := n.Child("arg")
	var labels []*nodetree.Node
	for _, when := range n.List("args") {
		test := when.Child("expr")
		if test.Tag() != "OPEXPR" || d.catalog.BuiltinName(test.Callee()) != "enum_eq" {
			continue
		}
		left, label := test.Child("args").Item(0), test.Child("args").Item(1)
		subject = cmp.Or(subject, left)
		isLabel := label.Tag() == "CONST" && !label.Bool("constisnull")
		if isLabel && (left.Tag() == "CASETESTEXPR" || left.Tag() == "VAR" && left.Equal(subject)) && !slices.ContainsFunc(labels, label.Equal) {
			labels = append(labels, label)
		}
	}
	if labels == nil {
		return false
	}
	enum := d.catalog.Type(typeOf(labels[0]))
	return enum != nil && len(labels) == len(enum.Labels) && d.exprNull(s, subject) == nil
}

// logicNull returns why AND, OR or NOT can be NULL. An operand matters only if those before it leave the result open.
func (d *Deriver) logicNull(s *scope, n *nodetree.Node) *Null {
	undecided := d.assumeNotTrue
	if n.Text("boolop") == "and" {
		undecided = d.assumeTrue
	}
	for _, arg := range n.List("args") {
		if null := d.exprNull(s, arg); null != nil {
			return null
		}
		s = d.where(s, undecided, arg)
	}
	return nil
}

func (d *Deriver) variableNull(s *scope, ref columnRef) *Null {
	switch {
	case s.known[fact{kind: notNull, query: s.query, columnRef: ref}]:
		return nil
	case !s.inRow && s.query.Child("groupingSets") != nil:
		return s.totalsNull()
	case s.alias(ref) != nil:
		return d.exprNull(s, s.alias(ref))
	case !s.known[s.about(matched, ref.source)] && s.query.OuterJoins(ref.source):
		return d.outerJoinNull(s, ref.source)
	}
	return d.columnNull(s, ref)
}

// columnNull returns why a column can be NULL in a real row of its entry in the range table.
func (d *Deriver) columnNull(s *scope, ref columnRef) *Null {
	if ref.column < 1 || s.known[fact{kind: notNull, query: s.query, columnRef: ref}] {
		return nil
	}
	if inner := d.refinedSource(s, ref.source); inner != nil {
		return d.outputNull(inner, ref.column)
	}
	source := s.query.RangeEntry(ref.source)
	switch source.Int("rtekind") {
	case nodetree.RTERelation:
		if rel := d.catalog.Relation(source.OID("relid")); rel != nil {
			return d.relationNull(rel, rel.ColumnByNumber(ref.column))
		}
	case nodetree.RTEValues:
		return d.anyNull(s.rows, valuesColumn(source, ref.column))
	case nodetree.RTEFunction:
		if ref.column == 1 {
			return d.exprNull(s.rows, source.Child("functions").Item(0).Child("funcexpr"))
		}
	}
	return nil
}

// rolledUp returns a reason if an expression is one of those that GROUPING SETS, ROLLUP or CUBE leave out of some groups.
func (s *scope) rolledUp(n *nodetree.Node) *Null {
	if s.inRow || s.query.Child("groupingSets") == nil || n.Tag() == "VAR" {
		return nil
	}
	for _, target := range s.query.List("targetList") {
		isKey := func(key *nodetree.Node) bool { return key.Int("tleSortGroupRef") == target.Int("ressortgroupref") }
		if slices.ContainsFunc(s.query.List("groupClause"), isKey) && n.Equal(target.Child("expr")) {
			return s.totalsNull()
		}
	}
	return nil
}

func (s *scope) totalsNull() *Null {
	return nullBecause(useCoalesce, "the grouping sets in %s have NULL for it in their totals", s.name)
}

func (d *Deriver) callNull(s *scope, n *nodetree.Node) *Null {
	if n.Bool("funcretset") {
		return nil // a NULL argument gives no rows
	}
	if null := d.anyNull(s, d.strictArgs(n)); null != nil {
		return null
	}
	if body := d.bodyScope(s, n); body != nil {
		return d.firstRowNull(body, "the query in "+body.name)
	}
	switch {
	case d.catalog.BuiltinName(n.Callee()) == "array_cat":
		return d.allNull(s, n.List("args"))
	case !d.isJSON(typeOf(argument(n, 0))) || d.isJSON(typeOf(n)):
	case typeOf(n) == pgtype.TextOID:
		return d.extract(s, n).null
	case d.isStrict(n):
		return d.expr(s, argument(n, 0)).null // such as the cast in (data->'n')::int
	}
	return nil
}

func (d *Deriver) sublinkNull(s *scope, n *nodetree.Node) *Null {
	switch n.Int("subLinkType") {
	case nodetree.ExistsSublink, nodetree.ArraySublink:
		return nil
	case nodetree.ScalarSublink:
		return d.firstRowNull(d.enter(s, n.Child("subselect")), "a scalar subquery in "+s.name)
	}
	return cmp.Or(d.exprNull(s, n.Child("testexpr")), d.outputNull(d.enter(s, n.Child("subselect")), 1))
}

// firstRowNull returns why a query that is used as a value can be NULL. what names the query.
func (d *Deriver) firstRowNull(s *scope, what string) *Null {
	if why := d.findOutput(s, nil); why != nil {
		return noMatch(what, why)
	}
	return d.outputNull(s, 1)
}

// outerJoinNull returns why an outer join can fill an entry of the range table with nulls.
func (d *Deriver) outerJoinNull(s *scope, item int) *Null {
	what := fmt.Sprintf("the outer join to %s in %s", s.query.RangeEntry(item).Child("eref").Text("aliasname"), s.name)
	has := func(from *nodetree.Node) bool { return slices.Contains(from.FromItems(), item) }
	from := s.query.Child("jointree").List("fromlist")
	for join := from[slices.IndexFunc(from, has)]; join.Tag() == "JOINEXPR"; {
		side := join.Child("larg")
		if !has(side) {
			side = join.Child("rarg")
		}
		if join.FillsWithNulls(side) && !s.anyMatched(side) && join.Int("jointype") != nodetree.FullJoin {
			why := cmp.Or(d.findRow(s, side, join.Child("quals"), nil), unproved)
			null := noMatch(what, why)
			if why == unproved && s.known[fact{kind: collecting, query: s.query}] {
				null.Fix = fmt.Sprintf("add FILTER (WHERE %s IS NOT NULL) to the aggregate and wrap that in coalesce(…, '[]')", d.witness(s, item))
			}
			return null
		}
		join = side
	}
	return noMatch(what, unproved)
}

// witness returns, as SQL, what is NULL only if an outer join has found no row for an entry of the range table. That is its first
// column that cannot be NULL, or else the text of the whole row.
func (d *Deriver) witness(s *scope, item int) string {
	names := s.query.RangeEntry(item).Child("eref")
	if rel := d.catalog.Relation(s.query.RangeEntry(item).OID("relid")); rel != nil {
		for _, column := range rel.Columns() {
			if d.columnNull(s, columnRef{item, column.Number}) == nil {
				return names.Text("aliasname") + "." + column.Name
			}
		}
	}
	return names.Text("aliasname") + "::text"
}

// noMatch returns the reason that a join or a subquery, named by what, may find no row.
func noMatch(what string, why *Null) *Null {
	if why.noMatch {
		return why // the first link in a chain of joins is the one to fix
	}
	null := &Null{Reason: what + " may find no row", Fix: cmp.Or(why.Fix, useCoalesce), noMatch: true}
	if why != unproved {
		null.Reason += ": " + why.Reason
	}
	return null
}
