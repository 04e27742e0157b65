package body

import "strings"

// implicitVariables has the variables that PL/pgSQL declares for a function of each result type, each as a name and a type.
var implicitVariables = map[string][]string{
	"trigger": {"new record", "old record", "tg_name name", "tg_when text", "tg_level text", "tg_op text", "tg_relid oid",
		"tg_relname name", "tg_table_name name", "tg_table_schema name", "tg_nargs integer", "tg_argv text[]"},
	"event_trigger": {"tg_event text", "tg_tag text"},
}

func (p *parser) declareImplicit(returns string) {
	for _, variable := range implicitVariables[returns] {
		name, typ, _ := strings.Cut(variable, " ")
		p.declareBuiltin(Implicit, name, typ)
	}
	if strings.HasPrefix(returns, "any") { // a polymorphic result
		p.declareBuiltin(Implicit, "$0", returns)
	}
	p.declareBuiltin(Implicit, "found", "boolean")
}

// declareBuiltin declares a variable whose type PL/pgSQL chooses.
func (p *parser) declareBuiltin(kind VariableKind, name, typ string) *Variable {
	return p.declare(&Variable{Kind: kind, Name: name, TypeText: typ, Type: p.namedType(typ)})
}

func (p *parser) declare(v *Variable) *Variable {
	p.fn.Variables = append(p.fn.Variables, v)
	p.alias(v.Name, v)
	return v
}

func (p *parser) alias(name string, v *Variable) {
	p.scope = &Scope{outer: p.scope, name: name, variable: v}
}

// enter opens the scope of a block or a loop, and returns the function that closes it.
func (p *parser) enter(label string, statement Statement) (leave func()) {
	outer := p.scope
	p.scope = &Scope{outer: outer, name: label, opens: statement}
	return func() { p.scope = outer }
}

// declaration reads one item of a DECLARE section.
func (p *parser) declaration(block *Block) {
	v := &Variable{Position: p.peek().Position}
	v.Name = p.identifier()
	switch {
	case p.at("alias") && p.ahead(1).word == "for":
		p.next += 2
		p.alias(v.Name, p.target().Variable)
		p.expect(";")
		return
	case p.at("cursor", "scroll") || p.at("no") && p.ahead(1).word == "scroll":
		p.cursorDeclaration(v)
	default:
		p.accept("constant")
		p.declaredType(v, "collate", "not", "default", ":=", "=", ";")
		if p.accept("collate") {
			p.dottedName()
		}
		if p.accept("not") {
			p.expect("null")
		}
		if p.accept("default", ":=", "=") {
			v.Default = p.expr(";")
			p.assign(Target{Position: v.Position, Variable: v}, v.Default, 0)
		}
	}
	p.expect(";")
	block.Variables = append(block.Variables, p.declare(v))
}

func (p *parser) cursorDeclaration(v *Variable) {
	p.accept("no")
	p.accept("scroll")
	p.expect("cursor")
	v.TypeText, v.Type = "refcursor", p.namedType("refcursor")
	defer p.enter(v.Name, nil)()
	if p.accept("(") {
		for more := true; more; more = p.accept(",") {
			param := &Variable{Position: p.peek().Position, Kind: CursorParam}
			param.Name = p.identifier()
			p.declaredType(param, ",", ")")
			v.CursorParams = append(v.CursorParams, p.declare(param))
		}
		p.expect(")")
	}
	p.expect("for", "is")
	tokens := p.until(";")
	v.Cursor = p.embed("", p.text(tokens), tokens)
}

// target reads the name of a variable, with any fields after it.
func (p *parser) target() Target {
	t := Target{Position: p.peek().Position}
	parts := p.dottedName()
	t.Variable, t.Fields = p.scope.Resolve(parts...)
	if t.Variable == nil {
		panic(&Error{Line: t.Line, Message: strings.Join(parts, ".") + " is not a known variable"})
	}
	return t
}

func (p *parser) targets() []Target {
	list := []Target{p.target()}
	for p.accept(",") {
		list = append(list, p.target())
	}
	return list
}

// assign records that the current statement gives a target a value.
func (p *parser) assign(t Target, value *SQL, column int) {
	t.Variable.Assignments = append(t.Variable.Assignments, Assignment{t, p.current, value, column})
}

// assignRow records that the current statement gives some targets a row of a query, which may be nil.
func (p *parser) assignRow(targets []Target, query *SQL) {
	for column, t := range targets {
		if TakesWholeRow(targets) {
			column = WholeRow
		}
		p.assign(t, query, column)
	}
}
