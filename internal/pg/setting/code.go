package setting

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// code is the tokens of a definition, in lower case. Casts with :: are left out, and names have no quotes.
type code []string

// compounds are the tokens of several bytes that matter here. A longer one comes before its prefix.
var compounds = []string{"->>", "#>>", "->", "#>", "::", ":=", "||", "<>", "!=", "=>"}

func tokenize(text string) code {
	raw := code(sqlscript.Tokens(strings.ToLower(text)))
	var tokens code
	for i := 0; i < len(raw); i++ {
		token := raw[i]
		if ahead := raw.at(i) + raw.at(i+1) + raw.at(i+2); len(token) == 1 {
			if n := slices.IndexFunc(compounds, func(c string) bool { return strings.HasPrefix(ahead, c) }); n >= 0 {
				token = compounds[n]
				i += len(token) - 1
			}
		}
		switch {
		case token == "::":
			i = raw.endOfType(i+1) - 1
		case token == "$": // a parameter by its number
			i++
			tokens = append(tokens, token+raw.at(i))
		case token[0] == '"' && isName(strings.Trim(token, `"`)):
			tokens = append(tokens, strings.Trim(token, `"`))
		default:
			tokens = append(tokens, token)
		}
	}
	return tokens
}

func isName(token string) bool { return identifiers.MatchString(token) }

// at returns a token, or "" past either end.
func (c code) at(i int) string {
	if i < 0 || i >= len(c) {
		return ""
	}
	return c[i]
}

func (c code) is(i int, tokens ...string) bool { return slices.Contains(tokens, c.at(i)) }

// endOfType returns the index after the name of a type that starts at i.
func (c code) endOfType(i int) int {
	for i++; c.is(i, ".") || c.is(i, "[") && c.is(i+1, "]"); {
		i += 2
	}
	return i
}

// literal returns the content of the token at i, if that is a string in plain quotes.
func (c code) literal(i int) (string, bool) {
	token := c.at(i)
	if len(token) < 2 || token[0] != '\'' {
		return "", false
	}
	return strings.ReplaceAll(token[1:len(token)-1], "''", "'"), true
}

// opening returns the index of the innermost parenthesis that is open at i, or -1.
func (c code) opening(i int) int {
	for depth := 0; i > 0; {
		i--
		switch {
		case c[i] == ")":
			depth++
		case c[i] == "(" && depth == 0:
			return i
		case c[i] == "(":
			depth--
		}
	}
	return -1
}

// arguments returns what is between the commas inside the parenthesis at open, and the index after it is closed.
func (c code) arguments(open int) (args []code, end int) {
	start, depth := open+1, 0
	for i := start; i < len(c); i++ {
		switch {
		case c.is(i, "(", "["):
			depth++
		case c.is(i, ")", "]") && depth > 0:
			depth--
		case c[i] == ")":
			return append(args, c[start:i].bare()), i + 1
		case c[i] == "," && depth == 0:
			args, start = append(args, c[start:i].bare()), i+1
		}
	}
	return append(args, nil), len(c)
}

// bare strips the parentheses that PostgreSQL prints around an expression that has no others.
func (c code) bare() code {
	if c.is(0, "(") && slices.Index(c, ")") == len(c)-1 {
		return c[1 : len(c)-1]
	}
	return c
}

// calls reports whether the token at i is the name in a call of the function.
func (c code) calls(i int, function string) bool { return c.is(i, function) && c.is(i+1, "(") }

// startOfName returns where the name at i starts, with its schema.
func (c code) startOfName(i int) int {
	if c.is(i-1, ".") {
		return max(i-2, 0)
	}
	return i
}

// settingName returns the name that the first argument of the call at i gives. If it is computed, that is as much of its
// start as is written out.
func (c code) settingName(i int) (name string, whole bool) {
	args, _ := c.arguments(i + 1)
	name, ok := args[0].literal(0)
	return name, ok && len(args[0]) == 1
}

// namesSetting reports whether the token at i starts the first argument of current_setting or set_config.
func (c code) namesSetting(i int) bool {
	for c.is(i-1, "(") {
		i--
	}
	return c.calls(i-1, "current_setting") || c.calls(i-1, "set_config")
}

// declaresOrAssigns reports whether the PL/pgSQL variable at i is given a type or a value there, and is not read.
func (c code) declaresOrAssigns(i int) bool {
	startsStatement := c.is(i-1, ";", "declare", "begin", "then", "else", "loop")
	return c.is(i-1, "into") || startsStatement && c.is(i+1, ":=", "=", "constant", "json", "jsonb", "text")
}
