package body

import (
	"cmp"
	"slices"

	"github.com/sqlc-dev/oliphant/ast"
)

// This file reads the statements of PL/pgSQL that have no others in them.

// statement reads any statement, without its semicolon.
func (p *parser) statement() Statement {
	label, at := p.label(), p.peek().Position
	switch {
	case p.atAssignment():
		return read(p, &Assign{Position: at}, p.assignment)
	case p.at("loop", "while", "for", "foreach"):
		return p.loop(label)
	case p.at("declare", "begin") || label != "":
		return p.block(label)
	}
	keyword := p.take().word
	switch keyword {
	case "if":
		return read(p, &Conditional{Position: at}, p.ifStatement)
	case "case":
		return read(p, &Conditional{Position: at, IsCase: true}, p.caseStatement)
	case "exit", "continue":
		return read(p, &Exit{Position: at, Continue: keyword == "continue"}, p.exit)
	case "return":
		return read(p, &Return{Position: at}, p.returnStatement)
	case "raise":
		return read(p, &Raise{Position: at, Level: "exception"}, p.raise)
	case "assert":
		return read(p, &Assert{Position: at}, p.assert)
	case "perform":
		return read(p, &Exec{Position: at, Perform: true}, p.perform)
	case "execute":
		return read(p, &Exec{Position: at}, p.execute)
	case "get":
		return read(p, &Diagnostics{Position: at}, p.diagnostics)
	case "open":
		return read(p, &Open{Position: at}, p.open)
	case "fetch", "move":
		return read(p, &Fetch{Position: at}, p.fetch)
	case "close":
		return &Close{Position: at, Cursor: p.target().Variable}
	case "commit", "rollback":
		for p.at("and", "no", "chain") {
			p.next++
		}
		return &EndTransaction{at}
	}
	p.next--
	return read(p, &Exec{Position: at}, p.sqlStatement)
}

// read makes s the current statement, and has rest fill it in.
func read[S Statement](p *parser, s S, rest func(S)) Statement {
	p.current = s
	rest(s)
	return s
}

// atAssignment reports whether an assignment comes next. Its variable may have the name of a keyword, such as "exit".
func (p *parser) atAssignment() bool {
	return p.peek().name != "" && slices.Contains([]string{":=", "=", "[", "."}, p.ahead(1).word)
}

func (p *parser) assignment(s *Assign) {
	s.Target = p.target()
	for !p.accept(":=", "=") {
		if p.accept(".") {
			p.identifier()
			continue
		}
		p.expect("[")
		for !p.accept("]") {
			if !p.accept(":") {
				s.Target.Subscripts = append(s.Target.Subscripts, p.expr(":", "]"))
			}
		}
	}
	s.Value = p.expr(";")
	p.assign(s.Target, s.Value, 0)
}

func (p *parser) returnStatement(s *Return) {
	if p.accept("query") {
		s.Query = p.query(";")
		return
	}
	s.Next = p.accept("next")
	if !p.at(";") {
		s.Value = p.expr(";")
	}
}

func (p *parser) raise(s *Raise) {
	if p.at("debug", "log", "info", "notice", "warning", "exception") {
		s.Level = p.take().word
	}
	switch {
	case p.peek().kind == ast.Token_SCONST:
		s.Message = p.stringLiteral()
		if p.accept(",") {
			s.Arguments = p.exprs("using", ";")
		}
	case !p.at("using", ";"):
		s.Condition = p.condition()
	}
	for more := p.accept("using"); more; more = p.accept(",") {
		name := p.identifier()
		p.expect("=", ":=")
		s.Options = append(s.Options, RaiseOption{name, p.expr(",", ";")})
	}
}

func (p *parser) assert(s *Assert) {
	s.Condition = p.expr(",", ";")
	if p.accept(",") {
		s.Message = p.expr(";")
	}
}

func (p *parser) perform(s *Exec) {
	s.Static = p.expr(";")
}

func (p *parser) execute(s *Exec) {
	s.Dynamic = p.expr("into", "using", ";")
	for !p.at(";") {
		if p.accept("using") {
			s.Using = p.exprs("into", ";")
		} else {
			p.into(s)
		}
	}
	p.assignRow(s.Into, nil)
}

func (p *parser) into(s *Exec) {
	p.expect("into")
	s.Strict = p.accept("strict")
	s.Into = p.targets()
}

// sqlStatement reads a statement that PL/pgSQL hands to PostgreSQL, after it has taken out any INTO clause.
func (p *parser) sqlStatement(s *Exec) {
	start := p.next
	tokens := p.statementTokens()
	end, text := p.next, p.text(tokens)
	for i := 1; i < len(tokens) && s.Into == nil && tokens[0].word != "import"; i++ {
		if tokens[i].word != "into" || tokens[i-1].word == "insert" || tokens[i-1].word == "merge" {
			continue
		}
		p.next = start + i
		p.into(s)
		if p.next == end {
			text = p.text(tokens[:i])
		} else {
			text = blank(text, tokens[i].Offset-s.Offset, p.peek().Offset-s.Offset)
		}
	}
	p.next = end
	s.Static = p.embed("", text, tokens)
	p.assignRow(s.Into, s.Static)

	for _, argument := range s.Static.Tree.GetCallStmt().GetFunccall().GetArgs() {
		if v, fields := s.Static.Variable(cmp.Or(argument.GetNamedArgExpr().GetArg(), argument)); v != nil {
			passed := Target{Position: s.Position, Variable: v, Fields: fields}
			s.Passed = append(s.Passed, passed)
			p.assign(passed, nil, 0)
		}
	}
}

func (p *parser) diagnostics(s *Diagnostics) {
	p.accept("current", "stacked")
	p.expect("diagnostics")
	for more := true; more; more = p.accept(",") {
		t := p.target()
		p.expect("=", ":=")
		p.identifier() // the item, such as ROW_COUNT
		s.Targets = append(s.Targets, t)
		p.assign(t, nil, 0)
	}
}

func (p *parser) open(s *Open) {
	s.Cursor = p.target().Variable
	if s.Cursor.Cursor != nil {
		s.Arguments = p.cursorArguments(s.Cursor)
		return
	}
	p.accept("no")
	p.accept("scroll")
	p.expect("for")
	s.Query = p.query(";")
}

// cursorArguments reads the arguments of a cursor that was declared with a query, if any come next.
func (p *parser) cursorArguments(cursor *Variable) []*SQL {
	var arguments []*SQL
	for more := p.accept("("); more; more = p.accept(",") {
		at, i := p.peek().Position, len(arguments)
		if p.ahead(1).word == ":=" || p.ahead(1).word == "=>" {
			name := p.identifier()
			i = slices.IndexFunc(cursor.CursorParams, func(v *Variable) bool { return v.Name == name })
			p.next++
		}
		if i < 0 || i >= len(cursor.CursorParams) {
			p.fail("the cursor %s has no such parameter", cursor.Name)
		}
		value := p.expr(",", ")")
		arguments = append(arguments, value)
		p.assign(Target{Position: at, Variable: cursor.CursorParams[i]}, value, 0)
	}
	if arguments != nil {
		p.expect(")")
	}
	return arguments
}

func (p *parser) fetch(s *Fetch) {
	// The direction, if there is one, ends with FROM or IN.
	start := p.next
	if !p.at("from", "in") {
		p.until("from", "in", "into", ";")
	}
	hasDirection := p.at("from", "in")
	p.next = start
	if hasDirection {
		p.accept("next", "prior", "first", "last", "absolute", "relative", "forward", "backward")
		p.accept("all")
		if !p.at("from", "in") {
			s.Count = p.expr("from", "in")
		}
		p.next++
	}
	s.Cursor = p.target().Variable
	if p.accept("into") {
		s.Into = p.targets()
		p.assignRow(s.Into, s.Cursor.Cursor)
	}
}
