package sqlscript

import (
	"slices"
	"strings"
)

// Kind is the lexical class of a [Token].
type Kind int

// The kinds of token.
const (
	Symbol     Kind = iota // punctuation, a run of digits, or a parameter such as $1
	Operator               // such as = or ->>
	Word                   // a keyword or an unquoted name, folded to lower case
	QuotedName             // a name that was in double quotes
	String                 // a constant in plain quotes, in dollar quotes, or of the form E'...'
)

// A Token is one token of SQL or PL/pgSQL. The Text of a string or a quoted name is its value, without quotes or escapes.
type Token struct {
	Kind Kind
	Text string
}

// IsName reports whether the token is a word or a quoted name.
func (t Token) IsName() bool { return t.Kind == Word || t.Kind == QuotedName }

// Is reports whether the token is one of the given keywords, operators or symbols. A quoted token never is.
func (t Token) Is(texts ...string) bool {
	return t.Kind != String && t.Kind != QuotedName && slices.Contains(texts, t.Text)
}

// Tokens is a sequence of tokens. Its methods accept an index past either end, where they find the zero Token, whose Text
// is empty.
type Tokens []Token

// Tokenize divides SQL or PL/pgSQL into tokens, and drops white space and comments. It accepts any text.
func Tokenize(text string) Tokens {
	var tokens Tokens
	s := scanner{src: text}
	for s.skipBlanks() {
		tokens = append(tokens, s.token())
	}
	return tokens
}

// normalize returns a copy without the casts that are written with ::, and with strings and quoted names in lower case.
// That makes it easy to compare the names of settings, which ignore case, and to which PostgreSQL adds a cast when it
// prints a definition.
func (ts Tokens) normalize() Tokens {
	normal := make(Tokens, 0, len(ts))
	for i := 0; i < len(ts); {
		if !ts.Is(i, "::") {
			normal = append(normal, Token{ts[i].Kind, strings.ToLower(ts[i].Text)})
			i++
			continue
		}
		_, i = ts.DottedName(i + 1)
		for ts.Match(i, "[", "]") {
			i += 2
		}
	}
	return normal
}

// At returns the token at i.
func (ts Tokens) At(i int) Token {
	if i < 0 || i >= len(ts) {
		return Token{}
	}
	return ts[i]
}

// Is reports whether the token at i is one of the given keywords, operators or symbols.
func (ts Tokens) Is(i int, texts ...string) bool { return ts.At(i).Is(texts...) }

// Match reports whether the given keywords, operators and symbols follow each other, starting at i.
func (ts Tokens) Match(i int, sequence ...string) bool {
	for n, text := range sequence {
		if !ts.Is(i+n, text) {
			return false
		}
	}
	return true
}

// Calls reports whether the token at i names one of the given functions, and a parenthesis follows it.
func (ts Tokens) Calls(i int, functions ...string) bool {
	return ts.At(i).IsName() && slices.Contains(functions, ts[i].Text) && ts.Is(i+1, "(")
}

// DottedName returns the parts of a name such as a.b.c that starts at i, and the index after the name. If no name starts
// there, it returns nil and i.
func (ts Tokens) DottedName(i int) (parts []string, end int) {
	if !ts.At(i).IsName() {
		return nil, i
	}
	parts = []string{ts[i].Text}
	for ts.Is(i+1, ".") && ts.At(i+2).IsName() {
		i += 2
		parts = append(parts, ts[i].Text)
	}
	return parts, i + 1
}

// Arguments splits the list in the parenthesis at open at its commas, and returns the index after the closing
// parenthesis. A list that is not closed runs to the end.
func (ts Tokens) Arguments(open int) (args []Tokens, end int) {
	start, depth := open+1, 0
	if ts.Is(start, ")") {
		return nil, start + 1
	}
	for i := start; i < len(ts); i++ {
		switch {
		case ts.Is(i, "(", "["):
			depth++
		case ts.Is(i, ")", "]") && depth > 0:
			depth--
		case ts.Is(i, ")"):
			return append(args, ts[start:i].unwrap()), i + 1
		case ts.Is(i, ",") && depth == 0:
			args = append(args, ts[start:i].unwrap())
			start = i + 1
		}
	}
	return append(args, ts[min(start, len(ts)):]), len(ts)
}

// unwrap removes the parentheses that PostgreSQL prints around an expression, if the expression has no others.
func (ts Tokens) unwrap() Tokens {
	if ts.Is(0, "(") && slices.Index(ts, Token{Symbol, ")"}) == len(ts)-1 {
		return ts[1 : len(ts)-1]
	}
	return ts
}
