package scalar

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// The raw values here are valid JSON, so the first byte gives the kind.

func isNumber(raw string) bool { return raw[0] == '-' || '0' <= raw[0] && raw[0] <= '9' }

func quoted(dst []byte, text string) []byte {
	return append(append(append(dst, '"'), text...), '"')
}

// whole drops the zeros that a numeric's scale leaves after the point.
func whole(number string) string {
	if digits, zeros, ok := strings.Cut(number, "."); ok && strings.Trim(zeros, "0") == "" {
		return digits
	}
	return number
}

func appendJSON(dst []byte, raw string) ([]byte, bool) { return append(dst, raw...), true }

func appendObject(dst []byte, raw string) ([]byte, bool) { return append(dst, raw...), raw[0] == '{' }

func appendString(dst []byte, raw string) ([]byte, bool) { return append(dst, raw...), raw[0] == '"' }

// appendFloat lets through the strings that stand for what JSON has no number for.
func appendFloat(dst []byte, raw string) ([]byte, bool) {
	return append(dst, raw...), isNumber(raw) || NonFinite(strings.Trim(raw, `"`))
}

// NonFinite reports PostgreSQL's spellings of the values that are no numbers.
func NonFinite(text string) bool { return text == "NaN" || text == "Infinity" || text == "-Infinity" }

func appendBoolean(dst []byte, raw string) ([]byte, bool) {
	return append(dst, raw...), raw[0] == 't' || raw[0] == 'f'
}

func appendText(dst []byte, raw string) ([]byte, bool) {
	if raw[0] == '"' {
		return append(dst, raw...), true
	}
	return quoted(dst, raw), raw[0] != '{' && raw[0] != '['
}

func appendID(dst []byte, raw string) ([]byte, bool) {
	if isNumber(raw) {
		return quoted(dst, raw), true
	}
	return appendString(dst, raw)
}

func appendInt(dst []byte, raw string) ([]byte, bool) {
	raw = whole(raw)
	_, err := strconv.ParseInt(raw, 10, 32)
	return append(dst, raw...), err == nil
}

func appendBigInt(dst []byte, raw string) ([]byte, bool) {
	raw = whole(strings.Trim(raw, `"`))
	digits := strings.TrimPrefix(raw, "-")
	return quoted(dst, raw), digits != "" && strings.Trim(digits, "0123456789") == ""
}

func appendDecimal(dst []byte, raw string) ([]byte, bool) {
	if isNumber(raw) {
		return quoted(dst, raw), true
	}
	text := strings.Trim(raw, `"`)
	return append(dst, raw...), IsDecimal(text) || NonFinite(text)
}

// AppendQuoted writes s as a JSON string, which is also a GraphQL string. Bytes that are not UTF-8 become U+FFFD.
func AppendQuoted(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	if !utf8.ValidString(s) {
		s = strings.ToValidUTF8(s, "\uFFFD")
	}
	dst = append(dst, '"')
	for _, c := range []byte(s) {
		switch {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c == '\n':
			dst = append(dst, '\\', 'n')
		case c < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&0xf])
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}
