package trace

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A use is one mention of a table, and the columns that matter there.
type use struct {
	table   *relation
	columns map[int]bool
	whole   bool
}

// A scope is one expansion of a SELECT.
type scope struct {
	query  *nodetree.Node
	outer  *scope
	items  map[int]item // by their index in the range table
	needed map[demand]bool
}

// An item is something in FROM. With neither use nor scope it is a function or a list of values.
type item struct {
	use      *use
	scope    *scope
	relation uint32
}

// A vertex is a column of a use, or an output of a scope. Columns count from 1, as the server's do.
type vertex struct {
	use    *use
	scope  *scope
	column int
}

func (it item) vertex(column int) vertex { return vertex{it.use, it.scope, column} }

func (w *walk) blind(format string, args ...any) {
	if w.Blind == "" {
		w.Blind = fmt.Sprintf(format, args...)
	}
}

func (w *walk) edge(from, to vertex) { w.edges[from] = append(w.edges[from], to) }

func (w *walk) use(rel *relation) *use {
	u := &use{table: rel, columns: map[int]bool{}}
	if rel.subscribed {
		w.Timed = cmp.Or(w.Timed, "what logical replication writes to "+rel.sql)
	}
	switch {
	case rel.family != nil:
		w.uses = append(w.uses, u)
	case rel.kind == "S":
		w.Timed = cmp.Or(w.Timed, "the sequence "+rel.sql)
	default:
		w.blind("%s, whose changes no trigger sees", rel.sql)
	}
	return u
}

func (u *use) touch(number int) {
	// The whole row, a system column, or one that is computed from the others when it is read.
	if c, ok := u.table.columns[number]; !ok || c.virtual {
		u.touchAll()
	} else {
		u.columns[number] = true
	}
}

func (u *use) touchAll() {
	u.whole = true
	for number, c := range u.table.columns {
		if !c.virtual {
			u.columns[number] = true
		}
	}
}

func (w *walk) source(typ *artifact.Type) {
	oid := w.sources[typ]
	top, rel, served := w.open(oid), w.relation(oid), typ.Source.Columns()
	for _, number := range slices.Sorted(maps.Keys(rel.columns)) {
		switch name := rel.columns[number].name; {
		case name == "data" && typ.Source.Data != "":
			w.need(top, number, position{typ: typ})
		case slices.Contains(served, name):
			w.need(top, number, position{})
			if name == typ.Source.Key.Column {
				w.ends(top, number)
			}
		}
	}
}

// ends marks the id. Ids are noted as text, so a column that is only cast to text will do as well.
func (w *walk) ends(top item, number int) {
	w.id, w.origin = append(w.id, top.vertex(number)), top.vertex(number)
	for s := w.origin.scope; s != nil && s.query.Child("setOperations") == nil; s = w.origin.scope {
		w.origin, _ = w.vertex(s, s.query.Child("targetList").Item(w.origin.column-1).Child("expr"))
	}
	if top.scope == nil || crossesRows(top.scope.query) {
		return
	}
	if cast := top.scope.query.Child("targetList").Item(number - 1).Child("expr"); cast.Tag() == "COERCEVIAIO" && cast.OID("resulttype") == pgtype.TextOID {
		if v, ok := w.vertex(top.scope, cast.Child("arg")); ok {
			w.id = append(w.id, v)
		}
	}
}

// open expands a view, or uses a table under its policies.
func (w *walk) open(oid uint32) item {
	rel := w.relation(oid)
	if rel.query != nil {
		return item{scope: w.enter(rel.query, nil), relation: oid}
	}
	it := item{use: w.use(rel), relation: oid}
	for _, policy := range rel.policies {
		w.expr(&scope{items: map[int]item{1: it}}, policy, position{})
	}
	return it
}

// enter records what decides which rows a query yields. Its outputs are followed only when they are needed.
func (w *walk) enter(query *nodetree.Node, outer *scope) *scope {
	s := &scope{query: query, outer: outer, items: map[int]item{}, needed: map[demand]bool{}}
	w.budget--
	if w.budget < 0 {
		s.query = nil
		return s
	}
	w.join(s, query.Child("jointree"))
	for _, clause := range []string{"havingQual", "limitCount", "limitOffset", "windowClause"} {
		w.expr(s, query.Child(clause), position{})
	}
	branches, keepsAll := w.branches(s, query.Child("setOperations"))
	for i, target := range query.List("targetList") {
		if target.Bool("resjunk") || target.Int("ressortgroupref") != 0 || query.Bool("hasTargetSRFs") || !keepsAll {
			w.output(s, i+1, position{})
		}
		if crossesRows(query) {
			continue
		}
		out := vertex{scope: s, column: i + 1}
		for _, branch := range branches {
			w.edge(branch.vertex(i+1), out)
		}
		if in, ok := w.vertex(s, target.Child("expr")); ok && branches == nil && local(target.Child("expr")) != 0 {
			w.edge(in, out)
			w.edge(out, in)
		}
	}
	return s
}

// crossesRows reports whether one row can change the output of others that have nothing in common with it. GROUP BY
// cannot: a plain column in its output is the same for a whole group.
func crossesRows(query *nodetree.Node) bool {
	return query.Bool("hasWindowFuncs") || query.Bool("hasDistinctOn") ||
		query.Child("limitCount") != nil || query.Child("limitOffset") != nil || query.Child("groupingSets") != nil
}

// branches returns the queries under a set operation, and whether it is UNION ALL throughout, which compares no rows.
func (w *walk) branches(s *scope, op *nodetree.Node) (items []item, keepsAll bool) {
	const union = 1
	switch op.Tag() {
	case "SETOPERATIONSTMT":
		left, a := w.branches(s, op.Child("larg"))
		right, b := w.branches(s, op.Child("rarg"))
		return append(left, right...), a && b && op.Int("op") == union && op.Bool("all")
	case "RANGETBLREF":
		return []item{w.item(s, op.Int("rtindex"))}, true
	}
	return nil, true
}

// join walks FROM and WHERE, and returns the indexes of the items under n.
func (w *walk) join(s *scope, n *nodetree.Node) (items []int) {
	var filtered []int // the items whose rows count only where the condition holds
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
		filtered = map[int][]int{nodetree.InnerJoin: items, nodetree.LeftJoin: right, nodetree.RightJoin: left}[n.Int("jointype")]
	}
	w.expr(s, n.Child("quals"), position{})
	w.equalities(s, n.Child("quals"), filtered)
	return items
}

// These mean the same in a trigger as in the view, whatever the search path.
var equality = regexp.MustCompile(`^(int[248]+eq|uuid_eq|texteq)$`)

func (w *walk) equalities(s *scope, condition *nodetree.Node, filtered []int) {
	args := condition.List("args")
	switch {
	case condition.Tag() == "BOOLEXPR" && condition.Text("boolop") == "and":
		for _, arg := range args {
			w.equalities(s, arg, filtered)
		}
	case condition.Tag() == "OPEXPR" && equality.MatchString(w.builtin(condition.OID("opfuncid"))):
		for i, side := range args {
			from, a := w.vertex(s, side)
			to, b := w.vertex(s, args[1-i])
			if a && b && slices.Contains(filtered, local(side)) {
				w.edge(from, to)
			}
		}
	}
}

// bare strips the casts that change no bits, as from varchar or a domain.
func bare(n *nodetree.Node) *nodetree.Node {
	for n.Tag() == "RELABELTYPE" {
		n = n.Child("arg")
	}
	return n
}

// local returns the item that a column belongs to, or 0 if that is in an outer query.
func local(column *nodetree.Node) int {
	column = bare(column)
	if column.Int("varlevelsup") == 0 {
		return column.Int("varno")
	}
	return 0
}

// vertex returns the column that an expression is, if it is nothing more.
func (w *walk) vertex(s *scope, n *nodetree.Node) (vertex, bool) {
	n = bare(n)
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

func (s *scope) up(levels int) *scope {
	for ; levels > 0 && s.outer != nil; levels-- {
		s = s.outer
	}
	return s
}

// aliases returns the expressions behind the columns of a join or of GROUP BY, and nil for any other entry.
func (s *scope) aliases(index int) *nodetree.Node {
	entry := s.query.Child("rtable").Item(index - 1)
	if entry.Int("rtekind") == nodetree.RTEGroup {
		return entry.Child("groupexprs")
	}
	return entry.Child("joinaliasvars")
}

func (w *walk) item(s *scope, index int) item {
	it, ok := s.items[index]
	if ok {
		return it
	}
	switch entry := s.query.Child("rtable").Item(index - 1); entry.Int("rtekind") {
	case nodetree.RTERelation:
		w.timedNode(entry.Child("tablesample"))
		it = w.open(entry.OID("relid"))
	case nodetree.RTESubquery:
		it.scope = w.enter(entry.Child("subquery"), s)
	case nodetree.RTECTE:
		it = w.cte(s.up(entry.Int("ctelevelsup")), entry.Text("ctename"))
	default:
		w.expr(s, entry, position{})
	}
	s.items[index] = it
	return it
}

// cte expands a WITH query anew for each reference. A recursive one is read whole.
func (w *walk) cte(s *scope, name string) item {
	for _, cte := range s.query.List("cteList") {
		switch key := (demand{cte: cte}); {
		case cte.Text("ctename") != name:
		case !cte.Bool("cterecursive"):
			return item{scope: w.enter(cte.Child("ctequery"), s)}
		case !s.needed[key]:
			s.needed[key] = true
			w.need(item{scope: w.enter(cte.Child("ctequery"), s)}, 0, position{})
		}
	}
	return item{}
}
