package status

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// Canonical returns the one spelling that all statuses with the same class and detail share. It is the usual word of the class,
// followed by a colon and the detail if there is one. So "Duplicate:email" and "failed:conflict:email" both give "conflict:email".
// A word that is not built in counts as detail: if custom maps sold_out to conflict, "sold_out" gives "conflict:sold_out".
func Canonical(text string, custom map[string]string) string {
	class := Classify(text, custom)
	parts := strings.Split(strings.ToLower(text), ":")
	for i := range parts {
		parts[i] = strings.TrimSpace(parts[i])
	}
	if parts[0] == Failed.Word {
		parts = parts[1:]
	}
	if len(parts) > 0 && builtin[parts[0]] == class {
		parts = parts[1:]
	}
	return strings.Join(append([]string{class.Word}, parts...), ":")
}

// IsFailure reports whether a status starts with a known word, and that word does not mean success.
func IsFailure(text string, custom map[string]string) bool {
	head, _, _ := strings.Cut(strings.ToLower(text), ":")
	head = strings.TrimSpace(head)
	_, isBuiltin := builtin[head]
	return (isBuiltin || custom[head] != "") && !Classify(head, custom).OK()
}

// Failures returns the built-in words that do not mean success, sorted.
func Failures() (words []string) {
	for _, word := range Words() {
		if IsFailure(word, nil) {
			words = append(words, word)
		}
	}
	return words
}

// FindError returns the first of the named typed errors that has the given status in any spelling, or nil.
func FindError(ix artifact.Index, names []string, text string, custom map[string]string) *artifact.Type {
	for _, name := range names {
		if t := ix.Types[name]; Canonical(t.Status, custom) == Canonical(text, custom) {
			return t
		}
	}
	return nil
}
