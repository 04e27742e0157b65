// Package textfile reads a project's text files, whichever editor saved them, and walks the folders that hold them.
package textfile

import (
	"bytes"
	"fmt"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Read reads a file and converts it with Decode. Its errors name the file.
func Read(path string) ([]byte, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text, err := Decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// Decode returns raw as UTF-8 with LF line ends and no byte-order mark. raw must be UTF-8, or UTF-16 with a byte-order
// mark. Any other encoding is an error, because it cannot be identified from the bytes.
func Decode(raw []byte) ([]byte, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), raw)
	if err != nil {
		return nil, err
	}
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if !utf8.Valid(line) {
			return nil, fmt.Errorf("line %d is not UTF-8; save it as UTF-8", number)
		}
		if bytes.IndexByte(line, 0) >= 0 {
			return nil, fmt.Errorf("line %d holds a NUL byte, as UTF-32 or UTF-16 without a byte-order mark does; save it as UTF-8", number)
		}
	}

	switch {
	case bytes.IndexByte(text, '\r') < 0:
		return text, nil
	case bytes.IndexByte(text, '\n') < 0:
		return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), nil
	default: // Where lines end in LF or CRLF, a lone CR is part of the text.
		return bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), nil
	}
}
