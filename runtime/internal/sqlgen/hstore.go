package sqlgen

import (
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// encodeHstore converts a JSON object to the text form of an hstore. A JSON string is assumed to be in that form already.
func encodeHstore(json string) (string, *input.Error) {
	object := gjson.Parse(json)
	switch {
	case object.Type == gjson.String:
		return object.Str, nil
	case !object.IsObject():
		return "", input.Errorf(`expected an object of strings, such as {"colour": "red"}`)
	}
	var pairs []string
	for key, value := range object.ForEach {
		text := "NULL"
		switch value.Type {
		case gjson.String:
			text = doubleQuoted(value.Str)
		case gjson.Null:
		default:
			return "", input.Errorf("expected a string or null under the key %s, since an hstore holds nothing else", input.Quote(key.Str))
		}
		pairs = append(pairs, doubleQuoted(key.Str)+"=>"+text)
	}
	return strings.Join(pairs, ","), nil
}

func doubleQuoted(text string) string { return `"` + arrayQuote.Replace(text) + `"` }

// hstoreText returns SQL that does what encodeHstore does. The result is NULL unless the JSON is an object.
func hstoreText(json string) string {
	quoted := func(text string) string {
		return `'"' || regexp_replace(` + commaList(text, quote.Literal(`["\\]`), quote.Literal(`\\\&`), "'g'") + `) || '"'`
	}
	pairs := "SELECT " + quoted("pair.key") + " || '=>' || coalesce(" + quoted("pair.value") + ", 'NULL') FROM jsonb_each_text(" + json + ") pair"
	return "CASE jsonb_typeof(" + json + ") WHEN 'object' THEN array_to_string(ARRAY(" + pairs + "), ',') END"
}
