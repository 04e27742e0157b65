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
	// checkedAs names the scalar whose parser checks a value for each of these SQL types. An ID or a String can contain
	// any text, and an error found here can name the argument, which PostgreSQL's error would not.
	checkedAs  = map[string]string{"uuid": "UUID", "numeric": "Decimal"}
	rasterHex  = regexp.MustCompile(`^0[01]0000([[:xdigit:]]{2}){58,}$`) // byte order, version 0, and the rest of the header
	arrayQuote = strings.NewReplacer(`\`, `\\`, `"`, `\"`)
)

// encode returns the text that PostgreSQL reads as the value v of the SQL type as. v must not be nil.
func (b *builder) encode(v any, t artifact.TypeRef, as artifact.SQLType) (string, *input.Error) {
	if as.Array {
		as.Array = false
		return b.encodeArray(v.([]any), t.Elem(), as)
	}
	if special, ok := v.(input.Special); ok && !as.IsJSON() {
		if !b.acceptsSpecial(as, special) {
			return "", input.RefuseSpecial(special)
		}
		return special.Text, nil
	}
	stored, err := b.toStored(v, t)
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
	if isJSON && text[0] == '"' { // a value of one of Hasura's scalars, which PostgreSQL parses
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
	if (isJSON || !b.isMutation) && as.Base == "numeric" && scalar.NonFinite(text) {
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

// acceptsSpecial reports whether a special value may be sent as the SQL type. A mutation may not pass NaN as a numeric,
// because NaN would satisfy a constraint such as CHECK (amount > 0).
func (b *builder) acceptsSpecial(as artifact.SQLType, special input.Special) bool {
	if scalar.NonFinite(special.Text) {
		return as.IsFloat() || as.Base == "numeric" && !b.isMutation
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
		out = append(out, doubleQuoted(text)...)
	}
	return string(append(out, '}')), nil
}

// delimiterOf returns the character that separates the elements in the text of an array of the type.
func delimiterOf(as artifact.SQLType) byte {
	name := as.Base
	if name == artifact.BaseOther { // a PostGIS type has this base if the argument is a String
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

// toStored converts a value to the database's spelling: input fields get their JSON keys, and enum values their labels.
// The contents of a JSON value belong to the client, and are not changed.
func (b *builder) toStored(v any, t artifact.TypeRef) (_ any, err *input.Error) {
	switch v := v.(type) {
	case input.Special:
		if b.schema.HasTimestamps && scalar.LacksOffset(v.Text) { // the function may cast it to timestamp
			return v.Text, nil
		}
		return nil, input.RefuseSpecial(v)
	case input.Enum:
		return b.schema.Enums[t.Named()].Label(string(v)), nil
	case []any:
		return mapItems(v, func(item any) (any, *input.Error) { return b.toStored(item, t.Elem()) })
	case input.Object:
		object := make(input.Object, len(v))
		for i, m := range v {
			f := b.schema.Inputs[t.Named()].Field(m.Name)
			object[i].Name = f.Keys[0]
			object[i].Value, err = b.toStored(m.Value, f.Type)
			if err != nil {
				return nil, err.In(m.Name)
			}
		}
		return object, nil
	}
	return v, nil
}

func mapItems(items []any, convert func(any) (any, *input.Error)) (_ []any, err *input.Error) {
	out := make([]any, len(items))
	for i, item := range items {
		out[i], err = convert(item)
		if err != nil {
			return nil, err.At(i)
		}
	}
	return out, nil
}

// hasOffset reports whether a DateTime, or any DateTime in a list, has an offset.
func hasOffset(v any) bool {
	items, _ := v.([]any)
	text, plain := v.(string)
	return plain && !isLocalTime(text) || slices.ContainsFunc(items, hasOffset)
}
