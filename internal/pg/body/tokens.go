package body

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sqlc-dev/oliphant"
	"github.com/sqlc-dev/oliphant/ast"
	sqlparser "github.com/sqlc-dev/oliphant/parser"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A token is one token of PostgreSQL's scanner. The zero kind marks the end of the body.
type token struct {
	Position
	kind ast.Token
	text string // as it is written
	word string // text in lower case, for comparing with keywords and punctuation
	name string // the identifier or parameter that it can stand for, or ""
}

func (t token) end() int { return t.Offset + len(t.text) }

// scan splits the source into tokens, and leaves out comments.
func (p *parser) scan() {
	source := p.fn.Source
	scanned, err := oliphant.Scan(source)
	if err != nil {
		p.failIn(source, 1, err)
	}
	at, depth := Position{Line: 1}, 0
	advance := func(offset int) Position {
		at = Position{at.Line + strings.Count(source[at.Offset:offset], "\n"), offset}
		return at
	}
	p.tokens = make([]token, 0, len(scanned.Tokens)+1)
	for _, s := range scanned.Tokens {
		t := token{Position: advance(int(s.Start)), kind: s.Token, text: source[s.Start:s.End]}
		switch {
		case s.Token == ast.Token_SQL_COMMENT || s.Token == ast.Token_C_COMMENT:
			continue
		case s.Token == ast.Token_SCONST:
		case s.Token == ast.Token_IDENT && t.text[0] == '"':
			t.name = truncate(strings.ReplaceAll(t.text[1:len(t.text)-1], `""`, `"`))
		case s.Token == ast.Token_IDENT || s.Token == ast.Token_PARAM || s.KeywordKind != ast.KeywordKind_NO_KEYWORD:
			t.word = names.Fold(t.text)
			t.name = truncate(t.word)
		default:
			t.word = t.text
		}
		p.tokens = append(p.tokens, t)
		depth += nesting(t)
		if depth > maxNesting {
			panic(&Error{Line: t.Line, Message: "parentheses are nested too deeply"})
		}
	}
	p.tokens = append(p.tokens, token{Position: advance(len(source))})
}

// truncate shortens an identifier as PostgreSQL does.
func truncate(name string) string {
	if len(name) <= catalog.MaxNameLength {
		return name
	}
	return strings.ToValidUTF8(name[:catalog.MaxNameLength], "")
}

// ahead returns the token that is n places after the next one.
func (p *parser) ahead(n int) token { return p.tokens[min(p.next+n, len(p.tokens)-1)] }

func (p *parser) peek() token { return p.ahead(0) }

func (p *parser) atEnd() bool { return p.next == len(p.tokens)-1 }

func (p *parser) take() token {
	if p.atEnd() {
		p.fail("the body ends too early")
	}
	p.next++
	return p.tokens[p.next-1]
}

// at reports whether the next token is one of some keywords or punctuation marks.
func (p *parser) at(words ...string) bool { return slices.Contains(words, p.peek().word) }

// accept takes the next token if it is one of some keywords or punctuation marks.
func (p *parser) accept(words ...string) bool {
	found := p.at(words...)
	if found {
		p.next++
	}
	return found
}

// expect takes the next token, which must be one of some keywords or punctuation marks.
func (p *parser) expect(words ...string) {
	if !p.accept(words...) {
		p.unexpected(strings.ToUpper(strings.Join(words, " or ")))
	}
}

func (p *parser) identifier() string {
	if p.peek().name == "" {
		p.unexpected("a name")
	}
	return p.take().name
}

// dottedName takes a name and the names that follow it after dots.
func (p *parser) dottedName() []string {
	parts := []string{p.identifier()}
	for p.accept(".") {
		parts = append(parts, p.identifier())
	}
	return parts
}

// until takes the tokens before the first of some keywords or punctuation marks that is outside parentheses and brackets.
// That is how PL/pgSQL finds the end of an expression.
func (p *parser) until(words ...string) []token {
	start := p.next
	for depth := 0; depth > 0 || !p.at(words...); {
		if p.at(";") || p.atEnd() {
			p.expect(words...)
			p.fail("a parenthesis is not closed")
		}
		depth += nesting(p.take())
	}
	if p.next == start {
		p.unexpected("an expression")
	}
	return p.tokens[start:p.next]
}

// nesting returns 1 for an opening parenthesis or bracket, -1 for a closing one, and otherwise 0.
func nesting(t token) int {
	switch t.word {
	case "(", "[":
		return 1
	case ")", "]":
		return -1
	}
	return 0
}

// text returns the source from the first of some tokens to the last.
func (p *parser) text(tokens []token) string {
	return p.fn.Source[tokens[0].Offset:tokens[len(tokens)-1].end()]
}

func (p *parser) unexpected(wanted string) {
	if p.atEnd() {
		p.fail("expected %s at the end of the body", wanted)
	}
	p.fail("expected %s at %.40q", wanted, p.peek().text)
}

// fail ends the parse with an error at the next token. The function parse recovers it.
func (p *parser) fail(format string, args ...any) {
	panic(&Error{Line: p.peek().Line, Message: fmt.Sprintf(format, args...)})
}

// failIn ends the parse with an error that the scanner or the grammar found in a text that starts on the given line.
func (p *parser) failIn(text string, line int, err error) {
	if syntax, ok := errors.AsType[*sqlparser.Error](err); ok {
		characters := []rune(text)
		line += strings.Count(string(characters[:min(max(syntax.Cursorpos-1, 0), len(characters))]), "\n")
	}
	panic(&Error{Line: line, Message: err.Error()})
}
