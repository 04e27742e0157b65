package input

import (
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// appendJSON writes a literal of the JSON scalar, which may hold variables.
func (c *Coercer) appendJSON(dst []byte, v literal, depth int) ([]byte, *Error) {
	switch v.kind {
	case ast.Variable:
		value, _ := c.Variables.Get(v.raw)
		return appendValue(dst, value), nil
	case ast.StringValue, ast.BlockValue, ast.EnumValue:
		return scalar.AppendQuoted(dst, v.raw), checkText(v.raw)
	case ast.ListValue, ast.ObjectValue:
	case ast.FloatValue:
		if !scalar.ExponentInRange(v.raw) {
			return nil, Errorf("the exponent of %s is past ±%d", clip(v.raw), scalar.MaxExponent)
		}
		fallthrough
	default:
		return append(dst, v.raw...), nil
	}
	if depth >= MaxDepth {
		return nil, TooDeep()
	}
	brackets := "[]"
	if v.kind == ast.ObjectValue {
		brackets = "{}"
	}
	dst = append(dst, brackets[0])
	first, i := len(dst), 0
	for name, child := range v.each {
		if c.unsent(child) {
			if err := c.mayDrop(child); err != nil {
				return nil, within(err, v, i, name)
			}
			if v.kind == ast.ObjectValue {
				continue
			}
		}
		if len(dst) > first {
			dst = append(dst, ',')
		}
		if v.kind == ast.ObjectValue {
			dst = append(scalar.AppendQuoted(dst, name), ':')
		}
		err := checkText(name)
		if err != nil {
			return nil, err
		}
		dst, err = c.appendJSON(dst, child, depth+1)
		if err != nil {
			return nil, within(err, v, i, name)
		}
		i++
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
