package shape

import (
	"fmt"
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// A selection is one SELECT, with what has been derived of it so far.
type selection struct {
	*definition
	query *nodetree.Node
	outer *scope
	given []int // the outputs that are known not to be NULL, because the query that reads them says so

	// The scopes before any row has been found, in a row that has passed WHERE, and in the select list.
	start, rows, result *scope

	inner   map[*nodetree.Node]*scope
	columns map[columnRef]*value
	nulls   map[int]*Null     // by output
	lookups map[string]*Null  // the results of findOutput
	refined map[string]*scope // the results of refine
}

// A definition is the view or function that a query is written in.
type definition struct {
	name   string
	reader *catalog.Role // the role whose policies apply to its tables; nil for the caller
	args   []*Null       // why each argument of a function can be NULL
}

// A scope is a place in a SELECT, with the facts that hold there.
type scope struct {
	*selection
	known facts
	inRow bool // there is a row of the FROM clause, and its columns have that row's values
}

// A columnRef is a column of an entry in the range table. Both count from 1, as in the parse tree. Source 0 stands for the
// query's own output, and column 0 for a whole row.
type columnRef struct{ source, column int }

// newScope returns the scope of a query's select list. The caller stores it and then calls learn, which may lead back to it.
func newScope(def *definition, query *nodetree.Node, outer *scope, given []int) *scope {
	sel := &selection{
		definition: def, query: query, outer: outer, given: given,
		inner: map[*nodetree.Node]*scope{}, columns: map[columnRef]*value{},
		nulls: map[int]*Null{}, lookups: map[string]*Null{}, refined: map[string]*scope{},
	}
	inherited := facts{}
	if outer != nil {
		inherited = maps.Clone(outer.known)
	}
	sel.start = &scope{sel, inherited, false}
	sel.rows = &scope{sel, maps.Clone(inherited), true}
	sel.result = sel.rows
	if isGrouped(query) {
		sel.result = &scope{sel, maps.Clone(inherited), !mayGroupNoRows(query)}
	}
	return sel.result
}

// learn records what the clauses of a new scope's query guarantee.
func (d *Deriver) learn(s *scope) {
	d.followJoins(s.rows)
	if s.inRow {
		maps.Copy(s.known, s.rows.known)
	}
	having := s.query.Child("havingQual")
	d.assumeTrue(s, having)
	if s.query.Child("setOperations") == nil {
		for _, column := range s.given {
			d.assumeNotNull(s, s.query.Output(column))
		}
	}
	if having != nil || s.given != nil {
		d.followJoins(s)
	}
}

func isGrouped(query *nodetree.Node) bool {
	return query.Bool("hasAggs") || query.Child("groupClause") != nil || query.Child("groupingSets") != nil || query.Child("havingQual") != nil
}

// mayGroupNoRows reports whether a row of a query's result can stand for no rows of its FROM clause.
func mayGroupNoRows(query *nodetree.Node) bool {
	return isGrouped(query) && (query.Child("groupClause") == nil || query.Child("groupingSets") != nil)
}

// A use identifies the scope of a view, or of a function whose arguments can be NULL for some reasons.
type use struct {
	tree *nodetree.Tree
	args string
}

// scopeOf returns the scope of a definition's query. It returns nil if the tree is nil or is not a SELECT.
func (d *Deriver) scopeOf(tree *nodetree.Tree, def definition) *scope {
	key := use{tree: tree}
	for i, null := range def.args {
		if null != nil {
			key.args += fmt.Sprint(i, null.Reason)
		}
	}
	if d.scopes[key] == nil && tree.Select() != nil {
		d.scopes[key] = newScope(&def, tree.Select(), nil, nil)
		d.learn(d.scopes[key])
	}
	return d.scopes[key]
}

// viewScope returns the scope of a view's query, or nil for any other relation.
func (d *Deriver) viewScope(rel *catalog.Relation) *scope {
	if rel.Query() == nil {
		return nil
	}
	if s := d.scopes[use{tree: rel.Query()}]; s != nil {
		return s
	}
	def := definition{name: d.catalog.Short(&rel.Object)}
	if !rel.SecurityInvoker {
		def.reader = d.catalog.RoleByOID(rel.Owner)
	}
	return d.scopeOf(rel.Query(), def)
}

// bodyScope returns the scope of the function that a call runs, or nil unless that has a SQL-standard body.
func (d *Deriver) bodyScope(s *scope, call *nodetree.Node) *scope {
	f := d.catalog.Function(call.Callee())
	if f == nil || f.Body().Tree == nil {
		return nil
	}
	def := definition{name: d.catalog.Short(&f.Object)}
	if f.SecurityDefiner {
		def.reader = d.catalog.RoleByOID(f.Owner)
	}
	if !f.Strict {
		for i := range f.Params {
			def.args = append(def.args, d.exprNull(s, argument(call, i)))
		}
	}
	return d.scopeOf(f.Body().Tree, def)
}

// enter returns the scope of a subquery that is written at s.
func (d *Deriver) enter(s *scope, query *nodetree.Node) *scope {
	if s.inner[query] == nil {
		s.inner[query] = newScope(s.definition, query, s, nil)
		d.learn(s.inner[query])
	}
	return s.inner[query]
}

// branch returns the scope of one query of a set operation.
func (d *Deriver) branch(s *scope, ref *nodetree.Node) *scope {
	return d.refine(d.enter(s.start, s.query.RangeEntry(ref.Int("rtindex")).Child("subquery")), s.given)
}

// sourceScope returns the scope of the view, subquery or CTE behind an entry of the range table, or nil for any other entry.
func (d *Deriver) sourceScope(s *scope, item int) *scope {
	source := s.query.RangeEntry(item)
	switch source.Int("rtekind") {
	case nodetree.RTERelation:
		return d.viewScope(d.catalog.Relation(source.OID("relid")))
	case nodetree.RTESubquery:
		return d.enter(s.rows, source.Child("subquery"))
	case nodetree.RTECTE:
		s = s.up(source.Int("ctelevelsup"))
		return d.enter(s.start, s.query.CTE(source.Text("ctename")).Child("ctequery"))
	}
	return nil
}

// refinedSource is like sourceScope, and passes on what s knows about the entry's columns.
func (d *Deriver) refinedSource(s *scope, item int) *scope {
	inner := d.sourceScope(s, item)
	var given []int
	for f := range s.known {
		if f.kind == notNull && f.query == s.query && f.source == item {
			given = append(given, f.column)
		}
	}
	slices.Sort(given)
	return d.refine(inner, given)
}

// refine returns the scope for those rows of a query's result in which the given outputs are not NULL.
func (d *Deriver) refine(s *scope, given []int) *scope {
	if s == nil || s.query.Bool("hasWindowFuncs") { // a window function reads the other rows too
		return s
	}
	given = slices.DeleteFunc(slices.Clone(given), func(column int) bool { return d.outputNull(s, column) == nil })
	if len(given) == 0 {
		return s
	}
	key := fmt.Sprint(given)
	if s.refined[key] == nil {
		s.refined[key] = newScope(s.definition, s.query, s.outer, given)
		d.learn(s.refined[key])
	}
	return s.refined[key]
}

// up returns the scope of an outer query, with all that is known at s.
func (s *scope) up(levels int) *scope {
	outer := s
	for ; levels > 0 && outer.outer != nil; levels-- {
		outer = outer.outer
	}
	if outer == s {
		return s
	}
	return &scope{outer.selection, s.known, outer.inRow}
}

// memoize derives a column the first time it is asked for. If the column depends on itself, as in a recursive query, the inner
// reference gets byType, which is what the column's SQL type alone tells.
func (s *scope) memoize(ref columnRef, byType *value, derive func() *value) *value {
	if _, ok := s.columns[ref]; !ok {
		s.columns[ref] = byType
		s.columns[ref] = derive()
	}
	return s.columns[ref]
}
