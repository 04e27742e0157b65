package blame

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// onlyReads reports whether the text that an expression computes for EXECUTE is evidently a query that writes nothing. Generic
// triggers often run one to read a column of NEW by its name.
func (f *frame) onlyReads(text *body.SQL) bool {
	v, _ := text.Variable(body.Uncast(text.Expr()))
	if v != nil && (v.Kind != body.Declared || len(v.Assignments) != 1) {
		return false // one of its values may be a text of which nothing is known
	}
	found := false
	for _, sql := range f.function.Runs().SQL {
		if sql.Within != text {
			continue
		}
		writes := slices.ContainsFunc(sql.Tables(), func(use body.TableUse) bool { return use.Writes != 0 })
		if sql.Tree.GetSelectStmt() == nil || writes || slices.ContainsFunc(sql.Calls(), f.mayWrite) {
			return false
		}
		found = true
	}
	return found
}

func (f *frame) mayWrite(call body.Call) bool {
	if call.Node == nil {
		return false
	}
	return call.IsComputed() || slices.ContainsFunc(call.Overloads(f.catalog, f.path), mayWrite)
}

func mayWrite(fn *catalog.Function) bool { return fn.IsUserDefined() && fn.Volatile }
