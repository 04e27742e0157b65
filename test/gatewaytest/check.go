package gatewaytest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"
)

// Equal checks the JSON at a gjson path, or the whole response if path is "". It ignores white space, but not the order
// of keys.
func Equal(t testing.TB, response gjson.Result, path, want string) {
	t.Helper()
	got := response
	if path != "" {
		got = response.Get(path)
	}
	if compact(got.Raw) != compact(want) {
		t.Errorf("at %q\n got: %.2000s\nwant: %.2000s\n all: %.2000s", path, compact(got.Raw), compact(want), response.Raw)
	}
}

func compact(text string) string {
	var out bytes.Buffer
	if json.Compact(&out, []byte(text)) != nil {
		return text
	}
	return out.String()
}

// Data checks that a response holds exactly this data, and no errors.
func Data(t testing.TB, response gjson.Result, want string) {
	t.Helper()
	Equal(t, response, "", `{"data":`+want+`}`)
}

// Error checks that a response's first error has the code, and that its message contains text.
func Error(t testing.TB, response gjson.Result, code, text string) {
	t.Helper()
	if response.Get("errors.0.extensions.code").Str != code || !strings.Contains(response.Get("errors.0.message").Str, text) {
		t.Errorf("got %.2000s\nwant the error %s with %q", response.Raw, code, text)
	}
}

// Contains checks that value, as fmt.Sprint prints it, contains each of the parts.
func Contains(t testing.TB, value any, parts ...string) {
	t.Helper()
	text := fmt.Sprint(value)
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%.3000s", part, text)
		}
	}
}

// Lacks checks that value, as fmt.Sprint prints it, contains none of the parts.
func Lacks(t testing.TB, value any, parts ...string) {
	t.Helper()
	text := fmt.Sprint(value)
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Errorf("%q should not be in:\n%.3000s", part, text)
		}
	}
}

// ExpectData takes pairs of a document and the data that it must return, and checks each pair in order.
func (g *Gateway) ExpectData(t testing.TB, pairs ...string) {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		Data(t, g.Do(t, pairs[i]), pairs[i+1])
	}
}

// ExpectValue checks that [Gateway.Value] returns want for sql.
func (g *Gateway) ExpectValue(t testing.TB, sql, want string) {
	t.Helper()
	if got := g.Value(t, sql); got != want {
		t.Errorf("%s\n got: %s\nwant: %s", sql, got, want)
	}
}

// CatalogDelay is the longest that a server may take to notice a change to the catalog.
const CatalogDelay = 2 * time.Second

// Eventually calls get until it returns want, and stops the test if that takes more than a minute.
func Eventually[T comparable](t testing.TB, get func() T, want T) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for got := get(); got != want; got = get() {
		if time.Now().After(deadline) {
			t.Fatalf("after a minute, got %v, want %v", got, want)
		}
		time.Sleep(5 * time.Millisecond)
	}
}

// Await waits until a SQL condition is true.
func (g *Gateway) Await(t testing.TB, condition string) {
	t.Helper()
	Eventually(t, func() string { return g.Value(t, condition) }, "true")
}
