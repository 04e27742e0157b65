package body

import (
	"regexp"
	"strconv"
)

// A Format is a parsed pattern of PostgreSQL's function format.
type Format struct {
	Specifiers []Specifier
	End        string // the text after the last specifier
	Needs      int    // how many values must follow the pattern
	// Invalid is the first specifier that PostgreSQL refuses, as it is written. The other fields then cover only what precedes it.
	Invalid string
}

// A Specifier is a place in a pattern at which a value goes.
type Specifier struct {
	Before   string // the text since the previous specifier, with %% as one percent sign
	Type     string // "s", "I" or "L"
	Argument int    // the index of its value among those that follow the pattern
	Padded   bool   // it has a width
}

// specifier matches %% and %[position$][flags][width]type. It captures the position, the width, the position of a width that is
// an argument, and the type.
var specifier = regexp.MustCompile(`(?s)%%|%(?:(\d+)\$)?-*(\*(?:(\d+)\$)?|\d*)(.?)`)

// ParseFormat parses a pattern.
func ParseFormat(pattern string) (f Format) {
	last := 0 // the position of the value that was taken last, from 1
	take := func(position string) (ok bool) {
		last++
		if position != "" {
			n, err := strconv.ParseInt(position, 10, 32)
			last, ok = int(n), err == nil && n > 0
		}
		f.Needs = max(f.Needs, last)
		return ok || position == ""
	}
	var text []byte
	for {
		at := specifier.FindStringIndex(pattern)
		if at == nil {
			f.End = string(text) + pattern
			return f
		}
		written := pattern[at[0]:at[1]]
		text, pattern = append(text, pattern[:at[0]]...), pattern[at[1]:]
		if written == "%%" {
			text = append(text, '%')
			continue
		}
		parts := specifier.FindStringSubmatch(written)
		position, width, widthPosition, typ := parts[1], parts[2], parts[3], parts[4]
		isValidWidth := width == "" || width[0] != '*' || take(widthPosition)
		if !isValidWidth || !take(position) || typ != "s" && typ != "I" && typ != "L" {
			f.End, f.Invalid = string(text), written
			return f
		}
		f.Specifiers = append(f.Specifiers, Specifier{Before: string(text), Type: typ, Argument: last - 1, Padded: width != ""})
		text = nil
	}
}
