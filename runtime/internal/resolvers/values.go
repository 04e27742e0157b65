package resolvers

import (
	"encoding/json"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// This file converts the values of scalars on their way to and from resolvers.

// DecodeJSON is json.Unmarshal, except that a number in an interface value is a json.Number, which is exact.
func DecodeJSON(text string, into any) error {
	dec := json.NewDecoder(strings.NewReader(text))
	dec.UseNumber()
	return dec.Decode(into)
}

// argument converts a coerced value of type t to the form that graph-gophers takes. It rounds nothing but a Float.
func argument(s *schema.Schema, value any, t *ast.Type) any {
	switch value := value.(type) {
	case []any:
		items := make([]any, len(value))
		for i, item := range value {
			items[i] = argument(s, item, t.Elem)
		}
		return items
	case input.Object:
		members := make(map[string]any, len(value))
		for _, m := range value {
			members[m.Name] = argument(s, m.Value, s.GraphQL.Types[t.Name()].Fields.ForName(m.Name).Type)
		}
		return members
	case scalar.Number:
		if scalar.Lookup(t.Name()).Quoted {
			return string(value)
		}
		number, _ := strconv.ParseFloat(string(value), 64) // the scalar has parsed it once
		return number
	case input.JSON:
		var decoded any
		_ = DecodeJSON(string(value), &decoded) // it is valid
		if isOwnScalar(s, t.Name()) {
			return withFloats(decoded)
		}
		return decoded
	case input.Enum:
		return string(value)
	}
	return value
}

// isOwnScalar reports whether a scalar is one that the resolvers define, whose values only their code knows.
func isOwnScalar(s *schema.Schema, name string) bool {
	return slices.Contains(s.Declared.ResolverTypes, name)
}

// withFloats replaces each json.Number with a float64, unless that would round it. Scalars that are written for graph-gophers
// expect a float64.
func withFloats(value any) any {
	switch value := value.(type) {
	case []any:
		for i := range value {
			value[i] = withFloats(value[i])
		}
	case map[string]any:
		for name := range value {
			value[name] = withFloats(value[name])
		}
	case json.Number:
		number, _ := value.Float64()
		given, _ := new(big.Rat).SetString(string(value))
		kept, _ := new(big.Rat).SetString(strconv.FormatFloat(number, 'g', -1, 64))
		if given != nil && kept != nil && given.Cmp(kept) == 0 {
			return number
		}
	}
	return value
}

// writeLeaf writes a scalar in the form that a compiled field has, or fails if the value is not one of that scalar.
func (r *Response) writeLeaf(w *render.Writer, f *selection.Field, value gjson.Result) render.Result {
	name := f.Def.Type.Name()
	if r.set.Schema.GraphQL.Types[name].Kind == ast.Enum || isOwnScalar(r.set.Schema, name) {
		return w.Raw(value.Raw) // graph-gophers has checked an enum's value
	}
	text, ok := f.Leaf(nil, value.Raw)
	if !ok || !isValid(scalar.Lookup(name), gjson.ParseBytes(text)) {
		return w.Fail(f, request.Errorf(request.CodeInvalidData, "%s is %s, but its resolver returned a value that does not fit that type", f.Name, f.Def.Type))
	}
	return w.Raw(string(text))
}

// isValid reports whether a string is a value of s, which may be nil. Append does not check that, because it can trust the types of
// PostgreSQL.
func isValid(s *scalar.Scalar, value gjson.Result) bool {
	if s == nil || s.TakesJSON() || value.Type != gjson.String || s.JSON == scalar.JSONNumber && scalar.NonFinite(value.Str) {
		return true
	}
	_, err := s.Parse(scalar.Token{Kind: scalar.String, Text: value.Str})
	return err == nil
}
