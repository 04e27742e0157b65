package scalar

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// This file has the Append functions of the scalars. Each raw value is valid JSON, so its first byte gives its type.

func isNumber(raw string) bool { return raw[0] == '-' || '0' <= raw[0] && raw[0] <= '9' }

// appendInQuotes appends text, which must need no escaping, as a JSON string.
func appendInQuotes(dst []byte, text string) []byte {
	return append(append(append(dst, '"'), text...), '"')
}

// trimZeroFraction turns 5.00, which a numeric with a scale prints, into 5.
func trimZeroFraction(number string) string {
	if digits, zeros, ok := strings.Cut(number, "."); ok && strings.Trim(zeros, "0") == "" {
		return digits
	}
	return number
}

func appendJSON(dst []byte, raw string) ([]byte, bool) { return append(dst, raw...), true }

func appendObject(dst []byte, raw string) ([]byte, bool) { return append(dst, raw...), raw[0] == '{' }

func appendString(dst []byte, raw string) ([]byte, bool) { return append(dst, raw...), raw[0] == '"' }

// appendFloat also accepts "NaN" and the infinities, which are strings because JSON has no numbers for them.
func appendFloat(dst []byte, raw string) ([]byte, bool) {
	return append(dst, raw...), isNumber(raw) || NonFinite(strings.Trim(raw, `"`))
}

// NonFinite reports whether text is NaN, Infinity or -Infinity.
func NonFinite(text string) bool { return text == "NaN" || text == "Infinity" || text == "-Infinity" }

func appendBoolean(dst []byte, raw string) ([]byte, bool) {
	return append(dst, raw...), raw[0] == 't' || raw[0] == 'f'
}

// appendText accepts a string, and converts a number or a boolean to a string.
func appendText(dst []byte, raw string) ([]byte, bool) {
	if raw[0] == '"' {
		return append(dst, raw...), true
	}
	return appendInQuotes(dst, raw), raw[0] != '{' && raw[0] != '['
}

func appendID(dst []byte, raw string) ([]byte, bool) {
	if isNumber(raw) {
		return appendInQuotes(dst, raw), true
	}
	return appendString(dst, raw)
}

func appendInt(dst []byte, raw string) ([]byte, bool) {
	raw = trimZeroFraction(raw)
	_, err := strconv.ParseInt(raw, 10, 32)
	return append(dst, raw...), err == nil
}

func appendBigInt(dst []byte, raw string) ([]byte, bool) {
	raw = trimZeroFraction(strings.Trim(raw, `"`))
	digits := strings.TrimPrefix(raw, "-")
	return appendInQuotes(dst, raw), digits != "" && strings.Trim(digits, "0123456789") == ""
}

func appendDecimal(dst []byte, raw string) ([]byte, bool) {
	if isNumber(raw) {
		return appendInQuotes(dst, raw), true
	}
	text := strings.Trim(raw, `"`)
	return append(dst, raw...), IsDecimal(text) || NonFinite(text)
}

// AppendQuoted appends s as a JSON string, which is also a valid GraphQL string. Bytes that are not UTF-8 become U+FFFD.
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
