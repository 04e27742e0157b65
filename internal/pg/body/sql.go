package body

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"
)

// SQL is one statement or expression in a body.
type SQL struct {
	Position
	// Text is a whole statement. An expression has "SELECT " before it, as PL/pgSQL runs it, and PERFORM is replaced by SELECT.
	// An INTO clause is replaced by spaces. There is no semicolon or comment at the end.
	Text string
	// Tree is the parsed statement. Its locations are byte offsets in Text.
	Tree *ast.Node
	// Scope has the variables that it can refer to.
	Scope *Scope
	// Statement is the innermost statement that it is part of. For a declaration it is the *Block.
	Statement Statement
	// Within is set for SQL that [Function.Runs] has found in a string. It is the statement or expression of the body that contains
	// the string. Positions then count from the start of that string.
	Within *SQL

	conflict string  // as in [Function.Conflict]
	prefix   int     // how many bytes at the start of Text are not in the source
	tokens   []token // with their offsets in the source
}

// PositionAt returns the place in the body of a location in Tree or Text.
func (s *SQL) PositionAt(location int32) Position {
	end := min(max(int(location), s.prefix), len(s.Text))
	return Position{Line: s.Line + strings.Count(s.Text[:end], "\n"), Offset: s.Offset + end - s.prefix}
}

// LineAt returns the line in the body of a location in Tree or Text. For SQL in a string, it is the line of Within.
func (s *SQL) LineAt(location int32) int {
	if s.Within != nil {
		return s.Within.Line
	}
	return s.PositionAt(location).Line
}

// Columns returns the expressions of the select list or of RETURNING, in which a * is one item. It returns nil for any other
// statement, including VALUES and UNION, and for a nil SQL.
func (s *SQL) Columns() []*ast.Node {
	if s == nil {
		return nil
	}
	targets := s.Tree.GetSelectStmt().GetTargetList()
	if writes, ok := Unwrap(s.Tree).(interface{ GetReturningClause() *ast.ReturningClause }); ok {
		targets = writes.GetReturningClause().GetExprs()
	}
	var columns []*ast.Node
	for _, target := range targets {
		columns = append(columns, target.GetResTarget().GetVal())
	}
	return columns
}

// Expr returns the tree of an expression, or of the only column of a query. It returns nil if there is not exactly one.
func (s *SQL) Expr() *ast.Node {
	if columns := s.Columns(); len(columns) == 1 && !IsStar(columns[0]) {
		return columns[0]
	}
	return nil
}

// IsStar reports whether an item of a select list stands for all columns of something.
func IsStar(column *ast.Node) bool {
	parts := column.GetColumnRef().GetFields()
	if parts == nil {
		parts = column.GetAIndirection().GetIndirection()
	}
	return len(parts) > 0 && parts[len(parts)-1].GetAStar() != nil
}

// Reference is a name in SQL that matches a variable. It may match a column too, which only PostgreSQL can tell.
type Reference struct {
	Variable *Variable
	Fields   []string  // the names after the variable's own, as in r.a; the last is "*" in r.*
	Node     *ast.Node // a ColumnRef or a ParamRef
	// Text[Start:End] is the whole name, and Text[Start:VariableEnd] is the part before the fields.
	Start, VariableEnd, End int
}

// Variable returns the variable that a ColumnRef or a ParamRef of the tree matches, with the fields after it. It returns nil
// for any other node. A proof must use [SQL.CertainVariable] instead.
func (s *SQL) Variable(node *ast.Node) (v *Variable, fields []string) {
	if param := node.GetParamRef(); param != nil {
		return s.Scope.Resolve("$" + strconv.Itoa(int(param.Number)))
	}
	return s.Scope.Resolve(Names(node.GetColumnRef().GetFields())...)
}

// References returns the names that match variables, in the order of the text. PL/pgSQL does not put variables into a utility
// statement such as CREATE INDEX, but this method does not tell those apart.
func (s *SQL) References() []Reference {
	var found []Reference
	for node := range Find[*ast.Node](s.Tree) {
		v, fields := s.Variable(node)
		if v == nil {
			continue
		}
		start, parts := node.GetParamRef().GetLocation(), 1
		if column := node.GetColumnRef(); column != nil {
			start, parts = column.Location, len(column.Fields)
		}
		shift := s.prefix - s.Offset
		first, ok := slices.BinarySearchFunc(s.tokens, int(start)-shift, func(t token, offset int) int { return t.Offset - offset })
		if !ok || first+2*(parts-1) >= len(s.tokens) {
			continue
		}
		endOf := func(parts int) int { return s.tokens[first+2*(parts-1)].end() + shift } // a dot is between each two parts
		found = append(found, Reference{v, fields, node, int(start), endOf(parts - len(fields)), endOf(parts)})
	}
	slices.SortFunc(found, func(a, b Reference) int { return a.Start - b.Start })
	return slices.CompactFunc(found, func(a, b Reference) bool { return a.Start == b.Start })
}
