package input

import (
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
)

// MaxDepth is how deeply lists and objects may nest in one value.
const MaxDepth = 64

// TooDeep returns the error for a value that nests deeper than [MaxDepth].
func TooDeep() *Error { return Errorf("the value nests more than %d levels deep", MaxDepth) }

// A literal is a value as the client wrote it, in a document or in JSON. A JSON list or object stays as text until it is
// iterated, because a syntax tree would be fifty times as large. The zero literal is an absent value.
type literal struct {
	given    bool
	kind     ast.ValueKind
	raw      string
	children ast.ChildValueList
}

func fromAST(v *ast.Value) literal {
	if v == nil {
		return literal{}
	}
	return literal{true, v.Kind, v.Raw, v.Children}
}

// fromRawJSON returns the literal for valid JSON that has no leading white space.
func fromRawJSON(raw string) literal {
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

// each yields the members of an object with their names, or the items of a list with empty names.
func (v literal) each(yield func(string, literal) bool) {
	for _, child := range v.children {
		if !yield(child.Name, fromAST(child.Value)) {
			return
		}
	}
	if v.kind == ast.ListValue {
		jsonwalk.Value(v.raw).Items(func(item string) bool { return yield("", fromRawJSON(item)) })
	} else {
		jsonwalk.Value(v.raw).Members(func(key, value string) bool { return yield(key, fromRawJSON(value)) })
	}
}

func (v literal) len() (n int) {
	for range v.each {
		n++
	}
	return n
}

// sizeHint returns len, or a guess if the text is so long that counting would cost more than it saves.
func (v literal) sizeHint() int {
	if len(v.raw) > 256 {
		return 8
	}
	return v.len()
}

// FromJSON wraps valid JSON in an ast.Value. Only a [Coercer] can use the result, because lists and objects are not
// parsed.
func FromJSON(text string) (*ast.Value, *Error) {
	v, err := parseJSON(text)
	return &ast.Value{Kind: v.kind, Raw: v.raw}, err
}

func parseJSON(text string) (literal, *Error) {
	r := gjson.Parse(text)
	if !strings.Contains(text, `\u`) && strings.Count(text, "[")+strings.Count(text, "{") <= MaxDepth {
		return fromRawJSON(r.Raw), nil // checkJSON could not fail
	}
	return fromRawJSON(r.Raw), checkJSON(r, 0)
}

// checkJSON refuses two things that valid JSON allows: half of a surrogate pair, and nesting deeper than MaxDepth.
func checkJSON(r gjson.Result, depth int) *Error {
	switch {
	case hasLoneSurrogate(r):
		return Errorf("the string holds half of a surrogate pair")
	case r.Type != gjson.JSON:
		return nil
	case depth == MaxDepth:
		return TooDeep()
	}
	i := 0
	for key, item := range r.ForEach {
		err := checkJSON(item, depth+1)
		if hasLoneSurrogate(key) {
			err = Errorf("the key holds half of a surrogate pair")
		}
		if err != nil {
			return inChild(err, fromRawJSON(r.Raw), i, key.Str)
		}
		i++
	}
	return nil
}

// hasLoneSurrogate reports whether a string contains half of a surrogate pair. Unescaping turns that into U+FFFD, so the
// decoded string then has more of those characters than the client sent.
func hasLoneSurrogate(r gjson.Result) bool {
	decoded := strings.Count(r.Str, "\uFFFD")
	return decoded > 0 && decoded > strings.Count(r.Raw, "\uFFFD")+strings.Count(strings.ToLower(r.Raw), `\ufffd`)
}

// inChild prepends the index or the name of one of parent's children to the path of err.
func inChild(err *Error, parent literal, index int, name string) *Error {
	if parent.kind == ast.ListValue {
		return err.At(index)
	}
	return err.In(truncate(name))
}
