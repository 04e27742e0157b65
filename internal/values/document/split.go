// Package document is what the compiler and the runtime must agree on about a GraphQL request's document.
package document

import (
	"slices"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/lexer"
)

// Definition is an operation or a fragment.
type Definition struct {
	Name string // empty for an anonymous operation
	Text string

	tokens  string // the same for texts that differ only in white space, commas and comments
	spreads []string
}

// Parts are the definitions of a document.
type Parts struct {
	Operations []*Definition
	Fragments  map[string]*Definition
}

// Tokens counts those of a text, comments too. It stops at most, and at the first that is malformed.
func Tokens(text string, most int) (n int) {
	for l := lexer.New(&ast.Source{Input: text}); n < most; n++ {
		if t, err := l.ReadToken(); err != nil || t.Kind == lexer.EOF {
			break
		}
	}
	return n
}

// Split divides a document by its brackets, in linear time. It does not parse, and so passes much that is not GraphQL.
func Split(text string) (parts Parts, ok bool) {
	parts.Fragments = map[string]*Definition{}
	runes, l := []rune(text), lexer.New(&ast.Source{Input: text})
	var tokens []string
	var spreads []string
	for start, depth := 0, 0; ; {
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

// Needs returns the fragments that the operations reach, in the order of their names. It leaves out unknown ones.
func Needs(fragments map[string]*Definition, operations ...*Definition) []*Definition {
	all, seen := slices.Clone(operations), map[string]bool{}
	for i := 0; i < len(all); i++ {
		for _, name := range all[i].spreads {
			if f := fragments[name]; f != nil && !seen[name] {
				all, seen[name] = append(all, f), true
			}
		}
	}
	all = all[len(operations):]
	slices.SortFunc(all, func(a, b *Definition) int { return strings.Compare(a.Name, b.Name) })
	return all
}

// Key is the same for two operations that differ only in layout, and in what else their documents hold.
func (p Parts) Key(op *Definition) string {
	key := []string{op.tokens}
	for _, f := range Needs(p.Fragments, op) {
		key = append(key, f.tokens)
	}
	return strings.Join(key, " ")
}
