package sqlscript

import "strings"

// Replace returns text with some of its tokens replaced, and everything else as it was written. It calls replace at each
// token, which returns how many tokens to replace from there, or 0, and the text to put in their place.
func Replace(text string, replace func(tokens Tokens, i int) (count int, with string)) string {
	var tokens Tokens
	var starts, ends []int
	s := scanner{src: text}
	for s.skipBlanks() {
		starts = append(starts, s.pos)
		tokens = append(tokens, s.token())
		ends = append(ends, s.pos)
	}

	var out strings.Builder
	copied := 0
	for i := 0; i < len(tokens); i++ {
		count, with := replace(tokens, i)
		if count > 0 {
			out.WriteString(text[copied:starts[i]] + with)
			i += count - 1
			copied = ends[i]
		}
	}
	return out.String() + text[copied:]
}
