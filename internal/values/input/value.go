// Package input coerces literals and variables to their GraphQL types, by one routine so that both behave alike.
//
// A coerced value is nil, a bool, a string, a scalar.Number, an Enum, a JSON, a Wide, a []any or an Object.
package input

import (
	"fmt"
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// Enum is the name of an enum value.
type Enum string

// JSON is the text of a value of the JSON scalar.
type JSON string

// Object is an input object, a field's arguments or an operation's variables. Members keep their written order, which
// orderBy needs. A member that was not sent is absent, not nil.
type Object []Member

// Member is one entry of an Object.
type Member struct {
	Name  string
	Value any
}

// Get returns the named member's value and whether it is present.
func (o Object) Get(name string) (any, bool) {
	for _, m := range o {
		if m.Name == name {
			return m.Value, true
		}
	}
	return nil, false
}

// Text returns the text of a coerced value that is not nil, a list or an object.
func Text(v any) string {
	switch v := v.(type) {
	case string:
		return v
	case scalar.Number:
		return string(v)
	case Enum:
		return string(v)
	case JSON:
		return string(v)
	case Wide:
		return v.Text
	case bool:
		return strconv.FormatBool(v)
	}
	panic(fmt.Sprintf("input: %T has no text", v))
}

// Error is a value that a client must change.
type Error struct {
	Path    string // such as "input.tags[2]"
	Message string
}

func (e *Error) Error() string { return e.Path + ": " + e.Message }

// Errorf returns an Error whose path is yet to be built.
func Errorf(format string, args ...any) *Error { return &Error{Message: fmt.Sprintf(format, args...)} }

// In puts a name before the path. Paths are built on the way out so that good values pay nothing for them.
func (e *Error) In(name string) *Error {
	if e.Path != "" && e.Path[0] != '[' {
		name += "."
	}
	e.Path = name + e.Path
	return e
}

// At puts a list index before the path.
func (e *Error) At(index int) *Error { return e.In("[" + strconv.Itoa(index) + "]") }

// Quote returns text for a message, cut short if it is long.
func Quote(text string) string { return strconv.Quote(clip(text)) }

func clip(text string) string {
	const most = 60
	if short := fmt.Sprintf("%.*s", most, text); len(short) < len(text) {
		return short + "…"
	}
	return text
}
