package sqlscript

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A scanner reads tokens by PostgreSQL's lexical rules, with standard_conforming_strings on. It never fails: a string, a
// quoted name or a comment that is not closed runs to the end of the text.
type scanner struct {
	src string
	pos int
}

func (s *scanner) rest() string { return s.src[s.pos:] }

// skipBlanks skips white space and comments, and reports whether any text is left.
func (s *scanner) skipBlanks() bool {
	for {
		s.pos = len(s.src) - len(strings.TrimLeft(s.rest(), " \t\n\r\f\v"))
		comment := blockCommentLen(s.rest())
		switch {
		case strings.HasPrefix(s.rest(), "--"):
			s.readUntil("\n")
		case comment > 0:
			s.pos += comment
		default:
			return s.pos < len(s.src)
		}
	}
}

// blockCommentLen returns the length of the comment that text starts with, or 0 if there is none or it is not closed.
func blockCommentLen(text string) int {
	if !strings.HasPrefix(text, "/*") {
		return 0
	}
	for i, depth := 0, 0; i+1 < len(text); i++ {
		switch text[i : i+2] {
		case "/*":
			depth++
			i++
		case "*/":
			depth--
			i++
			if depth == 0 {
				return i + 1
			}
		}
	}
	return 0
}

var dollarTag = regexp.MustCompile(`^\$(?:[A-Za-z_[:^ascii:]][\w[:^ascii:]]*)?\$`)

// token reads the next token. Call it only after skipBlanks has returned true.
func (s *scanner) token() Token {
	rest := s.rest()
	switch {
	case rest[0] == '"':
		return Token{QuotedName, s.readQuoted()}
	case rest[0] == '\'':
		return Token{String, s.readQuoted()}
	case strings.HasPrefix(rest, "e'"), strings.HasPrefix(rest, "E'"):
		return Token{String, s.readEscapeString()}
	case rest[0] == '$' && dollarTag.MatchString(rest):
		tag := s.read(len(dollarTag.FindString(rest)))
		return Token{String, s.readUntil(tag)}
	case rest[0] == '$', isDigit(rest[0]):
		return Token{Symbol, s.readWhile(isDigit)}
	case isWordStart(rest[0]):
		return Token{Word, names.Fold(s.readWhile(isWordPart))}
	case strings.HasPrefix(rest, "/*"): // skipBlanks has left this comment because it is not closed
		return Token{Symbol, s.read(len(rest))}
	case strings.HasPrefix(rest, "::"), strings.HasPrefix(rest, ":="):
		return Token{Symbol, s.read(2)}
	case isOperatorPart(rest[0]):
		return Token{Operator, s.readOperator()}
	}
	return Token{Symbol, s.read(1)}
}

func (s *scanner) read(n int) string {
	s.pos += n
	return s.src[s.pos-n : s.pos]
}

// readWhile reads one byte, and then every following byte that matches.
func (s *scanner) readWhile(matches func(byte) bool) string {
	rest, n := s.rest(), 1
	for n < len(rest) && matches(rest[n]) {
		n++
	}
	return s.read(n)
}

// readUntil returns the text before the next delimiter, and moves past the delimiter. If there is no delimiter, it reads
// to the end.
func (s *scanner) readUntil(delimiter string) string {
	before, after, _ := strings.Cut(s.rest(), delimiter)
	s.pos = len(s.src) - len(after)
	return before
}

// readQuoted reads a string or a quoted name, in which a doubled quote stands for one quote.
func (s *scanner) readQuoted() string {
	quote := s.read(1)
	parts := []string{s.readUntil(quote)}
	for strings.HasPrefix(s.rest(), quote) {
		s.pos++
		parts = append(parts, s.readUntil(quote))
	}
	return strings.Join(parts, quote)
}

var (
	escapeString = regexp.MustCompile(`(?s)^[eE]'((?:[^'\\]|''|\\.?)*)'?`)
	escape       = regexp.MustCompile(`(?s)''|\\(?:[0-7]{1,3}|x[[:xdigit:]]{1,2}|u[[:xdigit:]]{4}|U[[:xdigit:]]{8}|.)`)
	controls     = map[string]string{"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}
)

// readEscapeString reads a string of the form E'...', and replaces its escape sequences.
func (s *scanner) readEscapeString() string {
	match := escapeString.FindStringSubmatch(s.rest())
	s.pos += len(match[0])
	return escape.ReplaceAllStringFunc(match[1], func(sequence string) string {
		body := sequence[1:]
		hex, _ := strconv.ParseInt(body[1:], 16, 32)
		octal, err := strconv.ParseInt(body, 8, 32)
		switch {
		case err == nil:
			return string([]byte{byte(octal)})
		case len(body) > 1 && body[0] == 'x':
			return string([]byte{byte(hex)})
		case len(body) > 1 && (body[0] == 'u' || body[0] == 'U'):
			return string(rune(hex))
		case controls[body] != "":
			return controls[body]
		}
		return body
	})
}

// readOperator reads an operator, which ends where a comment starts. It can end in + or - only if it has a character
// that no operator of standard SQL has, so a=-1 is read as a = -1. PostgreSQL reads != as <>.
func (s *scanner) readOperator() string {
	start := s.pos
	operator := s.readWhile(isOperatorPart)
	operator, _, _ = strings.Cut(operator, "--")
	operator, _, _ = strings.Cut(operator, "/*")
	if !strings.ContainsAny(operator, "~!@#%^&|`?") {
		operator = operator[:1] + strings.TrimRight(operator[1:], "+-")
	}
	s.pos = start + len(operator)
	if operator == "!=" {
		return "<>"
	}
	return operator
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isWordStart(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || c == '_' || c >= 0x80
}

func isWordPart(c byte) bool { return isWordStart(c) || isDigit(c) || c == '$' }

func isOperatorPart(c byte) bool { return strings.IndexByte("+-*/<>=~!@#%^&|`?", c) >= 0 }
