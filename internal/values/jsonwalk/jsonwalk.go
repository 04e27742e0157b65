// Package jsonwalk iterates over one level of valid JSON without copying it.
//
// It is for code that runs on every request. gjson can do the same, but reads a byte at a time. This package searches for
// the end of each string, which is faster because most JSON consists of strings. The result for invalid JSON is
// unspecified, but the package neither panics nor hangs.
package jsonwalk

import (
	"strings"

	"github.com/tidwall/gjson"
)

// A Value is the text of one JSON value. Its iterators are methods because a function that returned a closure would
// allocate wherever it was not inlined.
type Value string

// Members yields each key of an object with the JSON of its value. It yields nothing if v is not an object.
func (v Value) Members(yield func(string, string) bool) {
	key, rest := cutValue(afterBracket(string(v), '{'))
	for key != "" {
		var value string
		value, rest = cutValue(rest)
		if value == "" || !yield(Text(key), value) {
			return
		}
		key, rest = cutValue(rest)
	}
}

// Items yields the JSON of each item of an array. It yields nothing if v is not an array.
func (v Value) Items(yield func(string) bool) {
	item, rest := cutValue(afterBracket(string(v), '['))
	for item != "" && yield(item) {
		item, rest = cutValue(rest)
	}
}

// Text returns the unescaped contents of a JSON string, or "" if value is not a string.
func Text(value string) string {
	switch {
	case len(value) < 2 || value[0] != '"':
		return ""
	case strings.IndexByte(value, '\\') < 0:
		return value[1 : len(value)-1]
	}
	return gjson.Parse(value).Str
}

// Null reports whether value is null or empty. Callers use the empty string for a missing value.
func Null(value string) bool { return value == "" || value == "null" }

// afterBracket returns the text after the opening bracket, or "" if value does not start with that bracket.
func afterBracket(value string, open byte) string {
	value = value[separatorLen(value):]
	if value == "" || value[0] != open {
		return ""
	}
	return value[1:]
}

// separatorLen returns the number of bytes of white space, commas and colons at the start of text.
func separatorLen(text string) (i int) {
	for i < len(text) && (text[i] <= ' ' || text[i] == ',' || text[i] == ':') {
		i++
	}
	return i
}

// cutValue splits text after its first value. The value is empty if text starts with a closing bracket.
func cutValue(text string) (value, rest string) {
	text = text[separatorLen(text):]
	depth := 0
	for i := 0; i < len(text); i++ {
		c := text[i]
		switch c {
		case '"':
			i = closingQuote(text, i)
			if depth == 0 {
				return text[:i+1], text[i+1:]
			}
		case '{', '[':
			depth++
		case '}', ']':
			depth--
			if depth == 0 {
				return text[:i+1], text[i+1:]
			}
			if depth < 0 {
				return text[:i], text[i:]
			}
		default:
			if depth == 0 && (c == ',' || c <= ' ') {
				return text[:i], text[i:]
			}
		}
	}
	return text, ""
}

// closingQuote returns the index of the quote that ends the string which starts at the index at. If the string never ends,
// it returns the last index.
func closingQuote(text string, at int) int {
	for {
		n := strings.IndexByte(text[at+1:], '"')
		if n < 0 {
			return len(text) - 1
		}
		at += 1 + n
		escaped := false
		for i := at - 1; text[i] == '\\'; i-- {
			escaped = !escaped
		}
		if !escaped {
			return at
		}
	}
}
