package artifact

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/tidwall/gjson"
)

// decodeSound reads an artifact that is as Encode wrote it, but for indentation, and returns nil for anything else.
//
// decodeAny has encoding/json scan the text seven times, which for a large schema is most of a server's start. Here the
// hash vouches for the text, and encoding/json sees neither the indentation nor the SDL, which are three quarters of it.
func decodeSound(data []byte, withSDL bool) *Schema {
	text := unindent(data)
	head := fmt.Sprintf(`{"format_version":%d,"hash":"`, FormatVersion)
	text, hasHead := bytes.CutPrefix(text, []byte(head))
	sum, text, _ := bytes.Cut(text, []byte(`","schema":`))
	content, hasEnd := bytes.CutSuffix(text, []byte("}"))
	if !hasHead || !hasEnd || hash(content) != string(sum) {
		return nil
	}

	// The SDL is the last member, and inside it every quote is escaped.
	const key = `,"sdl":`
	at := bytes.LastIndex(content, []byte(key+`"`))
	if at < 0 {
		return nil
	}
	sdl, isLast := bytes.CutSuffix(content[at+len(key):], []byte("}"))
	if !isLast || !gjson.ValidBytes(sdl) {
		return nil
	}
	s, err := unmarshal(append(content[:at], '}'))
	if err == nil && withSDL {
		s.SDL = gjson.ParseBytes(sdl).Str
	}
	return s
}

// unindent undoes json.Indent. A string cannot hold a line's end, so each line begins outside any, with a key if it has one.
func unindent(data []byte) []byte {
	out := make([]byte, 0, len(data))
	for line := range bytes.Lines(data) {
		line = bytes.Trim(line, " \t\n")
		if key, value, _ := bytes.Cut(line, []byte(`": `)); len(value) > 0 && isKey(key) {
			out, line = append(append(out, key...), `":`...), value
		}
		out = append(out, line...)
	}
	return out
}

// isKey reports an opening quote, and then text with no way to hide the closing one.
func isKey(text []byte) bool {
	return len(text) > 0 && text[0] == '"' && !slices.Contains(text[1:], '"') && !slices.Contains(text, '\\')
}
