package body

import "iter"

// Statement is a pointer to one of Block, Assign, Conditional, Loop, Exit, Return, Raise, Assert, Exec, Diagnostics, Open, Fetch,
// Close and EndTransaction. The statement NULL is left out.
type Statement interface{ Pos() Position }

// Position is a place in [Function.Source].
type Position struct {
	Line   int // from 1
	Offset int // in bytes, from 0
}

// Pos returns the position itself, for the types that embed it.
func (p Position) Pos() Position { return p }

// Block is [DECLARE ...] BEGIN ... [EXCEPTION ...] END. Its position is that of BEGIN.
type Block struct {
	Position
	Label     string
	Variables []*Variable // those that it declares
	Body      []Statement
	Handlers  []*Handler
	End       Position
}

// Handler is one WHEN of an EXCEPTION clause.
type Handler struct {
	Position
	Conditions []string // each is a name such as unique_violation or others, or an SQLSTATE such as 23505
	Body       []Statement
}

// Assign is target := value.
type Assign struct {
	Position
	Target Target
	Value  *SQL
}

// Target is a variable, or a part of one, that a statement assigns to.
type Target struct {
	Position
	Variable   *Variable
	Fields     []string // as in r.a.b, up to the first subscript
	Subscripts []*SQL   // as in a[i]
}

// IsWhole reports whether the target is the variable itself, and not a field or an element of it.
func (t Target) IsWhole() bool { return len(t.Fields)+len(t.Subscripts) == 0 }

// TakesWholeRow reports whether the targets of INTO or of a loop are one variable that takes all columns of a row. Otherwise each
// target takes one column.
func TakesWholeRow(targets []Target) bool {
	return len(targets) == 1 && targets[0].IsWhole() && targets[0].Variable.MayBeRow()
}

// Conditional is IF ... END IF, or CASE [subject] WHEN ... END CASE.
type Conditional struct {
	Position
	IsCase   bool
	Subject  *SQL // of a CASE that has one
	Branches []*Branch
	Else     []Statement
	// Raises is set for a CASE without ELSE, which raises an exception if no branch applies.
	Raises bool
}

// Branch is a condition of an IF or a CASE, with the statements that it guards.
type Branch struct {
	Position
	Condition *SQL   // nil in a CASE that has a subject
	Values    []*SQL // what the subject of a CASE is compared with
	Body      []Statement
}

// LoopKind says which of PL/pgSQL's loops a [Loop] is.
type LoopKind int

// The kinds of loop.
const (
	Forever    LoopKind = iota // LOOP
	While                      // WHILE Condition
	ForRange                   // FOR Targets IN [REVERSE] From .. To [BY Step]
	ForQuery                   // FOR Targets IN Query
	ForCursor                  // FOR Targets IN Cursor (Arguments)
	ForElement                 // FOREACH Targets [SLICE Slice] IN ARRAY Array
)

// Loop is any loop. Its kind says which fields are set.
type Loop struct {
	Position
	Kind  LoopKind
	Label string
	Body  []Statement

	Condition      *SQL
	Targets        []Target
	From, To, Step *SQL
	Query          *Query
	Cursor         *Variable
	Arguments      []*SQL
	Array          *SQL
	Slice          int
}

// Exit is EXIT or CONTINUE.
type Exit struct {
	Position
	Continue  bool
	Target    Statement // the *Loop or *Block that it leaves or continues
	Condition *SQL      // may be nil
}

// Return is RETURN, RETURN NEXT or RETURN QUERY. Only the first ends the function.
type Return struct {
	Position
	Next  bool
	Value *SQL   // nil if there is no expression
	Query *Query // of RETURN QUERY
}

// Ends reports whether the statement ends the function.
func (r *Return) Ends() bool { return !r.Next && r.Query == nil }

// Raise is RAISE. If it has no condition, message or option, it raises the current exception again.
type Raise struct {
	Position
	Level     string // in lower case; "exception" if none is given
	Condition string // a name or an SQLSTATE, as in [Handler]; "" if none is given
	Message   string // the format
	Arguments []*SQL
	Options   []RaiseOption
}

// Ends reports whether the statement raises an exception, and does not just report a message.
func (r *Raise) Ends() bool { return r.Level == "exception" }

// RaiseOption is one item of the USING clause of RAISE.
type RaiseOption struct {
	Name  string // in lower case, such as "errcode"
	Value *SQL
}

// Assert is ASSERT condition [, message].
type Assert struct {
	Position
	Condition, Message *SQL
}

// Query is SQL that a statement runs. Either Static or Dynamic is set.
type Query struct {
	Static  *SQL
	Dynamic *SQL   // the expression after EXECUTE, which computes the text
	Using   []*SQL // the values of that text's parameters
}

// Exec runs SQL. It is an SQL statement, including CALL and DO, or PERFORM or EXECUTE.
type Exec struct {
	Position
	Query
	Into     []Target
	Passed   []Target // the variables that CALL passes, which the procedure assigns to if its parameters are OUT or INOUT
	Strict   bool
	Perform  bool
	IsResult bool // it is the last statement of a function in SQL, whose rows the function returns
}

// Diagnostics is GET [STACKED] DIAGNOSTICS.
type Diagnostics struct {
	Position
	Targets []Target
}

// Open is OPEN cursor FOR query, or OPEN cursor (arguments) for a cursor that was declared with its query.
type Open struct {
	Position
	Cursor    *Variable
	Query     *Query
	Arguments []*SQL
}

// Fetch is FETCH, or MOVE if it has no targets.
type Fetch struct {
	Position
	Cursor *Variable
	Count  *SQL // may be nil
	Into   []Target
}

// Close is CLOSE cursor.
type Close struct {
	Position
	Cursor *Variable
}

// EndTransaction is COMMIT or ROLLBACK in PL/pgSQL.
type EndTransaction struct{ Position }

// QueryOf returns the query that an Exec, a Loop, a Return or an Open runs, or nil.
func QueryOf(statement Statement) *Query {
	switch s := statement.(type) {
	case *Exec:
		return &s.Query
	case *Loop:
		return s.Query
	case *Return:
		return s.Query
	case *Open:
		return s.Query
	}
	return nil
}

// Children returns the lists of statements that are directly in a statement, in the order of the source.
func Children(statement Statement) [][]Statement {
	var lists [][]Statement
	switch s := statement.(type) {
	case *Block:
		lists = append(lists, s.Body)
		for _, handler := range s.Handlers {
			lists = append(lists, handler.Body)
		}
	case *Conditional:
		for _, branch := range s.Branches {
			lists = append(lists, branch.Body)
		}
		lists = append(lists, s.Else)
	case *Loop:
		lists = append(lists, s.Body)
	}
	return lists
}

// Walk returns some statements and all that are in them, in the order of the source.
func Walk(statements ...Statement) iter.Seq[Statement] {
	return func(yield func(Statement) bool) { walk(statements, yield) }
}

func walk(statements []Statement, yield func(Statement) bool) bool {
	for _, statement := range statements {
		if !yield(statement) {
			return false
		}
		for _, list := range Children(statement) {
			if !walk(list, yield) {
				return false
			}
		}
	}
	return true
}
