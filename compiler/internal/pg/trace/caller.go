package trace

import (
	"cmp"
	"regexp"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// This file finds the values that depend on who is reading, or on the reader's locale. Only a projection cares, since it stores
// one row for all callers.

// localeFunction matches PostgreSQL's functions that format, parse or search text by a setting of the locale.
var localeFunction = regexp.MustCompile(`^(to_(char|number|date|timestamp)|\w*to_ts(vector|query)|ts_\w+|get_current_ts_config)$`)

// mayHoldMoney reports whether the values of a type may be printed by lc_monetary.
func mayHoldMoney(typ *catalog.Type) bool {
	return typ != nil && (typ.Innermost().Builtin() == "money" || typ.Innermost().Kind == "c")
}

// checkNodeForCaller checks one node of a parse tree, and not the nodes below it.
func (w *walk) checkNodeForCaller(n *nodetree.Node) {
	if w.projection == nil {
		return
	}
	name := w.catalog.BuiltinName(n.Callee())
	resultType := max(n.OID("consttype"), n.OID("funcresulttype"), n.OID("resulttype"))
	if localeFunction.MatchString(name) || mayHoldMoney(w.catalog.Type(resultType)) {
		w.projection.UsesLocale = true
	}
	switch {
	case n.Tag() == "SQLVALUEFUNCTION" && n.Int("op") >= nodetree.OpCurrentRole:
		w.dependsOnCaller("the current role or schema")
	case isAboutCaller(name):
		w.dependsOnCaller(name + "()")
	}
}

// checkTextForCaller checks SQL in a body that is a string.
func (w *walk) checkTextForCaller(sql *body.SQL) {
	if w.projection == nil {
		return
	}
	body.Inspect(sql.Tree, func(node any) bool {
		switch n := node.(type) {
		case *ast.SQLValueFunction:
			if !body.IsClock(n) && n.Op != ast.SQLValueFunctionOp_SVFOP_CURRENT_CATALOG {
				w.dependsOnCaller(keywords[n.Op])
			}
		case *ast.VariableShowStmt:
			w.dependsOnCaller("show")
		case *ast.VariableSetStmt:
			w.dependsOnCaller("set")
		case *ast.FuncCall:
			if name := body.NameOf(n.Funcname).Name; isAboutCaller(name) {
				w.dependsOnCaller(name)
			}
		}
		return true
	})
}

// isAboutCaller reports whether PostgreSQL's function of a name depends on who is calling, or changes that.
func isAboutCaller(name string) bool {
	return catalog.DependsOnCaller(name) || name == "session_user" || name == "system_user" || name == "set_config"
}

// dependsOnCaller sets PerCaller, unless an earlier cause has.
func (w *walk) dependsOnCaller(what string) {
	if w.function != nil {
		what += " in the function " + w.function.SQL
	}
	w.projection.PerCaller = cmp.Or(w.projection.PerCaller, what)
}
