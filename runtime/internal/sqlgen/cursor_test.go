package sqlgen

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

// surrogate matches the escape of a surrogate. Decoders disagree about half of a pair, and PostgreSQL never writes such
// escapes.
var surrogate = regexp.MustCompile(`\\u[dD][89a-fA-F]`)

func FuzzDecodeToken(f *testing.F) {
	for _, text := range []string{`["1a2b3c4d", 750727362669608961, null, true, "é\n\"", 1.50]`, `[]`, `[[1]]`, `{"a": 1}`, `["\u0000"]`, `["\ud800"]`, "[\"\xff\"]", ` [1] x`} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		got := decodeToken(base64.StdEncoding.EncodeToString(data))
		for _, v := range slices.Concat(got, decodeToken(string(data))) {
			if text, ok := v.(string); v != nil && (!ok || !utf8.ValidString(text) || strings.ContainsRune(text, 0)) {
				t.Errorf("%q gives %q, which PostgreSQL cannot take as text", data, v)
			}
		}
		if want := plainValues(data); !slices.Equal(got, want) && !surrogate.Match(data) {
			t.Errorf("%q gives %q, not %q", data, got, want)
		}
	})
}

// plainValues does what decodeToken does, using encoding/json.
func plainValues(data []byte) (values []any) {
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	if !utf8.Valid(data) || !json.Valid(data) || d.Decode(&values) != nil {
		return nil
	}
	for i, v := range values {
		switch v.(type) {
		case []any, map[string]any:
			return nil
		case string, json.Number, bool:
			values[i] = fmt.Sprint(v)
			if strings.ContainsRune(fmt.Sprint(v), 0) {
				return nil
			}
		}
	}
	return values
}
