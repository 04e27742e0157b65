package jsonwalk

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/tidwall/gjson"
)

func FuzzWalkAgreesWithGJSON(f *testing.F) {
	for _, seed := range []string{
		``, `{}`, `[]`, ` [ ] `, `"a"`, `12`, `[1,2.5e3 ,true,null]`, `[[],{},[[1]],"]"]`, `["\\","\"","\\\"",""]`,
		`{"a": 1, "b" : {"c": ["}", "\"{"]}, "": null}`, "{\n\t\"\\u0061\\\"\"\r\n:\tfalse\n}", `{"a":1,"a":2}`,
		`{"a`, `{"a":`, `{"a":"\`, `["`, `[[`, `]`, `{:,}`, `[1"]`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var got, want []string
		for key, value := range Value(text).Members {
			got = append(got, key, value, Text(value))
		}
		for item := range Value(text).Items {
			got = append(got, "", item, Text(item))
		}
		if !json.Valid([]byte(text)) {
			return
		}
		if whole := gjson.Parse(text); whole.Type == gjson.JSON {
			for key, value := range whole.ForEach {
				want = append(want, key.Str, value.Raw, value.Str)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestIterationCanStopEarly(t *testing.T) {
	for key := range Value(`{"a":1,"b":2}`).Members {
		for item := range Value(`[3,4]`).Items {
			if key+item != "a3" {
				t.Errorf("got %s and %s", key, item)
			}
			break
		}
		break
	}
}
