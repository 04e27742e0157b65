package trace

import (
	"regexp"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// This file follows what cannot be traced row by row, which is mostly functions. Every table that such code names is taken
// to be read whole: any change to it may affect any entity.

// A visit is a relation or a function that has been followed. It is followed again if it is later reached in a VOLATILE function.
type visit struct {
	object     *catalog.Object
	inVolatile bool
}

// readWhole records that any change to a relation, or to what it reads, may affect any entity.
func (w *walk) readWhole(rel *catalog.Relation) {
	if rel == nil || w.visited[visit{&rel.Object, w.volatile != nil}] {
		return
	}
	w.visited[visit{&rel.Object, w.volatile != nil}] = true
	if query := viewQuery(rel); query != nil {
		w.followTree(query)
		return
	}
	u := w.use(rel)
	u.readWhole = true
	u.addWholeRow()
	if w.volatile != nil && w.NoRoutes == "" {
		// Automatic cascade reads an entity's earlier state through an old snapshot. The function would see the table as it is now
		// instead, and so could reveal a row that was hidden then.
		w.NoRoutes = "the function " + w.volatile.SQL + " reads " + rel.SQL + " and is not declared STABLE"
	}
	for _, condition := range readConditions(rel) {
		w.followTree(condition)
	}
}

// followTree reads whole every relation in a parse tree, and follows every function in it.
func (w *walk) followTree(n *nodetree.Node) {
	if n.Tag() == "RANGETBLENTRY" {
		w.readWhole(w.relation(n))
	}
	w.callee(n)
	for _, child := range n.Children() {
		w.followTree(child)
	}
}

// callee checks whether one node depends on the time, and follows the function that it calls, if any.
func (w *walk) callee(n *nodetree.Node) {
	w.checkNodeForTime(n)
	w.checkNodeForCaller(n)
	w.call(w.catalog.Function(n.Callee()))
}

// runsSQL matches the functions of PostgreSQL and of its extensions that run a query which they are given as text.
var runsSQL = regexp.MustCompile(`^((query|table|cursor|schema|database)_to_xml.*|ts_stat|ts_rewrite|dblink.*|crosstab\d?|connectby)$`)

// call follows a function, which may be nil.
func (w *walk) call(f *catalog.Function) {
	if f == nil || w.visited[visit{&f.Object, w.volatile != nil}] {
		return
	}
	w.visited[visit{&f.Object, w.volatile != nil}] = true
	if !f.IsUserDefined() {
		if runsSQL.MatchString(f.Name) {
			w.untraceable("%s, which runs SQL that is given as text", f.SQL)
		} else if variesByDeclaration(f) {
			w.varies(f.Name + "()")
		}
		return
	}

	if w.function == nil {
		w.function = f
		defer func() { w.function = nil }()
	}
	if w.projection != nil {
		w.projection.Functions = append(w.projection.Functions, f)
	}
	stored := f.Body()
	w.followTree(stored.Defaults.Root()) // which the calling statement evaluates
	for _, oid := range stored.Support {
		w.call(w.catalog.Function(oid))
	}
	if f.Volatile && w.volatile == nil {
		w.volatile = f
		defer func() { w.volatile = nil }()
	}
	switch {
	case f.IsCompiled():
		if variesByDeclaration(f) {
			w.varies(f.Name + "()")
		}
	case stored.Tree.Root() != nil:
		w.followTree(stored.Tree.Root())
	case stored.Tree == nil && (f.Language == "sql" || f.Language == "plpgsql"):
		w.followText(f)
	default:
		w.untraceable("the function %s, which is not written in SQL or PL/pgSQL", f.SQL)
	}
}

// inUserSchema reports whether an object is in a schema that is neither PostgreSQL's nor fraiseql's.
func inUserSchema(o *catalog.Object) bool {
	return !catalog.IsSystemSchema(o.Schema) && !strings.HasPrefix(o.Schema, "fraiseql_")
}

// operatorsNamed returns the user's operators of a name, without those whose function is written in C.
func (t *Tracer) operatorsNamed(name string) []*catalog.Operator {
	if t.operators == nil {
		t.operators = map[string][]*catalog.Operator{}
		for _, operator := range t.catalog.Operators() {
			if !inUserSchema(&operator.Object) {
				continue
			}
			if f := t.catalog.Function(operator.Function); f != nil && !f.IsCompiled() {
				t.operators[operator.Name] = append(t.operators[operator.Name], operator)
			}
		}
	}
	return t.operators[name]
}
