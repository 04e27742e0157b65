package body

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"
	sqlparser "github.com/sqlc-dev/oliphant/parser"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// These limits bound how deep the parsers recurse.
const (
	maxSource  = 1 << 20 // bytes
	maxNesting = 1000    // of parentheses, and of statements
)

// A parser reads one body by recursive descent. It accepts some bodies that PostgreSQL refuses.
type parser struct {
	fn      *Function
	tokens  []token
	next    int
	depth   int // of the statement that is being read
	scope   *Scope
	current Statement // the innermost statement that is being read
}

func parse(definition Definition, f *catalog.Function) (fn *Function) {
	defer func() {
		problem := recover()
		if problem == nil {
			return
		}
		err, ok := problem.(*Error)
		if !ok { // a fault in a parser must not stop a server over one function
			err = &Error{Message: fmt.Sprint("the parser failed: ", problem)}
		}
		fn = &Function{Catalog: f, Source: definition.Source, Err: err, Block: new(Block)}
	}()
	if definition.Language != "plpgsql" && definition.Language != "sql" {
		panic(&Error{Message: "its language is " + definition.Language})
	}
	if len(definition.Source) > maxSource {
		panic(&Error{Message: "it is larger than 1 MiB"})
	}

	p := &parser{fn: &Function{Catalog: f, Source: definition.Source}, scope: &Scope{name: definition.Name}}
	p.scan()
	p.declareParams(definition)
	if definition.Language == "sql" {
		p.sqlFunction()
	} else {
		p.declareImplicit(definition.Returns)
		p.plpgsqlFunction()
	}
	slices.SortStableFunc(p.fn.SQL, func(a, b *SQL) int { return a.Offset - b.Offset })
	return p.fn
}

func (p *parser) declareParams(definition Definition) {
	for _, param := range definition.Params {
		if !param.In && definition.Language == "sql" {
			continue
		}
		number := "$" + strconv.Itoa(len(p.fn.Params)+1)
		v := &Variable{Kind: Parameter, Name: cmp.Or(param.Name, number), In: param.In, Out: param.Out, Type: param.Type}
		if v.Type != nil {
			v.TypeText = v.Type.SQL
		}
		p.declare(v)
		p.alias(number, v)
		p.fn.Params = append(p.fn.Params, v)
	}
}

// sqlFunction reads the body of a function in SQL, as a string or as PostgreSQL prints a standard one.
func (p *parser) sqlFunction() {
	block := &Block{Position: p.peek().Position}
	p.fn.Block, p.fn.Conflict = block, "use_column"
	isAtomic := p.at("begin") && p.ahead(1).word == "atomic"
	if isAtomic {
		p.next += 2
	}
	var last *Exec
	for !p.atEnd() && (!isAtomic || !p.at("end")) {
		if p.accept(";") {
			continue
		}
		tokens := p.statementTokens()
		if tokens[0].word == "return" && len(tokens) > 1 {
			s := &Return{Position: tokens[0].Position}
			p.current, last = s, nil
			s.Value = p.embedExpr(tokens[1:])
			block.Body = append(block.Body, s)
			continue
		}
		last = &Exec{Position: tokens[0].Position}
		p.current = last
		last.Static = p.embed("", p.text(tokens), tokens)
		block.Body = append(block.Body, last)
	}
	if last != nil {
		last.IsResult = true
	}
	block.End = p.peek().Position
}

// statementTokens takes the tokens of an SQL statement, up to its semicolon or the end of the body. CREATE RULE can have
// semicolons in parentheses, and CREATE FUNCTION between BEGIN ATOMIC and END.
func (p *parser) statementTokens() []token {
	start, depth, atomic := p.next, 0, 0
	for !p.atEnd() && (depth > 0 || atomic > 0 || !p.at(";")) {
		t := p.take()
		depth += nesting(t)
		switch {
		case t.word == "begin" && p.at("atomic") && p.tokens[start].word == "create", t.word == "case" && atomic > 0:
			atomic++
		case t.word == "end" && atomic > 0:
			atomic--
		}
	}
	if p.next == start {
		p.unexpected("a statement")
	}
	return p.tokens[start:p.next]
}

// embed parses prefix+text as one statement. text is the source of some tokens, or has the same length and lines.
func (p *parser) embed(prefix, text string, tokens []token) *SQL {
	s := &SQL{Position: tokens[0].Position, Text: prefix + text, Scope: p.scope, Statement: p.current, conflict: p.fn.Conflict, prefix: len(prefix), tokens: tokens}
	parsed, err := sqlparser.ParseToTree(s.Text)
	if err != nil {
		p.failIn(s.Text, s.Line, err)
	}
	if len(parsed.Stmts) != 1 {
		panic(&Error{Line: s.Line, Message: "expected one SQL statement"})
	}
	s.Tree = parsed.Stmts[0].Stmt
	p.fn.SQL = append(p.fn.SQL, s)
	return s
}

func (p *parser) embedExpr(tokens []token) *SQL { return p.embed("SELECT ", p.text(tokens), tokens) }

// expr reads an expression that ends before one of some keywords or punctuation marks.
func (p *parser) expr(ends ...string) *SQL { return p.embedExpr(p.until(ends...)) }

// exprs reads expressions with commas between them.
func (p *parser) exprs(ends ...string) []*SQL {
	ends = append([]string{","}, ends...)
	list := []*SQL{p.expr(ends...)}
	for p.accept(",") {
		list = append(list, p.expr(ends...))
	}
	return list
}

// query reads a statement, or EXECUTE text [USING values], that ends before a keyword or a punctuation mark.
func (p *parser) query(end string) *Query {
	if !p.accept("execute") {
		tokens := p.until(end)
		return &Query{Static: p.embed("", p.text(tokens), tokens)}
	}
	q := &Query{Dynamic: p.expr("using", end)}
	if p.accept("using") {
		q.Using = p.exprs(end)
	}
	return q
}

// stringLiteral takes a string constant and returns its value.
func (p *parser) stringLiteral() string {
	if p.peek().kind != ast.Token_SCONST {
		p.unexpected("a string")
	}
	t := p.take()
	parsed, err := sqlparser.ParseToTree("SELECT " + t.text)
	if err != nil {
		p.failIn(t.text, t.Line, err)
	}
	value, _ := StringConstant((&SQL{Tree: parsed.Stmts[0].Stmt}).Expr())
	return value
}

// blank replaces text[start:end] by spaces, and keeps its line breaks.
func blank(text string, start, end int) string {
	spaces := []byte(text[start:end])
	for i, c := range spaces {
		if c != '\n' {
			spaces[i] = ' '
		}
	}
	return strings.TrimRight(text[:start]+string(spaces)+text[end:], " \t\r\n")
}
