package trace

import (
	"slices"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
)

// This file handles a function that only filters a table or a view by its parameters, such as
//
//	SELECT * FROM v_post WHERE author_id = p_author ORDER BY id
//
// Its triggers are those of any function. But for its mentions, v_post is expanded as a source would be, with an output for p_author.

// filteringWalk returns a walk that has an output for each parameter that a function filters by, or nil if there is none.
func (t *Tracer) filteringWalk(f *catalog.Function) *walk {
	fn := body.Read(f)
	sql := onlyQuery(fn)
	if sql == nil {
		return nil
	}
	query := sql.Tree.GetSelectStmt()
	from, ok := t.fromItems(query.GetFromClause())
	if !ok || query.GetWithClause() != nil || t.catalog.RedefinesOperator("=") {
		return nil
	}

	w := t.newWalk()
	w.parameters, w.expanded = map[string]vertex{}, map[int32]item{}
	for _, condition := range conjuncts(query.GetWhereClause()) {
		e := condition.GetAExpr()
		if e.GetKind() == ast.A_Expr_Kind_AEXPR_OP && body.NameOf(e.GetName()).IsBuiltin("=") {
			w.addParameter(sql, from, e.Lexpr, e.Rexpr)
			w.addParameter(sql, from, e.Rexpr, e.Lexpr)
		}
	}
	w.followTree(f.Body().Defaults.Root())
	w.followStatement(f, sql, w.expanded)
	if len(w.parameters) == 0 || w.budget < 0 {
		return nil
	}
	return w
}

// onlyQuery returns the statement of a function that does nothing but return the rows of one, or else nil.
func onlyQuery(fn *body.Function) *body.SQL {
	if fn.Err != nil || len(fn.SQL) != 1 || len(fn.Block.Body) != 1 || fn.Block.Variables != nil {
		return nil
	}
	switch s := fn.Block.Body[0].(type) {
	case *body.Exec:
		if s.IsResult {
			return s.Static
		}
	case *body.Return:
		if s.Query != nil {
			return s.Query.Static
		}
	}
	return nil
}

// A fromItem is a relation in the FROM clause of a body.
type fromItem struct {
	*ast.RangeVar
	relation *catalog.Relation
}

// fromItems returns the relations that a FROM clause joins. It reports false if that has anything else, or a name whose meaning
// depends on the search path.
func (t *Tracer) fromItems(nodes []*ast.Node) (items []fromItem, ok bool) {
	for _, n := range nodes {
		// The name of a column in USING means neither side's column, in a full join.
		if join := n.GetJoinExpr(); join != nil && join.Alias == nil && join.Jointype != ast.JoinType_JOIN_FULL {
			joined, ok := t.fromItems([]*ast.Node{join.Larg, join.Rarg})
			if !ok {
				return nil, false
			}
			items = append(items, joined...)
			continue
		}
		name := n.GetRangeVar()
		candidates := slices.DeleteFunc(slices.Clone(t.catalog.RelationsNamed(name.GetRelname())), func(rel *catalog.Relation) bool {
			return !body.Name{Schema: name.Schemaname}.MayMean(&rel.Object)
		})
		if len(candidates) != 1 || name.GetAlias().GetColnames() != nil {
			return nil, false
		}
		items = append(items, fromItem{name, candidates[0]})
	}
	return items, true
}

func conjuncts(n *ast.Node) (all []*ast.Node) {
	if n.GetBoolExpr().GetBoolop() != ast.BoolExprType_AND_EXPR {
		return []*ast.Node{n}
	}
	for _, arg := range n.GetBoolExpr().Args {
		all = append(all, conjuncts(arg)...)
	}
	return all
}

// columnsNamed returns the items that an expression can be a column of, and the column's name.
func columnsNamed(from []fromItem, n *ast.Node) (_ []fromItem, column string) {
	names := body.Names(n.GetColumnRef().GetFields())
	if len(names) == 0 || len(names) > 2 {
		return nil, ""
	}
	column = names[len(names)-1]
	return slices.DeleteFunc(slices.Clone(from), func(it fromItem) bool {
		alias := it.Relname
		if it.Alias != nil {
			alias = it.Alias.Aliasname
		}
		return it.relation.Column(column) == nil || len(names) == 2 && names[0] != alias
	}), column
}

// addParameter adds an output, if left is a column and right is a parameter of the same kind, and neither could be the other.
func (w *walk) addParameter(sql *body.SQL, from []fromItem, left, right *ast.Node) {
	owners, name := columnsNamed(from, left)
	hiding, _ := columnsNamed(from, right)
	clashing, _ := sql.Variable(left)
	parameter, fields := sql.Variable(right)
	if len(owners) != 1 || len(hiding) > 0 || clashing != nil || parameter == nil || len(fields) > 0 || !parameter.In || parameter.Type == nil {
		return
	}
	owner := owners[0]
	column := owner.relation.Column(name)
	if kind := tie.KindOf(w.catalog, column); kind == "" || kind != tie.KindNamed(parameter.Type.Builtin()) {
		return
	}
	it, isOpen := w.expanded[owner.Location]
	if !isOpen {
		it = w.open(owner.relation, nil)
		w.need(it, allColumns, destination{})
		w.expanded[owner.Location] = it
	}
	w.parameters[tie.ParameterOutput(parameter.Name)] = it.vertex(column.Number)
}
