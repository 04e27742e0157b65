package fault

import (
	"cmp"

	"github.com/jackc/pgerrcode"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// This file reports the names that are both a variable and a column.

// The settings of PL/pgSQL that decide what is an error.
const (
	conflictSetting    = "plpgsql.variable_conflict"
	extraErrorsSetting = "plpgsql.extra_errors"
)

// setting returns the value that a setting has in the function, in lower case.
func (w *walker) setting(name string) string {
	own, _ := w.run.Catalog.Setting(name)
	return names.Fold(cmp.Or(own, w.settings[name]))
}

// conflict returns what such a name means in the function: "error", "use_variable" or "use_column".
func (w *walker) conflict() string {
	return cmp.Or(w.run.Conflict, w.setting(conflictSetting), "error")
}

// A hiddenParam is a place where a column hides a parameter of a function in SQL.
type hiddenParam struct {
	line  int
	param *body.Variable
}

// checkConflicts takes the names of a statement that match variables, and that PostgreSQL has found to be something else too.
func (w *walker) checkConflicts(sql *body.SQL, resolved []body.Reference) {
	for _, ref := range resolved {
		if w.run.Uses[sql].Rivals[ref.Node.GetColumnRef()] != reach.Column {
			continue
		}
		line := sql.LineAt(int32(ref.Start))
		switch {
		case w.run.Catalog.Language == "sql":
			if len(ref.Fields) == 0 {
				w.hidden = append(w.hidden, hiddenParam{line, ref.Variable})
			}
		case len(ref.Fields) > 0 && !w.isRecord(ref.Variable) && w.variable(ref.Variable).typ == nil: // it may not be a row
		case w.conflict() == "error":
			rival, fix := "column", "rename the variable, or qualify the column with its table"
			if len(ref.Fields) > 0 {
				rival, fix = "table", "rename the variable, or give the table another alias"
			}
			w.fail(line, diag.VariableConflict, pgerrcode.AmbiguousColumn, "%s is both a variable and a %s", sql.Text[ref.Start:ref.VariableEnd], rival).Fix = fix
		}
	}
	if w.conflict() != "error" {
		return
	}
	for target := range body.Find[*ast.InferClause](sql.Tree) {
		for _, column := range target.IndexElems {
			if v, _ := sql.Scope.Resolve(column.GetIndexElem().Name); v != nil {
				w.fail(sql.LineAt(target.Location), diag.VariableConflict, pgerrcode.AmbiguousColumn, "%s is both a variable and a column", v.Name).
					Fix = "rename the variable, or write ON CONFLICT ON CONSTRAINT with the constraint's name"
			}
		}
	}
}

// checkHiddenParams warns about a parameter that is never used, because its name means a column wherever it is written.
// That is no error, but WHERE id = id then matches every row.
func (w *walker) checkHiddenParams() {
	for _, h := range w.hidden {
		if !w.used[h.param] {
			w.used[h.param] = true
			w.report(diag.Warning, h.line, diag.VariableConflict, "", "the parameter %s is never used, because the name means the column here", h.param.Name).
				Fix = "rename the parameter, or write " + w.run.Catalog.Name + "." + h.param.Name
		}
	}
}
