package tomldoc

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// Node is a key and its value. A nil Node stands for an absent key, and its getters return their fallback. A getter
// that finds a value of the wrong type records a finding, and also returns its fallback.
type Node struct {
	Key   string
	Path  string // dotted, for messages
	Pos   diag.Pos
	Value any

	children []*Node
	findings *diag.List
}

// IsTable reports whether the value is a table.
func (n *Node) IsTable() bool { return holds[map[string]any](n) }

// IsString reports whether the value is a string.
func (n *Node) IsString() bool { return holds[string](n) }

// Get returns a table's entry, or nil.
func (n *Node) Get(key string) *Node {
	if n.IsTable() {
		for _, child := range n.children {
			if child.Key == key {
				return child
			}
		}
	}
	return nil
}

// Entries returns a table's entries in the order in which they are written.
func (n *Node) Entries() []*Node {
	if _, ok := as[map[string]any](n, "a table"); !ok {
		return nil
	}
	return n.children
}

// Only records a finding for each key of the table that is not among keys. It returns n.
func (n *Node) Only(keys ...string) *Node {
	for _, child := range n.Entries() {
		if !slices.Contains(keys, child.Key) {
			n.findings.Error(child.Pos, diag.UnknownKey, "unknown key %s", child.Path).
				Fix("use one of: %s", strings.Join(keys, ", ")).Suggest(child.Key, keys)
		}
	}
	return n
}

// Items returns an array's items.
func (n *Node) Items() []*Node {
	if _, ok := as[[]any](n, "an array"); !ok {
		return nil
	}
	return n.children
}

// Strings returns the value as an array of strings.
func (n *Node) Strings() []string {
	var out []string
	for _, item := range n.Items() {
		if s, ok := as[string](item, "an array of strings"); ok {
			out = append(out, s)
		}
	}
	return out
}

// Text returns the value as a string.
func (n *Node) Text(fallback string) string {
	if s, ok := as[string](n, "a string"); ok {
		return s
	}
	return fallback
}

// OneOf returns the choice that matches the value, ignoring letter case. The first choice is the fallback.
func (n *Node) OneOf(choices ...string) string {
	if n == nil {
		return choices[0]
	}
	return n.findings.OneOf(n.Pos, n.Path, n.Text(choices[0]), choices...)
}

// Bool returns the value as a boolean.
func (n *Node) Bool(fallback bool) bool {
	if b, ok := as[bool](n, "true or false"); ok {
		return b
	}
	return fallback
}

// Int returns the value as an integer, which must be between least and most inclusive.
func (n *Node) Int(fallback, least, most int) int {
	i, ok := as[int64](n, "a whole number")
	if !ok {
		return fallback
	}
	if i < int64(least) || i > int64(most) {
		n.Bad("%s cannot be %d", n.Path, i).Fix("use a number from %d to %d", least, most)
		return fallback
	}
	return int(i)
}

// Bad records an error about the value.
func (n *Node) Bad(format string, args ...any) *diag.Finding {
	return n.findings.Error(n.Pos, diag.BadValue, format, args...)
}

func holds[T any](n *Node) bool {
	if n == nil {
		return false
	}
	_, ok := n.Value.(T)
	return ok
}

// as returns the value as a T. If it has another type, as records a finding that asks for want.
func as[T any](n *Node, want string) (value T, ok bool) {
	if n == nil {
		return value, false
	}
	value, ok = n.Value.(T)
	if !ok {
		n.Bad("%s is %s", n.Path, describe(n.Value)).Fix("write it as %s", want)
	}
	return value, ok
}

func describe(value any) string {
	switch value.(type) {
	case nil:
		return "null"
	case string:
		return "a string"
	case bool:
		return "a boolean"
	case int64, float64:
		return "a number"
	case []any:
		return "an array"
	case map[string]any:
		return "a table"
	}
	return "a date or time"
}

// JSON returns the value in a form that encoding/json can encode. Dates and times become strings in their written form.
func (n *Node) JSON() any {
	switch value := n.Value.(type) {
	case map[string]any:
		object := map[string]any{}
		for _, child := range n.children {
			object[child.Key] = child.JSON()
		}
		return object
	case []any:
		items := []any{}
		for _, child := range n.children {
			items = append(items, child.JSON())
		}
		return items
	case time.Time:
		// The TOML decoder marks a value that has no offset by the name of its time zone.
		layouts := map[string]string{"date-local": time.DateOnly, "time-local": "15:04:05.999999", "datetime-local": "2006-01-02T15:04:05.999999"}
		return value.Format(cmp.Or(layouts[value.Location().String()], time.RFC3339Nano))
	}
	return n.Value
}
