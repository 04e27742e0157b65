// Package document holds the rules for GraphQL request documents that the compiler and the runtime share.
//
// [Validate] checks a parsed document against a schema. [Split] divides a document's text into operations and fragments
// without parsing it, and [Parts.Key] then tells whether an operation is the same as a trusted one.
package document

import (
	"slices"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/lexer"
)

// A Definition is an operation or a fragment.
type Definition struct {
	Name string // empty for an anonymous operation
	Text string

	tokens  string // joined by spaces, so that white space, commas and comments make no difference
	spreads []string
}

// Parts are the definitions of a document.
type Parts struct {
	Operations []*Definition
	Fragments  map[string]*Definition
}

// Tokens counts the tokens of a text, including comments. It stops counting at limit, or at the first malformed token.
func Tokens(text string, limit int) (n int) {
	l := lexer.New(&ast.Source{Input: text})
	for ; n < limit; n++ {
		if t, err := l.ReadToken(); err != nil || t.Kind == lexer.EOF {
			break
		}
	}
	return n
}

// Split divides a document into definitions by matching brackets, in linear time. It reports false if a token is malformed
// or the last definition is incomplete. It does not parse, so it accepts much that is not valid GraphQL.
func Split(text string) (parts Parts, ok bool) {
	parts.Fragments = map[string]*Definition{}
	runes, l := []rune(text), lexer.New(&ast.Source{Input: text})
	// The state of the definition being read.
	var tokens, spreads []string
	start, depth := 0, 0
	for {
		t, err := l.ReadToken()
		if err != nil || t.Kind == lexer.EOF {
			return parts, err == nil && len(tokens) == 0
		}
		word := t.Value
		switch t.Kind {
		case lexer.Comment:
			continue
		case lexer.String, lexer.BlockString:
			word = strconv.Quote(word)
		case lexer.Name, lexer.Int, lexer.Float:
		default:
			word = t.Kind.String()
		}
		switch {
		case len(tokens) == 0:
			start = t.Pos.Start
		case tokens[len(tokens)-1] == "..." && t.Kind == lexer.Name && word != "on":
			spreads = append(spreads, word)
		}
		tokens = append(tokens, word)
		switch word {
		case "{", "(":
			depth++
		case "}", ")":
			depth--
		}
		if depth == 0 && word == "}" {
			if start < 0 || start > t.Pos.End || t.Pos.End > len(runes) {
				return parts, false
			}
			parts.add(&Definition{Text: string(runes[start:t.Pos.End]), spreads: spreads}, tokens)
			tokens, spreads = tokens[:0], nil
		}
	}
}

func (p *Parts) add(d *Definition, tokens []string) {
	if tokens[0] == "{" {
		tokens = slices.Insert(tokens, 0, "query")
	}
	d.tokens = strings.Join(tokens, " ")
	if len(tokens) > 1 && !strings.ContainsAny(tokens[1], "{(@") {
		d.Name = tokens[1]
	}
	if tokens[0] == "fragment" {
		p.Fragments[d.Name] = d
	} else {
		p.Operations = append(p.Operations, d)
	}
}

// Needs returns the fragments that the operations spread, directly or indirectly, sorted by name. It skips unknown
// fragments.
func Needs(fragments map[string]*Definition, operations ...*Definition) []*Definition {
	all, seen := slices.Clone(operations), map[string]bool{}
	for i := 0; i < len(all); i++ {
		for _, name := range all[i].spreads {
			if f := fragments[name]; f != nil && !seen[name] {
				seen[name] = true
				all = append(all, f)
			}
		}
	}
	all = all[len(operations):]
	slices.SortFunc(all, func(a, b *Definition) int { return strings.Compare(a.Name, b.Name) })
	return all
}

// Key returns a string that identifies an operation together with the fragments that it needs. It does not depend on
// layout, or on the other definitions in the document.
func (p Parts) Key(op *Definition) string {
	key := []string{op.tokens}
	for _, f := range Needs(p.Fragments, op) {
		key = append(key, f.tokens)
	}
	return strings.Join(key, " ")
}
