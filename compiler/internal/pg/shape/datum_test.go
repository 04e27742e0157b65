package shape

import (
	"encoding/json"
	"testing"
)

func FuzzDecodedDatumsStayWithinTheirBytes(f *testing.F) {
	// {"a": [1, "é"]} as jsonb, and {a} as text[].
	f.Add([]byte("\x01\x00\x00\x20\x01\x00\x00\x80\x19\x00\x00\x50a\x00\x00\x00\x02\x00\x00\x40" +
		"\x08\x00\x00\x90\x02\x00\x00\x00\x20\x00\x00\x00\x00\x80\x01\x00é"))
	f.Add([]byte("\x80\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x19\x00\x00\x00" +
		"\x01\x00\x00\x00\x01\x00\x00\x00\x14\x00\x00\x00a\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, datum []byte) {
		if list, _ := textArray(datum); len(list) > len(datum)/4 {
			t.Errorf("%d bytes gave %d elements", len(datum), len(list))
		}
		if text, ok := jsonbOutline(datum); ok && !json.Valid([]byte(text)) {
			t.Errorf("the outline %s is not JSON", text)
		}
	})
}
