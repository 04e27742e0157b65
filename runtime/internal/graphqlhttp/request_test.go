package graphqlhttp

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

func FuzzABodyIsRefusedOrWellFormed(f *testing.F) {
	f.Add(`[{"query": "{a}", "variables": {"b": 1}}, {"doc_id": "x", "query": null}]`)
	f.Add(`{"extensions": {"persistedQuery": {"version": 1, "sha256Hash": "ab"}, "readAfter": "0/1", "cost": true}}`)
	f.Add(`[{"query": ""}, {"query": ""}, {"query": ""}]`)
	limits := &artifact.Limits{MaxBodyBytes: 1000, MaxBatch: 2}
	f.Fuzz(func(t *testing.T, body string) {
		r := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(body))
		r.Header.Set("Content-Type", "application/json")
		one, batch, refusal := Decode(httptest.NewRecorder(), r, limits)
		if refusal != nil {
			if res := Refused(refusal); refusal.Status/100 != 4 || !json.Valid(res.Finish(nil, 0)) {
				t.Errorf("%+v", refusal)
			}
			return
		}
		for _, req := range append(batch, one) {
			if v := req.Variables; len(batch) > limits.MaxBatch || v != "" && (v[0] != '{' || !json.Valid([]byte(v))) {
				t.Errorf("%+v of %d", req, len(batch))
			}
		}
	})
}

func FuzzParseTakesJustWhatEncodingJSONDoes(f *testing.F) {
	for _, text := range []string{`{"a": [1.5e3, -0, "\u00e9\n", null]}`, `{"a": 01}`, `[1,]`, `"\x"`, "\"\t\"", `-`, `1.`, `1e`, `{} x`, ``, `nul`, `{"a"}`, strings.Repeat("[", 20_000)} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, refusal := parse("it", []byte(text)); (refusal == nil) != json.Valid([]byte(text)) {
			t.Errorf("%q gave %v", text, refusal)
		}
	})
}
