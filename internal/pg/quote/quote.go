// Package quote quotes identifiers, string literals and function bodies for use in SQL.
package quote

import "strings"

// Identifier quotes a name.
func Identifier(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// Literal quotes text, so that it reads the same whatever standard_conforming_strings is.
func Literal(text string) string {
	quoted := "'" + strings.ReplaceAll(text, "'", "''") + "'"
	if strings.Contains(text, `\`) {
		return "E" + strings.ReplaceAll(quoted, `\`, `\\`)
	}
	return quoted
}

// Body dollar-quotes a function's body, with a tag that does not occur in it.
func Body(text string) string {
	tag := "$$"
	for strings.Contains(text+"$", tag) {
		tag = "$x" + tag[1:]
	}
	return tag + text + tag
}
