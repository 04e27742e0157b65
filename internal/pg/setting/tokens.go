package setting

import "github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"

// tokenize returns the tokens of a definition, in lower case and without casts.
func tokenize(text string) sqlscript.Tokens { return sqlscript.Tokenize(text).Normalize() }

// enclosingParenthesis returns the index of the innermost parenthesis that is open at i, or -1.
func enclosingParenthesis(ts sqlscript.Tokens, i int) int {
	depth := 0
	for i--; i >= 0; i-- {
		switch {
		case ts.Is(i, ")"):
			depth++
		case ts.Is(i, "(") && depth == 0:
			return i
		case ts.Is(i, "("):
			depth--
		}
	}
	return -1
}

// startOfName returns the index where the name at i starts, including any schema before it.
func startOfName(ts sqlscript.Tokens, i int) int {
	if ts.Is(i-1, ".") {
		return max(i-2, 0)
	}
	return i
}

// startsSettingName reports whether the token at i starts the first argument of current_setting or set_config.
func startsSettingName(ts sqlscript.Tokens, i int) bool {
	for ts.Is(i-1, "(") {
		i--
	}
	return ts.Calls(i-1, "current_setting", "set_config")
}

// isDeclaredOrAssigned reports whether the PL/pgSQL variable at i is given a type or a value there, rather than read.
func isDeclaredOrAssigned(ts sqlscript.Tokens, i int) bool {
	startsStatement := ts.Is(i-1, ";", "declare", "begin", "then", "else", "loop")
	return ts.Is(i-1, "into") || startsStatement && ts.Is(i+1, ":=", "=", "constant", "json", "jsonb", "text")
}
