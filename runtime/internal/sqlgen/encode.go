package sqlgen

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

var (
	integerBits = map[string]int{"int2": 16, "int4": 32, "int8": 64}
	// An ID or a String may hold anything, and a check here can name the argument where the server's could not.
	checkedAs  = map[string]string{"uuid": "UUID", "numeric": "Decimal"}
	rasterHex  = regexp.MustCompile(`^0[01]0000([[:xdigit:]]{2}){58,}$`) // byte order, version 0, and the rest of the header
	arrayQuote = strings.NewReplacer(`\`, `\\`, `"`, `\"`)
)

// encode returns the text form of a value that is not null.
func (b *builder) encode(v any, t artifact.TypeRef, as artifact.SQLType) (string, *input.Error) {
	if as.Array {
		as.Array = false
		return b.encodeArray(v.([]any), t.Elem(), as)
	}
	if wide, ok := v.(input.Special); ok && !as.IsJSON() {
		if !b.takes(as, wide) {
			return "", input.RefuseSpecial(wide)
		}
		return wide.Text, nil
	}
	stored, err := b.stored(v, t)
	if err != nil {
		return "", err
	}
	if as.IsJSON() {
		return input.Marshal(stored), nil
	}
	if as.Base == artifact.BaseHstore {
		return encodeHstore(input.Marshal(stored))
	}
	text := input.Text(stored)
	_, isJSON := v.(input.JSON)
	if isJSON && as.IsSpatial() && as.Base != artifact.BaseRaster {
		return text, checkGeoJSON(gjson.Parse(text))
	}
	if isJSON && text[0] == '"' { // one of Hasura's scalars, for PostgreSQL to read
		text = gjson.Parse(text).Str
	}
	if as.Base == artifact.BaseRaster && !rasterHex.MatchString(text) {
		return "", input.Errorf("expected a raster in hexadecimal well-known binary, found %s", input.Quote(text))
	}
	if bits := integerBits[as.Base]; bits != 0 {
		if _, err := strconv.ParseInt(text, 10, bits); err != nil {
			return "", input.Errorf("expected a whole number that fits %d bits, found %s", bits, input.Quote(text))
		}
	}
	if (isJSON || !b.writes) && as.Base == "numeric" && scalar.NonFinite(text) {
		return text, nil
	}
	if name := checkedAs[as.Base]; name != "" {
		parsed, want := scalar.Lookup(name).Parse(scalar.Token{Kind: scalar.String, Text: text})
		if want != nil {
			return "", input.Errorf("expected %v, found %s", want, input.Quote(text))
		}
		text = input.Text(parsed)
	}
	return text, nil
}

// takes reports whether a SQL type may be given a value that its scalar refuses. A mutation gives no NaN to a numeric, where it
// would pass a constraint such as CHECK (amount > 0).
func (b *builder) takes(as artifact.SQLType, wide input.Special) bool {
	if scalar.NonFinite(wide.Text) {
		return as.IsFloat() || as.Base == "numeric" && !b.writes
	}
	return as.Base == "timestamp"
}

func (b *builder) encodeArray(items []any, elem artifact.TypeRef, as artifact.SQLType) (string, *input.Error) {
	out, delimiter := []byte{'{'}, delimiterOf(as)
	for i, item := range items {
		if i > 0 {
			out = append(out, delimiter)
		}
		if item == nil {
			out = append(out, "NULL"...)
			continue
		}
		text, err := b.encode(item, elem, as)
		if err != nil {
			return "", err.At(i)
		}
		out = append(append(append(out, '"'), arrayQuote.Replace(text)...), '"')
	}
	return string(append(out, '}')), nil
}

// delimiterOf returns what stands between the elements of an array of the type.
func delimiterOf(as artifact.SQLType) byte {
	name := as.Base
	if name == artifact.BaseOther { // as a shape is where it is given as a String
		name = strings.TrimSuffix(as.Cast[strings.LastIndexByte(as.Cast, '.')+1:], "[]")
	}
	switch name {
	case "box":
		return ';'
	case artifact.BaseGeometry, artifact.BaseGeography:
		return ':'
	}
	return ','
}

// stored respells a value as the database does: inputs by their keys, enum values by their labels. It leaves the inside
// of a JSON value alone, since that is the client's own.
func (b *builder) stored(v any, t artifact.TypeRef) (_ any, err *input.Error) {
	switch v := v.(type) {
	case input.Special:
		if b.schema.HasTimestamps && scalar.LacksOffset(v.Text) { // for the function to cast
			return v.Text, nil
		}
		return nil, input.RefuseSpecial(v)
	case input.Enum:
		return b.schema.Enums[t.Named()].Label(string(v)), nil
	case []any:
		return eachItem(v, func(item any) (any, *input.Error) { return b.stored(item, t.Elem()) })
	case input.Object:
		object := make(input.Object, len(v))
		for i, m := range v {
			f := b.schema.Inputs[t.Named()].Field(m.Name)
			object[i].Name = f.Keys[0]
			object[i].Value, err = b.stored(m.Value, f.Type)
			if err != nil {
				return nil, err.In(m.Name)
			}
		}
		return object, nil
	}
	return v, nil
}

func eachItem(items []any, convert func(any) (any, *input.Error)) (_ []any, err *input.Error) {
	out := make([]any, len(items))
	for i, item := range items {
		out[i], err = convert(item)
		if err != nil {
			return nil, err.At(i)
		}
	}
	return out, nil
}

// hasOffset reports whether a DateTime, or any in a list, has one.
func hasOffset(v any) bool {
	items, _ := v.([]any)
	text, plain := v.(string)
	return plain && !isLocalTime(text) || slices.ContainsFunc(items, hasOffset)
}
