// Package names converts names between the conventions of Go, GraphQL and SQL, and suggests corrections for misspelled
// ones.
package names

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// Valid reports whether s is a GraphQL name that a schema may define.
func Valid(s string) bool {
	for i, c := range []byte(s) {
		letter := c == '_' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
		digit := '0' <= c && c <= '9'
		if !letter && (!digit || i == 0) {
			return false
		}
	}
	return s != "" && !strings.HasPrefix(s, "__")
}

// Snake turns AuthorID and authorId into author_id.
func Snake(s string) string {
	return leadingUnderscores(s) + strings.Join(words(s), "_")
}

// Camel turns AuthorID and author_id into authorId.
func Camel(s string) string {
	parts := words(s)
	for i := 1; i < len(parts); i++ {
		parts[i] = title(parts[i])
	}
	return leadingUnderscores(s) + strings.Join(parts, "")
}

// Fold converts a name to lower case as PostgreSQL does for an unquoted identifier. Only ASCII letters change.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, name)
}

// Pascal turns createPost and create_post into CreatePost.
func Pascal(s string) string { return title(Camel(s)) }

// EnumValue turns the labels "in review" and "3 weeks" into IN_REVIEW and _3_WEEKS. The result is not [Valid] if the label
// has no letters or digits, or has any outside ASCII.
func EnumValue(label string) string {
	name := strings.ToUpper(strings.Join(words(label), "_"))
	if name != "" && '0' <= name[0] && name[0] <= '9' {
		return "_" + name
	}
	return name
}

// Nearest returns the candidate that name is most likely a misspelling of, or "" if none is close.
func Nearest(name string, candidates []string) string {
	name = strings.ToLower(name)
	best, least := "", len(name)
	for _, c := range candidates {
		lower := strings.ToLower(c)
		d := levenshtein.ComputeDistance(name, lower)
		near := d <= max(2, len(name)/3) || strings.Contains(lower, name) || strings.Contains(name, lower) && d < len(lower)
		if near && (d < least || d == least && c < best) {
			best, least = c, d
		}
	}
	return best
}

// words splits s into lower-case words. A run of capitals is one word, together with a plural s, as in HTTPStatus and
// TagIDs.
func words(s string) []string {
	var out []string
	for _, part := range strings.FieldsFunc(s, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		r, start := []rune(part), 0
		lower := func(i int) bool { return i < len(r) && unicode.IsLower(r[i]) }
		for i := 1; i < len(r); i++ {
			plural := lower(i+1) && r[i+1] == 's' && !lower(i+2)
			if unicode.IsUpper(r[i]) && (!unicode.IsUpper(r[i-1]) || lower(i+1) && !plural) {
				out = append(out, strings.ToLower(string(r[start:i])))
				start = i
			}
		}
		out = append(out, strings.ToLower(string(r[start:])))
	}
	return out
}

func leadingUnderscores(s string) string { return s[:len(s)-len(strings.TrimLeft(s, "_"))] }

func title(s string) string {
	if s == "" {
		return s
	}
	r, size := utf8.DecodeRuneInString(s)
	return string(unicode.ToUpper(r)) + s[size:]
}
