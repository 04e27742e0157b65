// Package input coerces a client's values to their GraphQL input types. Literals in a document and variables in JSON go
// through the same code, so they behave alike.
//
// Call [Variables] once for a request, and then [Coercer.Arguments] for each field. A coerced value is nil, a bool, a
// string, a [scalar.Number], an [Enum], a [JSON], a [Special], a []any or an [Object]. [Text] and [Marshal] turn one back
// into text. An [Error] has the path to the value that was refused.
package input

import (
	"fmt"
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// Enum is the name of an enum value.
type Enum string

// JSON is the text of a value of the JSON scalar.
type JSON string

// An Object is an input object, a field's arguments or an operation's variables. Its members keep the order in which they
// were written, because orderBy depends on it. A member that was not sent is absent, which differs from being nil.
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

// Add appends a member.
func (o *Object) Add(name string, value any) { *o = append(*o, Member{name, value}) }

// Members splits a JSON object into its members, each with a value of type [JSON]. Any other JSON value has no members.
func Members(object string) (all Object) {
	for key, value := range jsonwalk.Value(object).Members {
		all.Add(key, JSON(value))
	}
	return all
}

// Text returns the text of a coerced leaf value. It panics if v is nil, a list or an object.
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
	case Special:
		return v.Text
	case bool:
		return strconv.FormatBool(v)
	}
	panic(fmt.Sprintf("input: %T has no text", v))
}

// An Error says why a client's value was refused.
type Error struct {
	Path    string // such as "input.tags[2]"
	Message string
}

func (e *Error) Error() string { return e.Path + ": " + e.Message }

// Errorf returns an Error with an empty path. Callers add the path with [Error.In] and [Error.At].
func Errorf(format string, args ...any) *Error { return &Error{Message: fmt.Sprintf(format, args...)} }

// In prepends a field's name to the path, and returns e. The path is built as the error is returned up the stack, so valid
// values pay nothing for it.
func (e *Error) In(name string) *Error {
	if e.Path != "" && e.Path[0] != '[' {
		name += "."
	}
	e.Path = name + e.Path
	return e
}

// At prepends a list index to the path, and returns e.
func (e *Error) At(index int) *Error { return e.In("[" + strconv.Itoa(index) + "]") }

// Quote quotes a client's text for an error message, and truncates it if it is long.
func Quote(text string) string { return strconv.Quote(truncate(text)) }

func truncate(text string) string {
	const maxLength = 60
	if short := fmt.Sprintf("%.*s", maxLength, text); len(short) < len(text) {
		return short + "…"
	}
	return text
}
