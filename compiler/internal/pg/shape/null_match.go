package shape

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/unique"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// This file proves that a join, a subquery or a relationship finds a row. The proof is a foreign key: the value that is looked for
// comes from the referring column, and nothing on the way to the referenced table can leave the row out. Each function returns nil
// if it has a proof, and otherwise what stands in the way.

var (
	unproved     = &Null{Reason: "no foreign key guarantees one"}
	hasCondition = &Null{Reason: "a condition other than a foreign key's can leave the row out"}
)

// An origin is the column of a table that a value is copied from. Its table is nil if there is no such column.
type origin struct {
	table  *catalog.Relation
	column int
	row    string        // equal for values from the same row
	reader *catalog.Role // as in definition
}

// A want is a value that a column must have.
type want struct {
	column int
	origin
}

// A placed is an expression and its scope. A column of a whole row has no expression, and is given by ref.
type placed struct {
	scope *scope
	expr  *nodetree.Node
	ref   columnRef
}

func (s *scope) place(expr *nodetree.Node) placed { return placed{scope: s, expr: expr} }

func (s *scope) output(column int) placed { return s.place(s.query.Output(column)) }

// column returns the column that an expression copies, and the scope of the query that has it.
func (p placed) column() (s *scope, ref columnRef, ok bool) {
	if p.expr == nil {
		return p.scope, p.ref, p.ref.column > 0
	}
	n := unique.StripLosslessCasts(p.expr)
	if n.Tag() != "VAR" {
		return nil, ref, false
	}
	s, ref = p.scope.resolve(n)
	if alias := s.alias(ref); alias != nil {
		return s.place(alias).column()
	}
	return s, ref, ref.column > 0
}

// originOf follows an expression down through views and subqueries. It stops at a materialized view, whose values may be stale.
func (d *Deriver) originOf(p placed) origin {
	const maxDepth = 100 // views can form a cycle
	var row string
	for range maxDepth {
		s, ref, ok := p.column()
		if !ok {
			break
		}
		row += fmt.Sprintf("%p.%d ", s.query, ref.source)
		rel := d.catalog.Relation(s.query.RangeEntry(ref.source).OID("relid"))
		if rel != nil && rel.Kind != catalog.View {
			return origin{rel, ref.column, row, s.reader}
		}
		inner := d.sourceScope(s, ref.source)
		if inner == nil || inner.query.Child("setOperations") != nil {
			break
		}
		p = inner.output(ref.column)
	}
	return origin{}
}

// findOutput proves that a query has a row whose outputs have the wanted values.
func (d *Deriver) findOutput(s *scope, wants []want) *Null {
	var key strings.Builder
	for _, w := range wants {
		fmt.Fprintf(&key, "%d %p %d %s %p;", w.column, w.table, w.origin.column, w.row, w.reader)
	}
	if _, ok := s.lookups[key.String()]; !ok {
		s.lookups[key.String()] = unproved // in case the query refers to itself
		s.lookups[key.String()] = d.findInQuery(s, wants)
	}
	return s.lookups[key.String()]
}

func (d *Deriver) findInQuery(s *scope, wants []want) *Null {
	query := s.query
	if op := query.Child("setOperations"); op != nil && keepsRows(query, wants != nil) {
		return d.findInBranches(s, op, wants)
	}
	exprs := map[placed][]origin{}
	for _, w := range wants {
		exprs[s.output(w.column)] = append(exprs[s.output(w.column)], w.origin)
	}
	return d.findSelected(s, exprs)
}

// findSelected proves that a query has a row in which each expression has the values from its origins.
func (d *Deriver) findSelected(s *scope, exprs map[placed][]origin) *Null {
	if !keepsRows(s.query, len(exprs) > 0) {
		return hasCondition
	}
	if len(exprs) == 0 && mayGroupNoRows(s.query) {
		return nil
	}
	wants := map[int][]want{}
	for expr, origins := range exprs {
		owner, ref, ok := expr.column()
		if !ok || owner.query != s.query {
			return unproved
		}
		for _, o := range origins {
			wants[ref.source] = append(wants[ref.source], want{ref.column, o})
		}
	}
	return d.findRow(s.start, s.query.Child("jointree"), nil, wants)
}

// keepsRows reports whether the clauses after WHERE leave some row. If all is set, they must leave every row or group.
func keepsRows(query *nodetree.Node, all bool) bool {
	limit := unique.StripLosslessCasts(query.Child("limitCount"))
	if limit.Tag() == "FUNCEXPR" && limit.Int("funcformat") != 0 {
		limit = limit.Child("args").Item(0) // the cast of a constant to bigint
	}
	switch {
	case query.Child("havingQual") != nil, query.Child("groupingSets") != nil, query.Child("limitOffset") != nil, query.Bool("hasTargetSRFs"):
		return false
	case all:
		return limit == nil && !query.Bool("hasDistinctOn")
	}
	return limit == nil || limit.IsTrue() // a constant other than zero
}

func (d *Deriver) findInBranches(s *scope, op *nodetree.Node, wants []want) *Null {
	switch {
	case op.Tag() != "SETOPERATIONSTMT":
		return d.findOutput(d.branch(s, op), wants)
	case op.Int("op") != nodetree.Union:
		return hasCondition
	case d.findInBranches(s, op.Child("rarg"), wants) == nil:
		return nil
	}
	return d.findInBranches(s, op.Child("larg"), wants)
}

// A link is an equality between a column of an entry in the range table and another column.
type link struct {
	columnRef
	other placed
}

// findRow proves that a part of a FROM clause has a row that meets a condition, and has the wanted values in each entry. It finds
// the rows of the entries one at a time, each by its links to what is outside or already found.
func (d *Deriver) findRow(s *scope, from, condition *nodetree.Node, wants map[int][]want) *Null {
	pending, conditions, ok := required(from)
	if !ok {
		return unproved
	}
	for item := range wants {
		if !slices.Contains(pending, item) {
			return unproved
		}
	}
	links, ok := d.links(s, append(conditions, condition.Conjuncts()...), from.FromItems(), pending)
	if !ok {
		return hasCondition
	}
	found := s.copy()
	for len(pending) > 0 {
		var obstacle *Null
		next := slices.IndexFunc(pending, func(item int) bool {
			why := d.findLinked(found, item, links, pending, wants[item])
			if obstacle == nil || obstacle == unproved {
				obstacle = why
			}
			return why == nil
		})
		if next < 0 {
			return obstacle
		}
		found.known[s.about(matched, pending[next])] = true
		pending = slices.Delete(pending, next, next+1)
	}
	return nil
}

// required returns the entries that must have a row for a part of a FROM clause to have one, and the conditions that must hold.
// It returns false for a full join.
func required(from *nodetree.Node) (items []int, conditions []*nodetree.Node, ok bool) {
	parts := from.List("fromlist")
	switch {
	case from.Tag() == "RANGETBLREF":
		return from.FromItems(), nil, true
	case from.Tag() == "JOINEXPR":
		parts = slices.DeleteFunc([]*nodetree.Node{from.Child("larg"), from.Child("rarg")}, from.FillsWithNulls)
		if len(parts) == 0 {
			return nil, nil, false
		}
	}
	if from.Int("jointype") == nodetree.InnerJoin {
		conditions = from.Child("quals").Conjuncts()
	}
	for _, part := range parts {
		partItems, partConditions, ok := required(part)
		if !ok {
			return nil, nil, false
		}
		items, conditions = append(items, partItems...), append(conditions, partConditions...)
	}
	return items, conditions, true
}

// links turns conditions into links of the required entries. It returns false unless each is an equality between columns of two
// entries, of which one is required and the other is either required or not among all.
func (d *Deriver) links(s *scope, conditions []*nodetree.Node, all, required []int) (links []link, ok bool) {
	for _, condition := range conditions {
		if condition == nil || condition.IsTrue() {
			continue
		}
		if !unique.IsEquality(d.catalog, condition) {
			return nil, false
		}
		sides, before := condition.List("args"), len(links)
		for i, side := range sides {
			owner, ref, ok := s.place(side).column()
			isInside := ok && owner.query == s.query && slices.Contains(all, ref.source)
			if !ok || isInside && !slices.Contains(required, ref.source) {
				return nil, false
			}
			if isInside {
				links = append(links, link{ref, s.place(sides[1-i])})
			}
		}
		added := links[before:]
		if len(added) == 0 || len(added) == 2 && added[0].source == added[1].source {
			return nil, false
		}
	}
	return links, true
}

// findLinked proves that an entry has a row with the wanted values, and with those that link it to anything that is not pending.
func (d *Deriver) findLinked(s *scope, item int, links []link, pending []int, wants []want) *Null {
	wants = slices.Clone(wants)
	var null *Null
	for _, l := range links {
		owner, ref, _ := l.other.column()
		if l.source == item && (owner.query != s.query || !slices.Contains(pending, ref.source)) {
			wants = append(wants, want{l.column, d.originOf(l.other)})
			null = cmp.Or(null, d.exprNull(s, l.other.expr))
		}
	}
	slices.SortStableFunc(wants, func(a, b want) int { return a.column - b.column })
	return cmp.Or(d.findInEntry(s, item, wants), null)
}

func (d *Deriver) findInEntry(s *scope, item int, wants []want) *Null {
	entry := s.query.RangeEntry(item)
	rel := d.catalog.Relation(entry.OID("relid"))
	switch {
	case entry.Int("rtekind") == nodetree.RTEValues && wants == nil:
		return nil
	case entry.Int("rtekind") == nodetree.RTEFunction && wants == nil && !entry.Child("functions").Item(0).Child("funcexpr").Bool("funcretset"):
		return nil
	case entry.Child("tablesample") != nil, rel != nil && rel.Children != nil && !entry.Bool("inh"):
		return hasCondition
	case rel != nil && rel.Kind != catalog.View:
		return d.findInTable(rel, s.reader, wants)
	}
	if inner := d.sourceScope(s, item); inner != nil {
		return d.findOutput(inner, wants)
	}
	return unproved
}

// findInTable proves that a table has a row with the wanted values, and that reader can see it. The values must come from one row,
// which is either the wanted row itself or refers to it.
func (d *Deriver) findInTable(table *catalog.Relation, reader *catalog.Role, wants []want) *Null {
	if wants == nil || slices.ContainsFunc(wants, func(w want) bool { return w.table == nil || w.row != wants[0].row }) {
		return unproved
	}
	from := wants[0].origin
	keys := from.table.ForeignKeys()
	if from.table == table {
		keys = append([]*catalog.ForeignKey{identityKey(table)}, keys...)
	}
	obstacle := unproved
	for _, key := range keys {
		isPair := func(w want) bool {
			i := slices.Index(key.Columns, w.origin.column)
			return i >= 0 && key.TargetColumns[i] == w.column
		}
		if key.Target != table || key.Period || key.Derived && table.IsPartition || slices.ContainsFunc(wants, func(w want) bool { return !isPair(w) }) {
			continue
		}
		obstacle = d.keyObstacle(key, from, reader, wants, key == keys[0] && from.table == table)
		if obstacle == nil {
			break
		}
	}
	return obstacle
}

// identityKey returns a foreign key by which each row of a table refers to itself.
func identityKey(table *catalog.Relation) *catalog.ForeignKey {
	key := &catalog.ForeignKey{Target: table, Validated: true}
	for _, c := range table.Columns() {
		key.Columns = append(key.Columns, c.Number)
	}
	key.TargetColumns = key.Columns
	return key
}

// keyObstacle returns why a foreign key on the wanted values does not guarantee a row that reader can see.
func (d *Deriver) keyObstacle(key *catalog.ForeignKey, from origin, reader *catalog.Role, wants []want, isIdentity bool) *Null {
	name := fmt.Sprintf("the foreign key (%s) of %s", strings.Join(from.table.ColumnNames(key.Columns), ", "), d.catalog.Short(&from.table.Object))
	switch {
	case !key.Validated:
		return nullBecause("validate the foreign key", "%s is not validated", name)
	case from.table.HasInheritors() && !isIdentity:
		return nullBecause("", "%s does not cover the tables that inherit from it", name)
	}
	// A key with NULL in any of its columns is not checked, so that also matters in the columns that are not compared.
	for _, number := range key.Columns {
		isCompared := slices.ContainsFunc(wants, func(w want) bool { return w.origin.column == number })
		if null := d.relationNull(from.table, from.table.ColumnByNumber(number)); null != nil && !isCompared && !isIdentity {
			return null
		}
	}
	for _, caller := range d.catalog.Readers() {
		childReader, parentReader := cmp.Or(from.reader, caller), cmp.Or(reader, caller)
		sameRowAndRole := isIdentity && childReader == parentReader
		if !sameRowAndRole && inspect.HidesReferencedRow(from.table, key, childReader, parentReader) {
			return nullBecause("give both tables the same policy, on columns of the foreign key",
				"the row-level security of %s can hide it", d.catalog.Short(&key.Target.Object))
		}
	}
	return nil
}
