package plan

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

const (
	byteOrderMark = "\uFEFF"
	maxNameLength = 256 // an alias is repeated in every row, and an unknown name is compared with every field
)

var (
	lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")
	number   = regexp.MustCompile(`^[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?`)
	// The first alternative matches a valid pair, so the group captures only a lone surrogate.
	surrogate = regexp.MustCompile(`(?i)^\\u(?:d[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|(d[89a-f][0-9a-f]{2}))`)
)

// normalize rewrites a document to correct the ways in which gqlparser's lexer departs from the specification. The lexer
// indents block strings wrongly and turns half of a surrogate pair into U+FFFD, and both would change a user's text on its
// way to the database. It also refuses control characters, and accepts a letter directly after a number and a string after
// "...".
//
// Every token stays on its line, so error locations remain right. Any other mistake is left for the parser to report.
func normalize(source string) (string, *request.Error) {
	source = lineEnds.Replace(source)
	out := make([]byte, 0, len(source))
	afterSpread := false
	for i := 0; i < len(source); {
		rest, size, problem := source[i:], 1, ""
		c := rest[0]
		switch {
		case c == '#':
			comment, _, _ := strings.Cut(rest, "\n")
			size = len(comment)
		case c == '"' && afterSpread:
			problem = "Expected a name after ..., found a string"
		case strings.HasPrefix(rest, `"""`):
			out, size = appendBlockString(out, rest)
		case c == '"':
			out, size, problem = appendString(out, rest)
		case strings.HasPrefix(rest, byteOrderMark):
			out, size = append(out, ' '), len(byteOrderMark)
		case c >= utf8.RuneSelf: // gqlparser would name only its first byte
			r, _ := utf8.DecodeRuneInString(rest)
			problem = fmt.Sprintf("Unexpected character %U outside a string", r)
		case isDigit(c):
			size = len(number.FindString(rest))
			if size < len(rest) && isLetter(rest[size]) {
				problem = "Invalid number: a letter follows it"
			}
			out = append(out, rest[:size]...)
		default:
			for isLetter(c) && size < len(rest) && (isLetter(rest[size]) || isDigit(rest[size])) {
				size++
			}
			if size > maxNameLength {
				return "", request.Errorf(request.CodeLimitExceeded, "a name is longer than %d bytes", maxNameLength)
			}
			out = append(out, rest[:size]...)
		}
		if problem != "" {
			err := request.Errorf(request.CodeParseFailed, "%s", problem)
			err.Locations = []request.Location{{Line: 1 + strings.Count(source[:i], "\n"), Column: 1 + lastLineWidth(source[:i])}}
			return "", err
		}
		ignored := strings.ContainsAny(rest[:1], "# \t\n,") || rest[:size] == byteOrderMark
		if !ignored {
			afterSpread = rest[0] == '.'
		}
		i += size
	}
	return string(out), nil
}

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return c == '_' || 'a' <= c|0x20 && c|0x20 <= 'z' }

func lastLineWidth(text string) int {
	return utf8.RuneCountInString(text[strings.LastIndexByte(text, '\n')+1:])
}

// appendString appends the string at the start of text, with its control characters escaped. It returns the number of
// bytes of text that it consumed.
func appendString(out []byte, text string) (_ []byte, size int, problem string) {
	out = append(out, '"')
	for i := 1; i < len(text); i++ {
		c := text[i]
		switch {
		case c == '"' || c == '\n':
			return append(out, c), i + 1, ""
		case c == '\\' && i+1 < len(text):
			escape := text[i : i+2]
			if m := surrogate.FindStringSubmatch(text[i:min(i+12, len(text))]); m != nil {
				escape = m[0]
				if m[1] != "" {
					return nil, 0, "The string holds half of a surrogate pair"
				}
			}
			out = append(out, escape...)
			i += len(escape) - 1
		case c < ' ' && c != '\t':
			quoted := scalar.AppendQuoted(nil, text[i:i+1])
			out = append(out, quoted[1:len(quoted)-1]...)
		default:
			out = append(out, c)
		}
	}
	return out, len(text), ""
}

// appendBlockString appends the block string at the start of text as an ordinary string. It returns the number of bytes of
// text that it consumed.
func appendBlockString(out []byte, text string) (_ []byte, size int) {
	end := 3
	for !strings.HasPrefix(text[end:], `"""`) {
		switch {
		case end == len(text):
			return append(out, text...), len(text)
		case strings.HasPrefix(text[end:], `\"""`):
			end += 4
		default:
			end++
		}
	}
	written := text[:end+3]
	start := len(out)
	out = scalar.AppendQuoted(out, dedent(strings.ReplaceAll(text[3:end], `\"""`, `"""`)))
	// Add padding, so that the next token keeps its line and column.
	padding := lastLineWidth(written)
	if lines := strings.Count(written, "\n"); lines > 0 {
		out = append(out, strings.Repeat("\n", lines)...)
	} else {
		padding = max(1, padding-utf8.RuneCount(out[start:]))
	}
	return append(out, strings.Repeat(" ", padding)...), len(written)
}

// dedent implements BlockStringValue from the GraphQL specification.
func dedent(raw string) string {
	lines := strings.Split(raw, "\n")
	common, first, last := len(raw), len(lines), -1
	for i, line := range lines {
		indent := len(line) - len(strings.TrimLeft(line, " \t"))
		if indent == len(line) {
			continue
		}
		first, last = min(first, i), i
		if i > 0 {
			common = min(common, indent)
		}
	}
	for i := 1; i < len(lines); i++ {
		lines[i] = lines[i][min(common, len(lines[i])):]
	}
	return strings.Join(lines[min(first, last+1):last+1], "\n")
}
