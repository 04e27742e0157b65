package nodetree

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxDepth is more nesting than the server's default max_stack_depth allows.
const maxDepth = 50_000

// renamedTags maps the abbreviations of older servers to the current tags.
var renamedTags = map[string]string{
	"ARRAY":      "ARRAYEXPR",
	"CASE":       "CASEEXPR",
	"COALESCE":   "COALESCEEXPR",
	"COLLATE":    "COLLATEEXPR",
	"MINMAX":     "MINMAXEXPR",
	"ROW":        "ROWEXPR",
	"ROWCOMPARE": "ROWCOMPAREEXPR",
	"RTE":        "RANGETBLENTRY",
	"WHEN":       "CASEWHEN",
}

// Parse reads one node or list. The result refers to src, and so keeps it in memory.
func Parse(src string) (*Node, error) {
	p := parser{src: src}
	p.next()
	n, err := p.value(0)
	if err != nil {
		return nil, err
	}
	if p.token != "" {
		return nil, p.expected("the end")
	}
	return n, nil
}

type parser struct {
	src   string
	pos   int     // just past token
	token string  // still escaped; empty at the end
	stack []field // the fields of the unfinished nodes, so that each node's slice is allocated only once
}

// next splits tokens as the server's pg_strtok does.
func (p *parser) next() {
	for p.pos < len(p.src) && isSpace(p.src[p.pos]) {
		p.pos++
	}
	start := p.pos
	if p.pos < len(p.src) && isBracket(p.src[p.pos]) {
		p.pos++
	} else {
		for p.pos < len(p.src) && !isSpace(p.src[p.pos]) && !isBracket(p.src[p.pos]) {
			if p.src[p.pos] == '\\' && p.pos+1 < len(p.src) {
				p.pos++
			}
			p.pos++
		}
	}
	p.token = p.src[start:p.pos]
}

func (p *parser) take() string {
	token := p.token
	p.next()
	return token
}

func (p *parser) atAtom() bool {
	return p.token != "" && p.token != "<>" && !isBracket(p.token[0])
}

func (p *parser) value(depth int) (*Node, error) {
	switch {
	case depth > maxDepth:
		return nil, p.expected("less nesting")
	case p.atAtom():
		return &Node{atom: unquote(p.take())}, nil
	case p.token == "<>":
		p.next()
		return nil, nil
	case p.token == "(":
		return p.list(depth)
	case p.token == "{":
		return p.node(depth)
	}
	return nil, p.expected("a value")
}

func (p *parser) list(depth int) (*Node, error) {
	n := new(Node)
	for p.next(); p.token != ")"; {
		item, err := p.value(depth + 1)
		if err != nil {
			return nil, err
		}
		n.items = append(n.items, item)
	}
	p.next()
	return n, nil
}

func (p *parser) node(depth int) (*Node, error) {
	p.next()
	if !p.atAtom() {
		return nil, p.expected("a tag")
	}
	tag, base := p.take(), len(p.stack)
	for p.token != "}" {
		f, err := p.field(depth)
		if err != nil {
			return nil, err
		}
		p.stack = append(p.stack, f)
	}
	p.next()
	n := &Node{tag: cmp.Or(renamedTags[tag], tag), fields: slices.Clone(p.stack[base:])}
	p.stack = p.stack[:base]
	return n, nil
}

// field takes the token after a name as its value whatever it looks like,
// because the server does not escape a leading colon in an identifier.
func (p *parser) field(depth int) (f field, err error) {
	if !strings.HasPrefix(p.token, ":") {
		return f, p.expected("a field")
	}
	f.name = p.take()[1:]
	if !p.atAtom() {
		f.child, err = p.value(depth + 1)
		return f, err
	}
	f.atom = unquote(p.take())
	if p.token == "[" {
		f.atom, err = p.datum()
	}
	return f, err
}

// datum reads a constant's bytes, such as [ 24 0 -61 ]. They are signed if the server's C type char is.
func (p *parser) datum() (string, error) {
	var datum strings.Builder
	for p.next(); p.token != "]"; p.next() {
		b, err := strconv.Atoi(p.token)
		if err != nil || b < -128 || b > 255 {
			return "", p.expected("a byte")
		}
		datum.WriteByte(byte(b))
	}
	p.next()
	return datum.String(), nil
}

func (p *parser) expected(what string) error {
	return fmt.Errorf("node tree: expected %s at byte %d, found %q", what, p.pos-len(p.token), p.token)
}

func unquote(token string) string {
	if last := len(token) - 1; last > 0 && token[0] == '"' && token[last] == '"' {
		token = token[1:last]
	}
	if !strings.Contains(token, `\`) {
		return token
	}
	var text strings.Builder
	for i := 0; i < len(token); i++ {
		if token[i] == '\\' && i+1 < len(token) {
			i++
		}
		text.WriteByte(token[i])
	}
	return text.String()
}

func isSpace(c byte) bool   { return c == ' ' || c == '\n' || c == '\t' }
func isBracket(c byte) bool { return c == '(' || c == ')' || c == '{' || c == '}' }
