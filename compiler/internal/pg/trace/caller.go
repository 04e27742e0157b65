package trace

import (
	"cmp"
	"regexp"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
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
	case catalog.DependsOnCaller(name), name == "session_user", name == "set_config":
		w.dependsOnCaller(name + "()")
	}
}

// checkTextForCaller checks a body that is a string.
func (w *walk) checkTextForCaller(f *catalog.Function) {
	if w.projection == nil {
		return
	}
	tokens := sqlscript.Tokenize(f.Body().Source)
	for i, token := range tokens {
		isKeyword := token.Is("current_user", "current_role", "session_user", "user", "current_schema") && !tokens.Is(i-1, ".", "as")
		if isKeyword || token.Is("show", "set_config") || tokens.Is(i+1, "(") && catalog.DependsOnCaller(token.Text) {
			w.dependsOnCaller(token.Text)
		}
	}
}

// dependsOnCaller sets PerCaller, unless an earlier cause has.
func (w *walk) dependsOnCaller(what string) {
	if w.function != nil {
		what += " in the function " + w.function.SQL
	}
	w.projection.PerCaller = cmp.Or(w.projection.PerCaller, what)
}
