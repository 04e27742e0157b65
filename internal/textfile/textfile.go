// Package textfile reads text as editors really save it.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// Read returns the file's text as Decode gives it. Errors name the file.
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

// Decode returns UTF-8 with LF line ends and no byte-order mark. UTF-16 is read when it is marked. Anything else that
// is not UTF-8 is refused, because a code page cannot be told from the bytes.
func Decode(raw []byte) ([]byte, error) {
	text := raw
	switch {
	case bytes.HasPrefix(raw, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(raw, []byte("\x00\x00\xfe\xff")):
		return nil, errors.New("the text is UTF-32; save it as UTF-8")
	case bytes.HasPrefix(raw, []byte("\xff\xfe")), bytes.HasPrefix(raw, []byte("\xfe\xff")):
		if len(raw)%2 != 0 {
			return nil, errors.New("the text is UTF-16 and ends in the middle of a character")
		}
		var err error
		text, err = unicode.UTF16(unicode.BigEndian, unicode.ExpectBOM).NewDecoder().Bytes(raw)
		if err != nil {
			return nil, fmt.Errorf("reading UTF-16: %w", err)
		}
	}
	text = bytes.TrimPrefix(text, []byte("\xef\xbb\xbf"))
	if i := bytes.IndexByte(text, 0); i >= 0 {
		return nil, fmt.Errorf("line %d holds a NUL byte, as UTF-16 without a byte-order mark does; save it as UTF-8", line(text, i))
	}
	if i := firstInvalid(text); i >= 0 {
		return nil, fmt.Errorf("line %d is not UTF-8 (byte 0x%02X); save it as UTF-8", line(text, i), text[i])
	}
	if bytes.IndexByte(text, '\r') < 0 {
		return text, nil
	}
	if bytes.IndexByte(text, '\n') < 0 {
		return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), nil
	}
	return bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), nil
}

func firstInvalid(text []byte) int {
	if utf8.Valid(text) {
		return -1
	}
	for i := 0; ; {
		r, size := utf8.DecodeRune(text[i:])
		if r == utf8.RuneError && size == 1 {
			return i
		}
		i += size
	}
}

func line(text []byte, offset int) int {
	return 1 + bytes.Count(text[:offset], []byte("\n"))
}
