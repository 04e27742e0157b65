package secret

import (
	"math"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A Redactor copies JSON without its secrets, so that it can be stored. The zero Redactor hides only tokens.
//
// What is stored lasts, so a Redactor also hides what merely could be a secret: the value of a field that its type does not have,
// which may be a misspelled secret one, and a leaf in place of an input object, which may be that object as a string.
type Redactor struct {
	Types map[string]*ast.Definition
	// Names, if it is not nil, hides each member with one of these names or with a name such as password. That covers JSON
	// arguments, and fields that nobody has marked. See [Name].
	Names map[string]bool
}

// Name returns the form in which the names of members are compared, which is the same for apiKey, api_key and API-Key.
func Name(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' {
			return -1
		}
		return r
	}, strings.ToLower(name))
}

var suspectEndings = []string{"passwd", "passphrase", "secret", "token", "apikey", "privatekey"}

func (r Redactor) suspects(name string) bool {
	if r.Names == nil {
		return false
	}
	name = Name(name)
	return r.Names[name] || strings.Contains(name, "password") ||
		slices.ContainsFunc(suspectEndings, func(ending string) bool { return strings.HasSuffix(name, ending) })
}

// Redacted is a copy that a [Redactor] has made. PostgreSQL accepts it as jsonb.
type Redacted struct {
	JSON      []byte
	Hid       bool // something was hidden
	Truncated bool // something was left out for its size
}

// A cut says how much of a value to keep.
type cut struct{ bytes, items, depth int }

// cuts keep less and less. They shorten each part rather than the whole, so that one long value cannot push out the others.
var cuts = []cut{{math.MaxInt, math.MaxInt, input.MaxDepth}, {200, 20, 8}, {48, 3, 3}, {48, 0, 2}, {48, 0, 1}}

// Redact copies a JSON value of the type def, which is nil for any JSON. values are hidden wherever they appear. The copy has at
// most maxBytes, and is nil if that is not possible.
func (r Redactor) Redact(def *ast.Definition, value string, values *Values, maxBytes int) Redacted {
	if values.tooManyFor(value) {
		values = values.onlyWhole()
	}
	c := copier{Redactor: r, values: values, maxBytes: maxBytes}
	for _, c.cut = range cuts {
		c.JSON = c.JSON[:0]
		c.value(def, value, 0)
		if len(c.JSON) <= maxBytes {
			return c.Redacted
		}
		c.Truncated = true
	}
	c.JSON = nil
	return c.Redacted
}

// HideInJSON returns JSON without the secrets and the signed tokens in its strings.
func (v *Values) HideInJSON(value string) string {
	if value == "" || v.Hide(value) == value {
		return value
	}
	return string(Redactor{}.Redact(nil, value, v, math.MaxInt).JSON)
}

type copier struct {
	Redactor
	Redacted
	values   *Values
	maxBytes int
	cut      cut
}

const ellipsis = "…"

func (c *copier) value(def *ast.Definition, value string, depth int) {
	switch {
	case jsonwalk.Null(value):
		c.JSON = append(c.JSON, "null"...)
	case (value[0] == '{' || value[0] == '[') && depth >= c.cut.depth:
		c.Truncated = true
		c.JSON = scalar.AppendQuoted(c.JSON, ellipsis)
	case value[0] == '{':
		c.object(def, value, depth)
	case value[0] == '[':
		c.list(def, value, depth)
	case isInput(def):
		c.mask()
	case value[0] == '"':
		c.text(jsonwalk.Text(value))
	case isBoolean(value):
		c.JSON = append(c.JSON, value...)
	case len(value) > 100 || !scalar.ExponentInRange(value) || len(value) >= shortest && c.values.Hide(value) != value:
		c.text(value)
	default:
		c.JSON = append(c.JSON, value...)
	}
}

func isBoolean(value string) bool { return value == "true" || value == "false" }

func (c *copier) list(def *ast.Definition, value string, depth int) {
	c.JSON = append(c.JSON, '[')
	n := 0
	for item := range jsonwalk.Value(value).Items {
		if !c.next(n, c.cut.items) {
			break
		}
		c.value(def, item, depth+1)
		n++
	}
	c.JSON = append(c.JSON, ']')
}

func (c *copier) object(def *ast.Definition, value string, depth int) {
	c.JSON = append(c.JSON, '{')
	n, undeclared := 0, 0
	for name, member := range jsonwalk.Value(value).Members {
		var field *ast.FieldDefinition
		if isInput(def) {
			field = def.Fields.ForName(name)
		}
		if field == nil {
			undeclared++
			if undeclared > c.cut.items {
				c.Truncated = true
				continue
			}
		}
		if !c.next(n, math.MaxInt) {
			break
		}
		n++
		if field == nil {
			c.text(name)
		} else {
			c.JSON = scalar.AppendQuoted(c.JSON, name)
		}
		c.JSON = append(c.JSON, ':')
		c.member(def, field, name, member, depth+1)
	}
	c.JSON = append(c.JSON, '}')
}

// member copies the value of a member of an object of the type def. field is nil if def has none of that name.
func (c *copier) member(def *ast.Definition, field *ast.FieldDefinition, name, value string, depth int) {
	switch {
	case jsonwalk.Null(value):
		c.value(nil, value, depth)
	case field == nil && isInput(def), field != nil && input.IsSecret(field.Directives), !isBoolean(value) && c.suspects(name):
		c.mask()
	case field != nil:
		c.value(c.Types[field.Type.Name()], value, depth)
	default:
		c.value(nil, value, depth)
	}
}

// next starts the item or member after n others. It returns false if there is no room for it.
func (c *copier) next(n, most int) bool {
	if n >= most || len(c.JSON) > c.maxBytes {
		c.Truncated = true
		return false
	}
	if n > 0 {
		c.JSON = append(c.JSON, ',')
	}
	return true
}

func (c *copier) mask() {
	c.Hid = true
	c.JSON = scalar.AppendQuoted(c.JSON, Mask)
}

// text hides before it shortens, because the start of a token or a secret may no longer look like one.
func (c *copier) text(text string) {
	visible := c.values.Hide(text)
	c.Hid = c.Hid || visible != text
	c.Truncated = c.Truncated || len(visible) > c.cut.bytes
	c.JSON = scalar.AppendQuoted(c.JSON, Storable(visible, c.cut.bytes))
}

// Storable returns the first maxBytes of text, followed by an ellipsis if there were more, as text that PostgreSQL accepts.
func Storable(text string, maxBytes int) string {
	if len(text) > maxBytes {
		text = strings.ToValidUTF8(text[:maxBytes], "") + ellipsis
	}
	return strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", "\uFFFD"), "\uFFFD")
}
