package body

import (
	"slices"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// VariableKind says where a variable comes from.
type VariableKind int

// The kinds of variable.
const (
	Declared     VariableKind = iota // in a DECLARE section
	Parameter                        // of the function
	CursorParam                      // of a cursor's query
	LoopVariable                     // declared by a loop over a range or a cursor
	Implicit                         // FOUND, SQLSTATE, SQLERRM, NEW, OLD, TG_OP and the like, and $0
)

// Variable is a parameter or a variable. An alias is one more name for the same Variable.
type Variable struct {
	Position // zero for a parameter, and for an implicit variable
	Kind     VariableKind
	Name     string // folded to lower case unless it was quoted; "$1" and so on for a parameter without a name
	In, Out  bool   // of a parameter: a call passes it, and it is part of the result

	// TypeText is the type as it is declared, such as "numeric(10, 2)", "tb_order%ROWTYPE" or "tb_order.id%TYPE".
	TypeText string
	// Type is that type in the catalog, without its modifiers. It is nil if it was not found. NEW and OLD are of type record.
	Type *catalog.Type

	Default      *SQL
	Cursor       *SQL        // the query of a cursor that is declared with one
	CursorParams []*Variable // the parameters of that query

	// Assignments has every place that gives the variable, or a part of it, a value, including its default. It does not have
	// what a caller passes, or what PL/pgSQL gives an implicit variable.
	Assignments []Assignment
}

// MayBeRow reports whether the variable can have fields: it is a record or of a composite type, or its type is not known.
func (v *Variable) MayBeRow() bool {
	if v.Type == nil {
		return v.Kind != Implicit && v.Kind != LoopVariable || v.TypeText == "record"
	}
	kind := v.Type.Base().Kind
	return kind == "c" || kind == "p"
}

// WholeRow is the Column of an [Assignment] in which one variable takes all columns of a query.
const WholeRow = -1

// Assignment is one place that gives a variable a value.
type Assignment struct {
	Target
	Statement Statement // the declaring *Block, for a default
	// Value is the expression or the query that the value comes from. It is nil if there is none to read, as for EXECUTE,
	// FOREACH, GET DIAGNOSTICS, a FETCH from a cursor that was declared without a query, or an argument of CALL.
	Value *SQL
	// Column is the index of the column of Value that the target takes, or [WholeRow]. It is 0 for an expression.
	Column int
}

// Expr returns the expression that is assigned, or nil if no single one is written out. The expression may refer to the tables
// of its query, and the target becomes NULL if that query returns no row.
func (a Assignment) Expr() *ast.Node {
	columns := a.Value.Columns()
	if a.Column < 0 || a.Column >= len(columns) || slices.ContainsFunc(columns[:a.Column+1], IsStar) {
		return nil
	}
	return columns[a.Column]
}

// Scope is the names that are visible at one place in a body. It is a list that starts with the latest declaration.
type Scope struct {
	outer    *Scope
	name     string
	variable *Variable // nil for the entry that opens a block, a loop or the function, whose label is name
	opens    Statement // that block or loop
}

// Resolve returns the variable that a dotted name starts with, and the fields that follow it. It knows the forms variable,
// record.field, label.variable and label.record.field, where the function's name is the label of its parameters. "$1" is a
// name too. It returns nil if no variable matches. Inside SQL, the name may refer to a column as well: see [Function.Conflict].
func (s *Scope) Resolve(names ...string) (v *Variable, fields []string) {
	if len(names) == 0 {
		return nil, nil
	}
	var labelled *Variable // the variable named names[1] in the block that is being searched
	for ; s != nil; s = s.outer {
		switch {
		case s.variable == nil && s.name == names[0] && labelled != nil:
			return labelled, names[2:]
		case s.variable == nil:
			labelled = nil
		case s.name == names[0] && (len(names) == 1 || s.variable.MayBeRow()):
			return s.variable, names[1:]
		case labelled == nil && len(names) > 1 && s.name == names[1] && (len(names) == 2 || s.variable.MayBeRow()):
			labelled = s.variable
		}
	}
	return nil, nil
}
