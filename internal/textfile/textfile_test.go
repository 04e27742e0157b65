package textfile

import (
	"strings"
	"testing"
)

func TestByteOrderMarksAndLineEndsDoNotChangeTheText(t *testing.T) {
	for name, raw := range map[string]string{
		"plain":    "é\nb",
		"BOM":      "\xef\xbb\xbfé\nb",
		"CRLF":     "é\r\nb",
		"CR":       "é\rb",
		"UTF-16LE": "\xff\xfe\xe9\x00\r\x00\n\x00b\x00",
		"UTF-16BE": "\xfe\xff\x00\xe9\x00\n\x00b",
	} {
		if got, err := Decode([]byte(raw)); err != nil || string(got) != "é\nb" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestOtherEncodingsAreRefused(t *testing.T) {
	for raw, want := range map[string]string{
		"a\ncaf\xe9":                    "line 2 is not UTF-8",
		"\xef\xbb\xbfcaf\xe9":           "line 1 is not UTF-8",
		"a\x00b\x00":                    "UTF-16 without a byte-order mark",
		"\xff\xfe\x00\x00a\x00\x00\x00": "UTF-32",
	} {
		if _, err := Decode([]byte(raw)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", raw, err, want)
		}
	}
}
