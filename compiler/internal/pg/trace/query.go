package trace

import (
	"regexp"
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
)

// This file expands queries, and builds the graph of equal columns.

// A scope is one expansion of a SELECT. A view that is used twice has two.
type scope struct {
	query    *nodetree.Node
	outer    *scope
	view     *catalog.Relation       // the view whose definition has the query
	items    map[int]item            // by their index in the range table
	followed map[demand]bool         // the outputs whose expressions have been followed
	ctes     map[*nodetree.Node]bool // the recursive WITH queries that have been expanded
}

// An item is something in FROM: a use of a table, or the scope of a view or a subquery. With neither, it is a function or VALUES.
type item struct {
	use      *use
	scope    *scope
	relation *catalog.Relation // the table or view, if the item names one
}

// A vertex is a column of a use, or an output of a scope. Columns count from 1, as in the parse tree.
type vertex struct {
	use    *use
	scope  *scope
	column int
}

func (it item) vertex(column int) vertex { return vertex{it.use, it.scope, column} }

func (w *walk) addEdge(from, to vertex) { w.edges[from] = append(w.edges[from], to) }

// source follows the columns that the runtime reads of a type's source.
func (w *walk) source(typ *artifact.Type) {
	rel, served := w.sources[typ], typ.Source.Columns()
	top := w.open(rel, nil)
	w.typ, w.top = typ, top
	for _, column := range rel.Columns() {
		switch {
		case column.Name == "data" && typ.Source.Data != "":
			w.need(top, column.Number, destination{typ: typ})
		case slices.Contains(served, column.Name):
			w.need(top, column.Number, destination{})
			if column.Name == typ.Source.Key.Column {
				w.markID(top, column.Number)
			}
		}
	}
}

// markID makes a column of the source the end of all routes, and finds the column of a table that it is copied from.
func (w *walk) markID(top item, number int) {
	w.id = append(w.id, top.vertex(number))
	w.idOrigin = w.origin(top.vertex(number))
	if top.scope == nil || w.projection != nil || !separatesRows(top.scope.query, number) {
		return
	}
	// Triggers record ids as text. So if the id is a column cast to text, a route may as well end at that column.
	cast := top.scope.query.Output(number)
	if cast.Tag() == "COERCEVIAIO" && cast.OID("resulttype") == pgtype.TextOID {
		if v, ok := w.vertex(top.scope, cast.Child("arg")); ok {
			w.id = append(w.id, v)
		}
	}
}

// origin returns the column of a table that an output is copied from. The result has no use if there is no such column.
func (w *walk) origin(v vertex) vertex {
	for v.scope != nil && v.scope.query.Child("setOperations") == nil {
		v, _ = w.vertex(v.scope, v.scope.query.Output(v.column))
	}
	return v
}

// open expands a view, or records a use of a table and follows its policies. namedBy is the view whose query names rel.
func (w *walk) open(rel, namedBy *catalog.Relation) item {
	if rel == nil {
		return item{}
	}
	if query := viewQuery(rel); query != nil {
		if w.projection != nil && !slices.Contains(w.projection.Views, rel) {
			w.projection.Views = append(w.projection.Views, rel)
		}
		return item{scope: w.expand(query, &scope{view: rel}), relation: rel}
	}
	it := item{use: w.use(rel), relation: rel}
	it.use.view = namedBy
	if w.projection != nil {
		return it
	}
	for _, condition := range readConditions(rel) {
		// The tables that a policy names are read as the same role as its own.
		w.expr(&scope{view: namedBy, items: map[int]item{1: it}}, condition, destination{})
	}
	return it
}

// expand follows everything that decides which rows a query returns, and connects its outputs to the columns that they copy.
// The expressions of the other outputs are followed later, and only if they are needed.
func (w *walk) expand(query *nodetree.Node, outer *scope) *scope {
	s := &scope{query: query, outer: outer, view: outer.view, items: map[int]item{}, followed: map[demand]bool{}, ctes: map[*nodetree.Node]bool{}}
	w.budget--
	if w.budget < 0 {
		s.query = nil
		return s
	}
	w.join(s, query.Child("jointree"))
	for _, clause := range []string{"havingQual", "limitCount", "limitOffset", "windowClause"} {
		w.expr(s, query.Child(clause), destination{})
	}
	branches, isUnionAll := w.branches(s, query.Child("setOperations"))
	for i, target := range query.List("targetList") {
		number, expr := i+1, target.Child("expr")
		sortsOrGroups := target.Bool("resjunk") || target.Int("ressortgroupref") != 0
		if sortsOrGroups || query.Bool("hasTargetSRFs") || !isUnionAll {
			w.output(s, number, destination{})
		}
		out := vertex{scope: s, column: number}
		inputs := []vertex{}
		for _, branch := range branches {
			inputs = append(inputs, branch.vertex(number))
		}
		in, isColumn := w.vertex(s, expr)
		if isColumn && branches == nil && localItem(expr) != 0 {
			inputs = append(inputs, in)
			w.addEdge(out, in)
		}
		if separatesRows(query, number) {
			for _, in := range inputs {
				w.addEdge(in, out)
			}
		}
	}
	return s
}

// separatesRows reports whether a changed row can only affect result rows that have the same value in one output. Only then does
// a route lead out through that output. Under LIMIT no output qualifies. Under DISTINCT ON or a window function, one does if the
// rows are partitioned by it. GROUP BY is no obstacle, since a grouped column is the same for the whole group.
func separatesRows(query *nodetree.Node, number int) bool {
	if query.Child("limitCount") != nil || query.Child("limitOffset") != nil || query.Child("groupingSets") != nil {
		return false
	}
	reference := query.Child("targetList").Item(number - 1).Int("ressortgroupref")
	isIn := func(clause []*nodetree.Node) bool {
		return slices.ContainsFunc(clause, func(key *nodetree.Node) bool { return key.Int("tleSortGroupRef") == reference })
	}
	if query.Bool("hasDistinctOn") && !isIn(query.List("distinctClause")) {
		return false
	}
	return !slices.ContainsFunc(query.List("windowClause"), func(window *nodetree.Node) bool { return !isIn(window.List("partitionClause")) })
}

// branches returns the queries under a set operation. isUnionAll is false if the operation compares rows anywhere, in which case
// every column decides which rows it returns.
func (w *walk) branches(s *scope, op *nodetree.Node) (items []item, isUnionAll bool) {
	const union = 1 // SetOperation
	switch op.Tag() {
	case "SETOPERATIONSTMT":
		left, leftIsAll := w.branches(s, op.Child("larg"))
		right, rightIsAll := w.branches(s, op.Child("rarg"))
		return append(left, right...), leftIsAll && rightIsAll && op.Int("op") == union && op.Bool("all")
	case "RANGETBLREF":
		return []item{w.item(s, op.Int("rtindex"))}, true
	}
	return nil, true
}

// join follows FROM and WHERE, or a part of them, and returns the indexes of the items under n.
func (w *walk) join(s *scope, n *nodetree.Node) (items []int) {
	var filtered []int // the items whose rows contribute only where n's condition holds
	switch n.Tag() {
	case "RANGETBLREF":
		w.item(s, n.Int("rtindex"))
		return []int{n.Int("rtindex")}
	case "FROMEXPR":
		for _, child := range n.List("fromlist") {
			items = append(items, w.join(s, child)...)
		}
		filtered = items
	case "JOINEXPR":
		left, right := w.join(s, n.Child("larg")), w.join(s, n.Child("rarg"))
		items = slices.Concat(left, right, []int{n.Int("rtindex")})
		switch n.Int("jointype") {
		case nodetree.InnerJoin:
			filtered = items
		case nodetree.LeftJoin:
			filtered = right
		case nodetree.RightJoin:
			filtered = left
		}
	}
	w.expr(s, n.Child("quals"), destination{})
	if n.Child("quals") != nil {
		w.clauses = append(w.clauses, clause{s, n.Child("quals"), filtered})
	}
	for _, condition := range n.Child("quals").Conjuncts() {
		w.addEquality(s, condition, filtered)
	}
	return items
}

// equality matches the functions behind those = operators that mean the same in a trigger as in the view, whatever the search path.
var equality = regexp.MustCompile(`^(int[248]+eq|uuid_eq|texteq)$`)

// sameTypeEquality matches the further functions that a projection accepts between two values of one type. Change capture
// does not, since it passes ids as text, and some of these types can write one value in several ways.
var sameTypeEquality = regexp.MustCompile(`^((bool|bpchar|bytea)eq|(numeric|date|timestamp|timestamptz|enum|citext)_eq)$`)

// isEquality reports whether a condition is an = that a route can follow.
func (w *walk) isEquality(condition *nodetree.Node) bool {
	if condition.Tag() != "OPEXPR" {
		return false
	}
	name := w.catalog.BuiltinName(condition.Callee())
	if w.projection == nil {
		return equality.MatchString(name)
	}
	// A projection locks values by their hashes, and looks them up under each column's own collation.
	if !tie.IsDeterministic(w.catalog, condition.OID("inputcollid")) {
		return false
	}
	if equality.MatchString(name) {
		return true
	}
	f := w.catalog.Function(condition.Callee())
	typeOf := func(side int) *catalog.Type {
		return w.catalog.Type(stripRelabel(condition.Child("args").Item(side)).OID("vartype"))
	}
	left, right := typeOf(0), typeOf(1)
	return f != nil && (f.IsBuiltin() || f.FromExtension) && sameTypeEquality.MatchString(f.Name) &&
		left != nil && right != nil && left.Base() == right.Base()
}

// addEquality adds edges for a condition that equates two columns. An edge starts only at a column of a filtered item.
func (w *walk) addEquality(s *scope, condition *nodetree.Node, filtered []int) {
	if !w.isEquality(condition) {
		return
	}
	sides := condition.List("args")
	for i, side := range sides {
		from, fromIsColumn := w.vertex(s, side)
		to, toIsColumn := w.vertex(s, sides[1-i])
		if fromIsColumn && toIsColumn && slices.Contains(filtered, localItem(side)) {
			w.addEdge(from, to)
			w.equatesLoosely = w.equatesLoosely || !tie.IsDeterministic(w.catalog, condition.OID("inputcollid"))
		}
	}
}

// stripRelabel removes the casts that do not change a value's bytes, such as from varchar to text or from a domain to its base type.
func stripRelabel(n *nodetree.Node) *nodetree.Node {
	for n.Tag() == "RELABELTYPE" {
		n = n.Child("arg")
	}
	return n
}

// localItem returns the index of the item that a column belongs to, or 0 if the column belongs to an outer query.
func localItem(column *nodetree.Node) int {
	column = stripRelabel(column)
	if column.Int("varlevelsup") == 0 {
		return column.Int("varno")
	}
	return 0
}

// vertex returns the vertex for an expression. It reports false unless the expression is a bare column of a table or a query.
func (w *walk) vertex(s *scope, n *nodetree.Node) (vertex, bool) {
	n = stripRelabel(n)
	if n.Tag() != "VAR" || n.Int("varattno") < 1 {
		return vertex{}, false
	}
	s = s.up(n.Int("varlevelsup"))
	if aliases := s.aliases(n.Int("varno")); aliases != nil {
		return w.vertex(s, aliases.Item(n.Int("varattno")-1))
	}
	it := w.item(s, n.Int("varno"))
	return it.vertex(n.Int("varattno")), it.use != nil || it.scope != nil
}

// up returns the scope that is some levels of subquery further out.
func (s *scope) up(levels int) *scope {
	for ; levels > 0 && s.outer != nil; levels-- {
		s = s.outer
	}
	return s
}

// aliases returns the expressions behind the columns of a join or of GROUP BY, and nil for any other entry of the range table.
func (s *scope) aliases(index int) *nodetree.Node {
	entry := s.query.RangeEntry(index)
	if entry.Int("rtekind") == nodetree.RTEGroup {
		return entry.Child("groupexprs")
	}
	return entry.Child("joinaliasvars")
}

// item returns an entry of the range table, and expands it the first time.
func (w *walk) item(s *scope, index int) item {
	it, ok := s.items[index]
	if ok {
		return it
	}
	entry := s.query.RangeEntry(index)
	switch entry.Int("rtekind") {
	case nodetree.RTERelation:
		w.checkNodeForTime(entry.Child("tablesample"))
		it = w.open(w.relation(entry), s.view)
	case nodetree.RTESubquery:
		it.scope = w.expand(entry.Child("subquery"), s)
	case nodetree.RTECTE:
		it = w.cte(s.up(entry.Int("ctelevelsup")), entry.Text("ctename"))
	default:
		w.expr(s, entry, destination{})
	}
	s.items[index] = it
	return it
}

// cte expands a WITH query again for each reference to it. A recursive one is expanded once, with all of its columns, and no route
// leads out of it.
func (w *walk) cte(s *scope, name string) item {
	cte := s.query.CTE(name)
	if cte == nil {
		return item{}
	}
	if !cte.Bool("cterecursive") {
		return item{scope: w.expand(cte.Child("ctequery"), s)}
	}
	if !s.ctes[cte] {
		s.ctes[cte] = true
		w.need(item{scope: w.expand(cte.Child("ctequery"), s)}, allColumns, destination{})
	}
	return item{}
}
