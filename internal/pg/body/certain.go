package body

import (
	"slices"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"
)

// This file says what is certain of a name or a cast, for the analyses that must not guess.

// CertainVariable is like [SQL.Variable], but returns nil if the name could be a column instead. A column hides a parameter in SQL.
// In PL/pgSQL it hides a variable under use_column, and only the body's own option rules that out: the setting
// plpgsql.variable_conflict counts as it is when a session first calls the function, under the SET clause of any caller.
func (s *SQL) CertainVariable(node *ast.Node) (v *Variable, fields []string) {
	v, fields = s.Variable(node)
	isName := node.GetColumnRef() != nil
	if v != nil && isName && s.conflict != "error" && s.conflict != "use_variable" && s.mayHaveColumn(Names(node.GetColumnRef().Fields)) {
		return nil, nil
	}
	return v, fields
}

// mayHaveColumn reports whether a dotted name could be a column of something that the statement reads or writes. It does not look at
// which columns a table has, since one can be added at any time.
func (s *SQL) mayHaveColumn(name []string) (may bool) {
	Inspect(s.Tree, func(node any) bool {
		switch n := node.(type) {
		case *ast.SelectStmt:
			may = may || len(name) == 1 && n.FromClause != nil
		case *ast.RangeVar:
			may = may || len(name) != 2 || n.Relname == name[0]
		case *ast.Alias:
			may = may || n.Aliasname == name[0]
		case *ast.RangeFunction: // without an alias, it is named after the function
			may = may || n.Alias == nil
		case *ast.RangeTableFunc, *ast.JsonTable:
			may = true
		case *ast.OnConflictClause, *ast.ReturningClause:
			may = may || slices.Contains([]string{"excluded", "old", "new"}, name[0])
		}
		return !may
	})
	return may
}

// IsText reports whether a type, as it is declared, holds any text unchanged. One with a length does not, and a domain may have one.
func IsText(typeText string) bool {
	return slices.Contains([]string{"text", "varchar", "character varying"}, strings.TrimPrefix(strings.ToLower(typeText), "pg_catalog."))
}

// UncastText is like [Uncast], but takes off only the casts that leave every text as it is.
func UncastText(node *ast.Node) *ast.Node {
	for {
		to := node.GetTypeCast().GetTypeName()
		if to.GetTypmods() != nil || !NameOf(to.GetNames()).IsBuiltin("text", "varchar") {
			return node
		}
		node = node.GetTypeCast().Arg
	}
}

// AssumedFunctions and AssumedOperators have the names that the analyses of settings take for PostgreSQL's own.
var (
	AssumedFunctions = slices.Concat([]string{"current_setting", "set_config"}, textFunctions, jsonFunctions)
	AssumedOperators = []string{"->", "->>", "#>", "#>>", "?", "||", "=", "<>"}
)
