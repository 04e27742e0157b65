package input

import (
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/scalar"
)

// MaxDepth is how deeply lists and objects may nest in one value.
const MaxDepth = 64

func tooDeep() *Error { return Errorf("the value nests more than %d levels deep", MaxDepth) }

// FromJSON returns valid JSON as a literal, so that it can be coerced like one.
func FromJSON(text string) (*ast.Value, *Error) { return fromJSON(gjson.Parse(text), 0) }

func fromJSON(r gjson.Result, depth int) (*ast.Value, *Error) {
	switch r.Type {
	case gjson.Null:
		return &ast.Value{Kind: ast.NullValue, Raw: "null"}, nil
	case gjson.True, gjson.False:
		return &ast.Value{Kind: ast.BooleanValue, Raw: r.Raw}, nil
	case gjson.Number:
		if strings.ContainsAny(r.Raw, ".eE") {
			return &ast.Value{Kind: ast.FloatValue, Raw: r.Raw}, nil
		}
		return &ast.Value{Kind: ast.IntValue, Raw: r.Raw}, nil
	case gjson.String:
		if lostSurrogate(r) {
			return nil, Errorf("the string holds half of a surrogate pair")
		}
		return &ast.Value{Kind: ast.StringValue, Raw: r.Str}, nil
	}
	if depth == MaxDepth {
		return nil, tooDeep()
	}
	v := &ast.Value{Kind: ast.ObjectValue}
	if r.IsArray() {
		v.Kind = ast.ListValue
	}
	for key, item := range r.ForEach {
		child, err := fromJSON(item, depth+1)
		if lostSurrogate(key) {
			err = Errorf("the key holds half of a surrogate pair")
		}
		if err != nil {
			return nil, within(err, v, len(v.Children), key.Str)
		}
		v.Children = append(v.Children, &ast.ChildValue{Name: key.Str, Value: child})
	}
	return v, nil
}

// lostSurrogate reports whether unescaping made up a replacement character.
func lostSurrogate(r gjson.Result) bool {
	made := strings.Count(r.Str, "\uFFFD")
	return made > 0 && made > strings.Count(r.Raw, "\uFFFD")+strings.Count(strings.ToLower(r.Raw), `\ufffd`)
}

func within(err *Error, parent *ast.Value, index int, name string) *Error {
	if parent.Kind == ast.ListValue {
		return err.At(index)
	}
	return err.In(clip(name))
}

// appendJSON writes a literal of the JSON scalar, which may hold variables.
func (c *Coercer) appendJSON(dst []byte, v *ast.Value, depth int) ([]byte, *Error) {
	switch v.Kind {
	case ast.Variable:
		value, _ := c.Variables.Get(v.Raw)
		return appendValue(dst, value), nil
	case ast.StringValue, ast.BlockValue, ast.EnumValue:
		return scalar.AppendQuoted(dst, v.Raw), checkText(v.Raw)
	case ast.ListValue, ast.ObjectValue:
	case ast.FloatValue:
		if !scalar.Expandable(v.Raw) {
			return nil, Errorf("the exponent of %s is past ±%d", clip(v.Raw), scalar.MaxExponent)
		}
		fallthrough
	default:
		return append(dst, v.Raw...), nil
	}
	if depth >= MaxDepth {
		return nil, tooDeep()
	}
	brackets := "[]"
	if v.Kind == ast.ObjectValue {
		brackets = "{}"
	}
	dst = append(dst, brackets[0])
	first := len(dst)
	for i, child := range v.Children {
		if v.Kind == ast.ObjectValue && c.unsent(child.Value) {
			continue
		}
		if len(dst) > first {
			dst = append(dst, ',')
		}
		if v.Kind == ast.ObjectValue {
			dst = append(scalar.AppendQuoted(dst, child.Name), ':')
		}
		err := checkText(child.Name)
		if err != nil {
			return nil, err
		}
		if dst, err = c.appendJSON(dst, child.Value, depth+1); err != nil {
			return nil, within(err, v, i, child.Name)
		}
	}
	return append(dst, brackets[1]), nil
}

// appendValue writes a coerced value as JSON, in GraphQL's spelling.
func appendValue(dst []byte, v any) []byte {
	switch v := v.(type) {
	case nil:
		return append(dst, "null"...)
	case string, Enum, Wide:
		return scalar.AppendQuoted(dst, Text(v))
	case []any:
		dst = append(dst, '[')
		for i, item := range v {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst = appendValue(dst, item)
		}
		return append(dst, ']')
	case Object:
		dst = append(dst, '{')
		for i, m := range v {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst = appendValue(append(scalar.AppendQuoted(dst, m.Name), ':'), m.Value)
		}
		return append(dst, '}')
	}
	return append(dst, Text(v)...)
}

// Marshal returns a coerced value as JSON, in GraphQL's spelling.
func Marshal(v any) string { return string(appendValue(nil, v)) }
