// Package jsonwalk takes valid JSON apart one level at a time, without copying it.
//
// It is for the paths that every request takes. gjson does the same a byte at a time, whereas this leaps to the end of each
// string, and most JSON is strings. What it makes of invalid JSON is unspecified, but it neither panics nor hangs.
package jsonwalk

import (
	"strings"

	"github.com/tidwall/gjson"
)

// A Value is the JSON of one value. Its walks are methods because a closure would be allocated wherever it is not inlined.
type Value string

// Members yields each key of an object with the JSON of its value, and nothing for any other value.
func (v Value) Members(yield func(string, string) bool) {
	key, rest := next(inside(string(v), '{'))
	for value := ""; key != ""; key, rest = next(rest) {
		value, rest = next(rest)
		if value == "" || !yield(Text(key), value) {
			return
		}
	}
}

// Items yields the JSON of each item of an array, and nothing for any other value.
func (v Value) Items(yield func(string) bool) {
	for item, rest := next(inside(string(v), '[')); item != "" && yield(item); {
		item, rest = next(rest)
	}
}

// Text returns what a string says, and is empty for any other value.
func Text(value string) string {
	switch {
	case len(value) < 2 || value[0] != '"':
		return ""
	case strings.IndexByte(value, '\\') < 0:
		return value[1 : len(value)-1]
	}
	return gjson.Parse(value).Str
}

// Null reports whether a value is null, or missing and so empty.
func Null(value string) bool { return value == "" || value == "null" }

func inside(value string, open byte) string {
	value = value[skip(value):]
	if value == "" || value[0] != open {
		return ""
	}
	return value[1:]
}

// skip returns the length of the white space and separators that text begins with.
func skip(text string) (i int) {
	for i < len(text) && (text[i] <= ' ' || text[i] == ',' || text[i] == ':') {
		i++
	}
	return i
}

// next cuts off the first value, which is empty at a closing bracket.
func next(text string) (value, rest string) {
	text = text[skip(text):]
	depth := 0
	for i := 0; i < len(text); i++ {
		switch c := text[i]; c {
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
			} else if depth < 0 {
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
