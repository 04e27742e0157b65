package fault

import (
	"cmp"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// This file improves on what PostgreSQL says about a statement that it refuses. It goes by the routine that raised the error and
// by its position, since the message may be in any language.

// advise changes the message and the fix of a refusal if it knows better. The refusal is about the offset at in sql, which is nil
// for a statement that only stands in for a part of the body.
func (w *walker) advise(f *found, q *question, sql *body.SQL, at int) {
	if f == nil {
		return
	}
	tokens := sqlscript.Tokenize(q.SQL[offsetOf(q):])
	name, _ := tokens.DottedName(0)
	routine, fix := q.Refusal.Routine, ""
	switch {
	case routine == "enum_in":
		fix = w.adviseLabel(q.Refusal.Message, tokens.At(0).Text)
	case sql != nil && (routine == "op_error" || f.state == pgerrcode.InvalidTextRepresentation):
		fix = advisePrecedence(sql, at)
	case name == nil:
	case routine == "parserOpenTable":
		fix = didYouMean(name[len(name)-1], w.tablesIn(w.schemasFor(name)))
	case routine == "ParseFuncOrColumn" && f.state == pgerrcode.UndefinedFunction:
		fix = w.adviseCall(name)
	case sql == nil:
	case routine == "checkInsertTargets" || routine == "transformUpdateTargetList":
		fix = w.adviseTarget(sql, name[0])
	case routine == "errorMissingColumn" && len(name) == 1:
		fix = w.adviseName(f, sql, tokens[0], q.Refusal.Hint != "")
	case routine == "errorMissingRTE" && q.Refusal.Hint == "" && q.Refusal.Detail == "":
		fix = didYouMean(name[0], w.variablesIn(sql))
	}
	f.Fix = cmp.Or(fix, f.Fix)
}

// didYouMean suggests the candidate that a name is a misspelling of, or returns "".
func didYouMean(name string, candidates []string) string {
	if near := names.Nearest(name, candidates); near != "" && near != name {
		return "did you mean " + near + "?"
	}
	return ""
}

// schemasFor returns the schemas in which a dotted name is looked up.
func (w *walker) schemasFor(name []string) []string {
	if len(name) > 1 {
		return name[len(name)-2 : len(name)-1]
	}
	return w.run.Path
}

func (w *walker) tablesIn(schemas []string) (tables []string) {
	for _, rel := range w.catalog.RelationsIn(schemas...) {
		if rel.IsTableOrView() {
			tables = append(tables, rel.Name)
		}
	}
	return tables
}

// variablesIn returns the names of the variables that a statement can use.
func (w *walker) variablesIn(sql *body.SQL) (visible []string) {
	for _, v := range w.run.Variables {
		if found, _ := sql.Scope.Resolve(v.Name); found == v {
			visible = append(visible, v.Name)
		}
	}
	return visible
}

// adviseName is for a name without a qualifier that is neither a variable nor a column. hasHint is set if PostgreSQL has a column to suggest.
func (w *walker) adviseName(f *found, sql *body.SQL, name sqlscript.Token, hasHint bool) string {
	variables := w.variablesIn(sql)
	candidates := slices.Clone(variables)
	for _, access := range w.run.Uses[sql].Accesses {
		for _, column := range access.Relation.Columns() {
			candidates = append(candidates, column.Name)
		}
	}
	near, fix := names.Nearest(name.Text, candidates), ""
	if slices.Contains(variables, near) {
		f.Message, fix = "there is no variable or column "+quote.Identifier(name.Text), "did you mean the variable "+near+"?"
	}
	quotes := "write " + quote.Literal(name.Text) + " for a string, since double quotes make a name"
	switch {
	case name.Kind != sqlscript.QuotedName:
		return fix
	case fix != "":
		return fix + " Otherwise " + quotes
	case hasHint:
		return ""
	}
	return quotes
}

// adviseTarget is for a column that a statement writes and that its table lacks.
func (w *walker) adviseTarget(sql *body.SQL, missing string) string {
	for _, access := range w.run.Uses[sql].Accesses {
		if !slices.Contains(access.Columns, missing) || access.Relation.Column(missing) != nil {
			continue
		}
		var others []string
		for _, column := range access.Relation.Columns() {
			if !slices.Contains(access.Columns, column.Name) {
				others = append(others, column.Name)
			}
		}
		if others != nil {
			return cmp.Or(didYouMean(missing, others), "add the column, or use one of the others: "+strings.Join(others, ", "))
		}
	}
	return ""
}

// adviseCall is for a call that matches no function.
func (w *walker) adviseCall(name []string) string {
	called := name[len(name)-1]
	if slices.ContainsFunc(w.catalog.BuiltinFunctions(), func(f *catalog.Function) bool { return f.Name == called }) {
		return ""
	}
	var signatures, others []string
	for _, schema := range w.schemasFor(name) {
		for _, f := range w.catalog.FunctionsIn(schema) {
			others = append(others, f.Name)
			if f.Name == called && f.Signature != "" {
				signatures = append(signatures, f.Signature)
			}
		}
	}
	if signatures != nil {
		return "check the order and the types of the arguments against " + strings.Join(signatures, " or ")
	}
	if elsewhere := w.catalog.FunctionsNamed(called); len(elsewhere) > 0 {
		return "did you mean " + elsewhere[0].SQL + "?"
	}
	return cmp.Or(didYouMean(called, others), fixUndefined)
}

// adviseLabel is for a constant that is no label of the enum that a message names.
func (w *walker) adviseLabel(message, constant string) string {
	var enums []*catalog.Type
	before, _, _ := strings.Cut(message, ":")
	words := sqlscript.Tokenize(before)
	for i, word := range words {
		for _, t := range w.catalog.TypesNamed(word.Text) {
			qualified := words.Is(i-1, ".")
			if t.Kind == "e" && (qualified && words[i-2].Text == t.Schema || !qualified && slices.Contains(w.run.Path, t.Schema)) {
				enums = append(enums, t)
			}
		}
	}
	if len(enums) != 1 {
		return ""
	}
	labels := make([]string, len(enums[0].Labels))
	for i, label := range enums[0].Labels {
		labels[i] = quote.Literal(label)
	}
	if near := names.Nearest(constant, enums[0].Labels); near != "" {
		return "did you mean " + quote.Literal(near) + "? The labels are " + strings.Join(labels, ", ")
	}
	return "use one of its labels: " + strings.Join(labels, ", ")
}

// advisePrecedence is for a || b ->> c, which PostgreSQL reads as (a || b) ->> c, if the offset at is in the part up to the arrow.
func advisePrecedence(sql *body.SQL, at int) string {
	for e := range body.Find[*ast.A_Expr](sql.Tree) {
		arrow, left := body.NameOf(e.Name), e.Lexpr.GetAExpr()
		if !arrow.IsBuiltin("->", "->>", "#>", "#>>") || !body.NameOf(left.GetName()).IsBuiltin("||") {
			continue
		}
		if constant := left.Lexpr.GetAConst(); int(e.Location) == at || int(left.Location) == at || constant != nil && int(constant.Location) == at {
			return "add parentheses, as in a || (b " + arrow.Name + " c), because || is applied first otherwise"
		}
	}
	return ""
}
