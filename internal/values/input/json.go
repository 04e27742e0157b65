package input

import (
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// appendJSON appends a literal as JSON, with the values of any variables in it substituted.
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
			return nil, Errorf("the exponent of %s is past ±%d", truncate(v.raw), scalar.MaxExponent)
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
		if c.isUnsent(child) {
			if err := c.checkOmission(child); err != nil {
				return nil, inChild(err, v, i, name)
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
			return nil, inChild(err, v, i, name)
		}
		i++
	}
	return append(dst, brackets[1]), nil
}

// appendValue appends a coerced value as JSON.
func appendValue(dst []byte, v any) []byte {
	switch v := v.(type) {
	case nil:
		return append(dst, "null"...)
	case string, Enum, Special:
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

// Marshal returns a coerced value as JSON. Field names and enum values stay as GraphQL spells them.
func Marshal(v any) string { return string(appendValue(nil, v)) }
