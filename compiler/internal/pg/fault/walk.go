package fault

import (
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A verdict is what a walk has found in one run.
type verdict struct {
	faults  []*found
	live    map[*body.SQL]guards // the statements that can be reached
	waiting bool                 // some question is still open, so the walk must be repeated
	effects effects
}

// A found is a fault, with what decides whether it fails a given call.
type found struct {
	Fault
	state  string // the SQLSTATE that it raises
	guards guards
}

// A walker goes through the statements of one run, in the order in which they are written.
type walker struct {
	*finder
	*verdict
	run *reach.Run

	types   map[*body.Variable]*catalog.Type // of the declared variables
	records records
	exited  map[body.Statement]bool // the loops and blocks that some EXIT leaves
	used    map[*body.Variable]bool
	hidden  []hiddenParam
	counter *body.Variable // of the loop whose last pass is being walked, or nil
	pass    int32          // its value

	caught      string // as in guards
	conditional bool   // whether a call gets here depends on a condition
	asked       guards // what the statements so far have looked up
	rowFaults   bool   // the current statement uses NEW or OLD in a branch that may be meant for another table
}

// An ending says how control leaves a statement.
type ending int

const (
	never     ending = iota // it always returns, raises or jumps
	perhaps                 // it may go on to the next statement, unless its conditions cover every case or a call raises
	sometimes               // it is written to go on to the next statement
)

func (f *finder) newWalker(run *reach.Run) *walker {
	return &walker{
		finder: f, run: run, verdict: &verdict{live: map[*body.SQL]guards{}, effects: effectsOf(run)},
		types: map[*body.Variable]*catalog.Type{}, exited: map[body.Statement]bool{}, used: map[*body.Variable]bool{},
	}
}

func (f *finder) walk(run *reach.Run) *verdict {
	w := f.newWalker(run)
	if run.Err != nil && run.Catalog.Body().Tree == nil { // PostgreSQL has checked a SQL-standard body
		w.report(diag.Warning, 0, diag.BodyUnchecked, "", "the body was not checked, because it cannot be read: %v", run.Err).
			Fix = "correct it if PostgreSQL refuses it too"
	}
	if run.Err != nil {
		return w.verdict
	}
	w.checkEnd(w.block(run.Block))
	w.checkHiddenParams()
	return w.verdict
}

// fail records an error. state is the SQLSTATE that the statement raises.
func (w *walker) fail(line int, code diag.Code, state, format string, args ...any) *found {
	severity := diag.Error
	if w.rowFaults {
		severity = diag.Warning
	}
	return w.report(severity, line, code, state, format, args...)
}

func (w *walker) report(severity diag.Severity, line int, code diag.Code, state, format string, args ...any) *found {
	f := &found{Fault{Function: w.run.Catalog, Line: line, Severity: severity, Code: code, Message: fmt.Sprintf(format, args...)}, state, w.guards()}
	w.faults = append(w.faults, f)
	return f
}

func (w *walker) list(statements []body.Statement) ending {
	end := sometimes
	for i, s := range statements {
		end = w.statement(s)
		if end == never {
			break
		}
		if i > 0 && isIf(s) && isIf(statements[i-1]) { // the two may cover every case between them
			end = perhaps
		}
	}
	return end
}

func isIf(s body.Statement) bool {
	c, ok := s.(*body.Conditional)
	return ok && !c.IsCase
}

func (w *walker) statement(statement body.Statement) ending {
	w.rowFaults = false
	switch s := statement.(type) {
	case *body.Block:
		return w.block(s)
	case *body.Conditional:
		return w.branches(s)
	case *body.Loop:
		return w.loop(s)
	case *body.Exit:
		return w.exit(s)
	case *body.Return:
		w.checkReturn(s)
		if s.Ends() {
			return never
		}
	case *body.Raise:
		w.exprs(s.Arguments...)
		for _, option := range s.Options {
			w.expr(option.Value)
			if option.Name == "errcode" {
				w.checkErrcode(option.Value)
			}
		}
		if s.Ends() {
			return never
		}
	case *body.Assert:
		w.exprAs(s.Condition, pgtype.BoolOID, "a condition")
		w.exprs(s.Message)
		return perhaps
	case *body.Exec:
		return w.exec(s)
	case *body.EndTransaction:
		w.refuseTransactionControl(s.Line, pgerrcode.InvalidTransactionTermination)
	case *body.Assign:
		w.assign(s.Target, w.expr(s.Value), s.Value.Expr())
	case *body.Diagnostics:
		w.into(s.Targets, nil, nil)
	case *body.Open:
		w.records.set(s.Cursor, value{fields: w.cursor(s.Cursor, s.Query, s.Arguments)})
	case *body.Fetch:
		w.exprs(s.Count)
		w.into(s.Into, w.records.now[s.Cursor].fields, nil)
	}
	return sometimes
}

func (w *walker) block(s *body.Block) ending {
	for _, v := range s.Variables {
		w.declare(v)
	}
	outer, start := w.caught, w.records.mark()
	w.caught = withHandlers(outer, s.Handlers)
	end := w.list(s.Body)
	w.caught = outer
	if s.Handlers == nil && !w.exited[s] {
		return end
	}
	for _, handler := range s.Handlers {
		w.records.join(start)
		end = max(end, w.branch(handler.Body))
	}
	w.records.join(start)
	if w.exited[s] {
		return sometimes
	}
	return end
}

// branch walks statements that only some calls run.
func (w *walker) branch(statements []body.Statement) ending {
	before := w.conditional
	w.conditional = true
	end := w.list(statements)
	w.conditional = before || end == never || leaves(statements)
	return end
}

// leaves reports whether any of some statements can skip what follows them.
func leaves(statements []body.Statement) bool {
	for statement := range body.Walk(statements...) {
		switch s := statement.(type) {
		case *body.Exit:
			return true
		case *body.Return:
			if s.Ends() {
				return true
			}
		case *body.Raise:
			if s.Ends() {
				return true
			}
		}
	}
	return false
}

// branches walks an IF or a CASE.
func (w *walker) branches(s *body.Conditional) ending {
	var compared value
	if s.Subject != nil {
		compared = w.expr(s.Subject)
	}
	otherwise, raises := s.Else, s.Raises
	end, undecided, start := never, 0, w.records.mark()
	for i, b := range s.Branches {
		holds := w.condition(b, s.Subject, compared, undecided > 0)
		if holds == yes || w.isOpposite(b, s.Branches[:i]) {
			otherwise, raises = b.Body, false
			break
		}
		if holds == unknown {
			undecided++
			end = max(end, w.branch(b.Body))
			w.records.restore(start)
		}
	}
	switch {
	case raises:
	case undecided == 0:
		return w.list(otherwise)
	case otherwise == nil && (undecided > 1 || w.run.Trigger != nil):
		end = max(end, perhaps)
	default:
		end = max(end, w.branch(otherwise))
	}
	w.records.join(start)
	return end
}

// condition checks what guards a branch, and returns whether it holds. conditional is set if an earlier branch may be taken.
func (w *walker) condition(b *body.Branch, subject *body.SQL, compared value, conditional bool) truth {
	defer func(before bool) { w.conditional = before }(w.conditional)
	w.conditional, w.rowFaults = w.conditional || conditional, false
	holds := no
	if subject == nil {
		w.exprAs(b.Condition, pgtype.BoolOID, "a condition")
		holds = w.decide(b.Condition, b.Condition.Expr())
	}
	for _, option := range b.Values {
		w.compare(compared, option)
		holds = max(holds, w.equal(subject, subject.Expr(), option.Expr()))
	}
	if holds == unknown {
		w.noteCondition(slices.Concat([]*body.SQL{subject, b.Condition}, b.Values))
	}
	return holds
}

func (w *walker) loop(s *body.Loop) ending {
	var row []catalog.Column
	var element value
	switch s.Kind {
	case body.ForRange:
		for _, bound := range []*body.SQL{s.From, s.To, s.Step} {
			w.exprAs(bound, pgtype.Int4OID, "a bound of FOR")
		}
	case body.ForQuery, body.ForCursor:
		row = w.cursor(s.Cursor, s.Query, s.Arguments)
	case body.ForElement:
		element = w.element(s)
	}

	start := w.records.mark()
	w.records.forgetAssignedIn(s.Body, w.run.Variables)
	switch {
	case s.Kind == body.While:
		w.exprAs(s.Condition, pgtype.BoolOID, "a condition")
	case s.Kind == body.ForElement && len(s.Targets) == 1:
		w.assign(s.Targets[0], element, nil)
	default:
		w.into(s.Targets, row, nil)
	}
	w.branch(s.Body)
	w.records.join(start)

	endless := s.Kind == body.Forever || s.Kind == body.While && w.decide(s.Condition, s.Condition.Expr()) == yes
	switch {
	case endless && !w.exited[s], w.lastPassLeaves(s):
		return never
	case !endless && leaves(s.Body):
		return perhaps
	}
	return sometimes
}

// element checks the array of FOREACH, and returns what each turn of the loop takes from it.
func (w *walker) element(s *body.Loop) value {
	array := w.expr(s.Array).typ
	switch {
	case array == nil || array.Kind == "p":
		return value{}
	case array.Base().ArrayOf == nil:
		w.fail(s.Array.Line, diag.BodyType, pgerrcode.DatatypeMismatch, "FOREACH needs an array, and is given %s", array.Display).
			Fix = "give it an array, or use FOR with a query"
		return value{}
	case s.Slice > 0:
		return value{typ: array}
	}
	return value{typ: array.Elem()}
}

func (w *walker) exit(s *body.Exit) ending {
	w.exited[s.Target] = w.exited[s.Target] || !s.Continue
	if s.Condition == nil {
		return never
	}
	w.exprAs(s.Condition, pgtype.BoolOID, "a condition")
	w.noteCondition([]*body.SQL{s.Condition})
	w.conditional = true
	return sometimes
}

// cursor checks a query, or else that of a declared cursor, and returns its columns if they are known.
func (w *walker) cursor(cursor *body.Variable, q *body.Query, arguments []*body.SQL) []catalog.Column {
	if q != nil {
		return w.rows(q)
	}
	w.exprs(arguments...)
	return w.query(cursor.Cursor)
}

// rows checks a query, and returns its columns if they are known.
func (w *walker) rows(q *body.Query) []catalog.Column {
	if q.Static != nil {
		return w.query(q.Static)
	}
	w.exprs(q.Dynamic)
	w.exprs(q.Using...)
	return nil
}

// refuseTransactionControl reports COMMIT, SAVEPOINT or the like. A procedure may not use them either, since every entry is a function.
func (w *walker) refuseTransactionControl(line int, state string) {
	w.fail(line, diag.BadStatement, state, "a function cannot end or divide the transaction, nor can a procedure that it calls").
		Fix = "remove the statement; to undo a part of the work, raise an exception in a block that has a handler"
}

func (w *walker) exec(s *body.Exec) ending {
	row := w.rows(&s.Query)
	if s.IsResult {
		w.checkSQLResult(s, row)
	}
	if s.Static != nil && w.run.Catalog.Language == "plpgsql" {
		w.checkDestination(s)
	}
	w.into(s.Into, row, s.Static)
	if s.Static == nil {
		return perhaps
	}
	if s.Static.Tree.GetTransactionStmt() != nil {
		w.refuseTransactionControl(s.Line, pgerrcode.FeatureNotSupported)
	}
	if w.callRaises(s) {
		return never
	}
	if s.Static.Tree.GetCallStmt() != nil {
		w.records.forgetAssignedIn([]body.Statement{s}, w.run.Variables)
		return perhaps
	}
	if s.Perform && slices.ContainsFunc(w.run.Uses[s.Static].Calls, func(c reach.Call) bool { return c.Overloads != nil }) {
		return perhaps
	}
	return sometimes
}
