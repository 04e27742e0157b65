package names

import (
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
)

// Misspelled returns the candidate that name is almost certainly meant to be, or "". It is much stricter than [Nearest], so that
// it can be the reason for a finding. It ignores letter case and the marks between words.
func Misspelled(name string, candidates []string) string { return misspelled(name, candidates, true) }

// Mistyped is like [Misspelled], but allows only one wrong letter however long the name is. Use it where a name need not be among
// the candidates, as updated_by need not be beside updated_at.
func Mistyped(name string, candidates []string) string { return misspelled(name, candidates, false) }

func misspelled(name string, candidates []string, allowsTwo bool) string {
	sorted := func(s string) []rune { return slices.Sorted(slices.Values([]rune(s))) }
	a, best, least := letters(name), "", 3
	for _, c := range candidates {
		b := letters(c)
		if len(a) > 0 && len(b) > 0 && a[0] != b[0] {
			continue // it cannot be near, so the distance need not be computed
		}
		d, length := levenshtein.ComputeDistance(a, b), min(len(a), len(b))
		isNumbered := strings.TrimRight(a, "0123456789") == strings.TrimRight(b, "0123456789") // as line1 and line2 are
		near := d == 0 || length >= 4 && !isNumbered && (d == 1 || allowsTwo && length >= 7 || slices.Equal(sorted(a), sorted(b)))
		if near && c != name && (d < least || d == least && best != "" && c < best) {
			best, least = c, d
		}
	}
	return best
}

// letters returns the letters and digits of s, in lower case.
func letters(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, s)
}
