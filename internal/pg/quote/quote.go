// Package quote writes names and text into SQL.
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

// Body quotes a function's body between dollar signs, with a tag that it does not hold.
func Body(text string) string {
	tag := "$$"
	for strings.Contains(text+"$", tag) {
		tag = "$x" + tag[1:]
	}
	return tag + text + tag
}
