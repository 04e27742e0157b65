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
	maxName       = 256 // a name is repeated in every row, and compared with every field for a suggestion
)

var (
	lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")
	number   = regexp.MustCompile(`^[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?`)
	// A pair comes first, so that the submatch is only a surrogate that stands alone.
	surrogate = regexp.MustCompile(`(?i)^\\u(?:d[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|(d[89a-f][0-9a-f]{2}))`)
)

// normalize makes up for the places where gqlparser's lexer departs from the specification. It would indent block
// strings wrongly and turn half a surrogate pair into U+FFFD, both of which change a user's text on its way to the
// database; refuse control characters; and accept a name run into a number, or a string after "...".
//
// Every token keeps its line. Whatever else is wrong is left for the parser to report.
func normalize(source string) (string, *request.Error) {
	source = lineEnds.Replace(source)
	out := make([]byte, 0, len(source))
	afterSpread := false
	for i := 0; i < len(source); {
		rest, size, problem := source[i:], 1, ""
		switch c := rest[0]; {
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
			if size > maxName {
				return "", request.Errorf(request.CodeLimitExceeded, "a name is longer than %d bytes", maxName)
			}
			out = append(out, rest[:size]...)
		}
		if problem != "" {
			err := request.Errorf(request.CodeParseFailed, "%s", problem)
			err.Locations = []request.Location{{Line: 1 + strings.Count(source[:i], "\n"), Column: 1 + lastLineWidth(source[:i])}}
			return "", err
		}
		if ignored := strings.ContainsAny(rest[:1], "# \t\n,") || rest[:size] == byteOrderMark; !ignored {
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

// appendString copies the string that text starts with, and returns its size.
func appendString(out []byte, text string) (_ []byte, size int, problem string) {
	out = append(out, '"')
	for i := 1; i < len(text); i++ {
		switch c := text[i]; {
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
			out, i = append(out, escape...), i+len(escape)-1
		case c < ' ' && c != '\t':
			quoted := scalar.AppendQuoted(nil, text[i:i+1])
			out = append(out, quoted[1:len(quoted)-1]...)
		default:
			out = append(out, c)
		}
	}
	return out, len(text), ""
}

// appendBlockString writes the block string that text starts with as an ordinary string, and returns its size.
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
	// Padded, so that the next token stays where it was.
	padding := lastLineWidth(written)
	if lines := strings.Count(written, "\n"); lines > 0 {
		out = append(out, strings.Repeat("\n", lines)...)
	} else {
		padding = max(1, padding-utf8.RuneCount(out[start:]))
	}
	return append(out, strings.Repeat(" ", padding)...), len(written)
}

// dedent is the specification's BlockStringValue.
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
