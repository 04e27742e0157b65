package body

import "strconv"

// This file reads the blocks, conditions and loops of PL/pgSQL.

func (p *parser) plpgsqlFunction() {
	for p.accept("#") {
		option, value := p.identifier(), p.identifier()
		if option == "variable_conflict" {
			p.fn.Conflict = value
		}
	}
	p.fn.Block = p.block(p.label())
	p.accept(";")
	if !p.atEnd() {
		p.unexpected("the end of the body")
	}
}

// label reads <<label>>, if that comes next.
func (p *parser) label() string {
	if !p.accept("<<") {
		return ""
	}
	name := p.identifier()
	p.expect(">>")
	return name
}

// skipEndLabel skips the label that may follow the END of a block or a loop.
func (p *parser) skipEndLabel() {
	if p.peek().name != "" {
		p.next++
	}
}

func (p *parser) block(label string) *Block {
	s := &Block{Label: label}
	p.current = s
	defer p.enter(label, s)()
	if p.accept("declare") {
		for !p.at("begin") {
			if !p.accept("declare") {
				p.declaration(s)
			}
		}
	}
	s.Position = p.peek().Position
	p.expect("begin")
	s.Body = p.statements()
	if p.accept("exception") {
		p.declareBuiltin(Implicit, "sqlstate", "text")
		p.declareBuiltin(Implicit, "sqlerrm", "text")
		for p.at("when") {
			s.Handlers = append(s.Handlers, p.handler())
		}
	}
	s.End = p.peek().Position
	p.expect("end")
	p.skipEndLabel()
	return s
}

func (p *parser) handler() *Handler {
	h := &Handler{Position: p.take().Position}
	for more := true; more; more = p.accept("or") {
		h.Conditions = append(h.Conditions, p.condition())
	}
	p.expect("then")
	h.Body = p.statements()
	return h
}

// condition reads the name of an error condition, or SQLSTATE 'code'.
func (p *parser) condition() string {
	if p.accept("sqlstate") {
		return p.stringLiteral()
	}
	return p.identifier()
}

// statements reads statements up to the keyword that ends their list.
func (p *parser) statements() []Statement {
	if p.depth == maxNesting {
		p.fail("statements are nested too deeply")
	}
	p.depth++
	outer := p.current
	var list []Statement
	for p.atAssignment() || !p.at("end", "else", "elsif", "elseif", "when", "exception") {
		if !p.accept("null") {
			list = append(list, p.statement())
		}
		p.expect(";")
	}
	p.current = outer
	p.depth--
	return list
}

func (p *parser) ifStatement(s *Conditional) {
	for more := true; more; more = p.accept("elsif", "elseif") {
		s.Branches = append(s.Branches, p.branch(false))
	}
	if p.accept("else") {
		s.Else = p.statements()
	}
	p.expect("end")
	p.expect("if")
}

func (p *parser) caseStatement(s *Conditional) {
	if !p.at("when") {
		s.Subject = p.expr("when")
	}
	for p.accept("when") {
		s.Branches = append(s.Branches, p.branch(s.Subject != nil))
	}
	s.Raises = !p.accept("else")
	if !s.Raises {
		s.Else = p.statements()
	}
	p.expect("end")
	p.expect("case")
}

// branch reads what follows IF, ELSIF or WHEN.
func (p *parser) branch(hasValues bool) *Branch {
	b := &Branch{Position: p.tokens[p.next-1].Position}
	if hasValues {
		b.Values = p.exprs("then")
	} else {
		b.Condition = p.expr("then")
	}
	p.expect("then")
	b.Body = p.statements()
	return b
}

func (p *parser) loop(label string) *Loop {
	s := &Loop{Position: p.peek().Position, Label: label}
	p.current = s
	defer p.enter(label, s)()
	switch {
	case p.accept("while"):
		s.Kind, s.Condition = While, p.expr("loop")
	case p.accept("for"):
		p.forHeader(s)
	case p.accept("foreach"):
		s.Kind, s.Targets = ForElement, p.targets()
		if p.accept("slice") {
			s.Slice, _ = strconv.Atoi(p.take().text)
		}
		p.expect("in")
		p.expect("array")
		s.Array = p.expr("loop")
		p.assignRow(s.Targets, nil)
	}
	p.expect("loop")
	s.Body = p.statements()
	p.expect("end")
	p.expect("loop")
	p.skipEndLabel()
	return s
}

// forHeader reads what is between FOR and LOOP. Only what follows IN tells whether the loop declares its variable.
func (p *parser) forHeader(s *Loop) {
	targets := p.next
	first := p.until("in")[0]
	p.expect("in")
	declare := func(typ string, value *SQL) {
		v := p.declareBuiltin(LoopVariable, first.name, typ)
		v.Position = first.Position
		s.Targets = []Target{{Position: first.Position, Variable: v}}
		p.assignRow(s.Targets, value)
	}

	source := p.next
	if p.peek().name != "" {
		if v, _ := p.scope.Resolve(p.dottedName()...); v != nil && v.Cursor != nil {
			s.Kind, s.Cursor, s.Arguments = ForCursor, v, p.cursorArguments(v)
			declare("record", v.Cursor)
			return
		}
		p.next = source
	}
	p.until("..", "loop")
	isRange := p.at("..")
	p.next = source
	if isRange {
		p.accept("reverse")
		s.Kind, s.From = ForRange, p.expr("..")
		p.expect("..")
		s.To = p.expr("by", "loop")
		if p.accept("by") {
			s.Step = p.expr("loop")
		}
		declare("integer", nil)
		return
	}
	p.next = targets
	s.Kind, s.Targets = ForQuery, p.targets()
	p.expect("in")
	s.Query = p.query("loop")
	p.assignRow(s.Targets, s.Query.Static)
}

func (p *parser) exit(s *Exit) {
	label := ""
	if !p.at("when", ";") {
		label = p.identifier()
	}
	for scope := p.scope; scope != nil && s.Target == nil; scope = scope.outer {
		_, isLoop := scope.opens.(*Loop)
		switch {
		case scope.variable != nil:
		case label == "" && isLoop, label != "" && label == scope.name && scope.opens != nil:
			s.Target = scope.opens
		}
	}
	if s.Target == nil {
		p.fail("there is no loop or block for this EXIT or CONTINUE")
	}
	if p.accept("when") {
		s.Condition = p.expr(";")
	}
}
