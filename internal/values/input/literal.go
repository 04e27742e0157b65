package input

import (
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
)

// MaxDepth is how deeply lists and objects may nest in one value.
const MaxDepth = 64

// TooDeep is the error for a value that passes MaxDepth.
func TooDeep() *Error { return Errorf("the value nests more than %d levels deep", MaxDepth) }

// A literal is a value as it was written, in a document or in JSON. A list or an object of JSON stays text until it is
// walked, since a tree of it would be fifty times the size. The zero literal is one that is absent.
type literal struct {
	given    bool
	kind     ast.ValueKind
	raw      string
	children ast.ChildValueList
}

func written(v *ast.Value) literal {
	if v == nil {
		return literal{}
	}
	return literal{true, v.Kind, v.Raw, v.Children}
}

// sent takes a value of valid JSON, with no space before it.
func sent(raw string) literal {
	v := literal{given: true, raw: raw}
	switch {
	case jsonwalk.Null(raw):
		v.kind, v.raw = ast.NullValue, "null"
	case raw[0] == '"':
		v.kind, v.raw = ast.StringValue, jsonwalk.Text(raw)
	case raw[0] == '{':
		v.kind = ast.ObjectValue
	case raw[0] == '[':
		v.kind = ast.ListValue
	case raw[0] == 't' || raw[0] == 'f':
		v.kind = ast.BooleanValue
	case strings.ContainsAny(raw, ".eE"):
		v.kind = ast.FloatValue
	default:
		v.kind = ast.IntValue
	}
	return v
}

// each yields the members of an object, or the items of a list without names.
func (v literal) each(yield func(string, literal) bool) {
	for _, child := range v.children {
		if !yield(child.Name, written(child.Value)) {
			return
		}
	}
	if v.kind == ast.ListValue {
		jsonwalk.Value(v.raw).Items(func(item string) bool { return yield("", sent(item)) })
	} else {
		jsonwalk.Value(v.raw).Members(func(key, value string) bool { return yield(key, sent(value)) })
	}
}

func (v literal) len() (n int) {
	for range v.each {
		n++
	}
	return n
}

// room is len, or a guess for a text that is too long to be worth scanning for that.
func (v literal) room() int {
	if len(v.raw) > 256 {
		return 8
	}
	return v.len()
}

// FromJSON returns valid JSON as a literal, which is of use only to a Coercer.
func FromJSON(text string) (*ast.Value, *Error) {
	v, err := fromJSON(text)
	return &ast.Value{Kind: v.kind, Raw: v.raw}, err
}

func fromJSON(text string) (literal, *Error) {
	r := gjson.Parse(text)
	if !strings.Contains(text, `\u`) && strings.Count(text, "[")+strings.Count(text, "{") <= MaxDepth {
		return sent(r.Raw), nil // there is nothing for check to find
	}
	return sent(r.Raw), check(r, 0)
}

// check finds what valid JSON can have and a value cannot.
func check(r gjson.Result, depth int) *Error {
	switch {
	case lostSurrogate(r):
		return Errorf("the string holds half of a surrogate pair")
	case r.Type != gjson.JSON:
		return nil
	case depth == MaxDepth:
		return TooDeep()
	}
	i := 0
	for key, item := range r.ForEach {
		err := check(item, depth+1)
		if lostSurrogate(key) {
			err = Errorf("the key holds half of a surrogate pair")
		}
		if err != nil {
			return within(err, sent(r.Raw), i, key.Str)
		}
		i++
	}
	return nil
}

// lostSurrogate reports whether unescaping made up a replacement character.
func lostSurrogate(r gjson.Result) bool {
	made := strings.Count(r.Str, "\uFFFD")
	return made > 0 && made > strings.Count(r.Raw, "\uFFFD")+strings.Count(strings.ToLower(r.Raw), `\ufffd`)
}

func within(err *Error, parent literal, index int, name string) *Error {
	if parent.kind == ast.ListValue {
		return err.At(index)
	}
	return err.In(clip(name))
}
