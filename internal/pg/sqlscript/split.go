package sqlscript

import (
	"regexp"
	"slices"
	"strings"
)

// A Statement is an SQL statement or a psql backslash command.
type Statement struct {
	script Script
	offset int // of text in the script, in bytes
	text   string
	words  []string // the keywords and unquoted names outside parentheses, in lower case
	rows   string   // the data that follows COPY FROM STDIN

	afterCopy bool // more follows COPY FROM STDIN on its line
}

func (s Statement) has(word string) bool { return slices.Contains(s.words, word) }

func (s Statement) startsWith(words ...string) bool { return hasPrefix(s.words, words...) }

func (s Statement) endsWith(words ...string) bool {
	return len(s.words) >= len(words) && slices.Equal(s.words[len(s.words)-len(words):], words)
}

func (s Statement) isBackslashCommand() bool { return s.text[0] == '\\' }

func (s Statement) isCopyIn() bool {
	i := slices.Index(s.words, "from")
	return s.startsWith("copy") && i >= 0 && i+1 < len(s.words) && s.words[i+1] == "stdin"
}

// Statements returns the script's statements, in order.
func (s Script) Statements() []Statement {
	statements := split(s.SQL)
	for i := range statements {
		statements[i].script = s
	}
	return statements
}

// split divides a script where psql would. Sent whole, a script would give no line for most errors, and its own COMMIT
// would part it from its ledger row. split judges nothing: what is malformed is left for the server to report.
func split(script string) []Statement {
	var statements []Statement
	for s := (scanner{src: script}); s.skipBlanks(); {
		if st := s.statement(); st.text != ";" {
			statements = append(statements, st)
		}
	}
	return statements
}

type scanner struct {
	src string
	pos int
}

func (s *scanner) rest() string { return s.src[s.pos:] }

// statement consumes the statement that starts at pos.
func (s *scanner) statement() Statement {
	st := Statement{offset: s.pos}
	if s.src[s.pos] == '\\' {
		s.skipPast("\n")
		st.text = strings.TrimSpace(s.src[st.offset:s.pos])
		return st
	}

	// A semicolon ends nothing within parentheses (CREATE RULE) or BEGIN ATOMIC ... END. The END of such a body comes
	// where a statement would, which tells it from the END of a CASE.
	parens, atomic, previous := 0, false, ""
	end := s.pos
	for s.skipBlanks() && s.src[s.pos] != '\\' {
		token := s.token()
		end = s.pos
		if token == ";" && parens <= 0 && !atomic {
			break
		}
		switch {
		case token == "(":
			parens++
		case token == ")":
			parens--
		case parens == 0 && isWordStart(token[0]):
			token = strings.ToLower(token)
			st.words = append(st.words, token)
			if st.startsWith("create") && st.endsWith("begin", "atomic") {
				atomic = true
			} else if token == "end" && (previous == ";" || previous == "atomic") {
				atomic = false
			}
		}
		previous = token
	}
	st.text = s.src[st.offset:end]
	if st.isCopyIn() {
		line, _, _ := strings.Cut(s.rest(), "\n")
		st.afterCopy = (&scanner{src: line}).skipBlanks()
		st.rows = s.copyRows()
	}
	return st
}

// skipBlanks skips white space and comments, and reports whether anything is left.
func (s *scanner) skipBlanks() bool {
	for {
		s.pos = len(s.src) - len(strings.TrimLeft(s.rest(), " \t\n\r\f\v"))
		comment := blockCommentLen(s.rest())
		switch {
		case strings.HasPrefix(s.rest(), "--"):
			s.skipPast("\n")
		case comment > 0:
			s.pos += comment
		default:
			return s.pos < len(s.src)
		}
	}
}

// blockCommentLen returns the length of the comment that text starts with, or 0 if there is none or it has no end.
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

// token consumes a word, a quoted text or a single byte.
func (s *scanner) token() string {
	start, rest := s.pos, s.rest()
	s.pos++
	switch c := rest[0]; {
	case c == '\'', c == '"':
		s.skipPast(rest[:1]) // A doubled quote reads as two tokens, which does no harm.
	case strings.HasPrefix(rest, "e'"), strings.HasPrefix(rest, "E'"):
		s.pos++
		s.skipEscapeString()
	case strings.HasPrefix(rest, "/*"):
		s.pos = len(s.src) // It has no end, or it would have been skipped.
	case c == '$':
		if tag := dollarTag.FindString(rest); tag != "" {
			s.pos = start + len(tag)
			s.skipPast(tag)
		}
	case isWordStart(c):
		for s.pos < len(s.src) && isWordPart(s.src[s.pos]) {
			s.pos++
		}
	}
	return s.src[start:s.pos]
}

func (s *scanner) skipEscapeString() {
	for ; s.pos < len(s.src); s.pos++ {
		if rest := s.rest(); rest[0] == '\\' || strings.HasPrefix(rest, "''") {
			s.pos++
		} else if rest[0] == '\'' {
			break
		}
	}
	s.pos = min(s.pos+1, len(s.src))
}

// copyRows consumes the lines after the current one, up to the `\.` that ends them.
func (s *scanner) copyRows() string {
	s.skipPast("\n")
	start := s.pos
	for line := range strings.Lines(s.rest()) {
		s.pos += len(line)
		if strings.TrimRight(line, " \t\r\n") == `\.` {
			return s.src[start : s.pos-len(line)]
		}
	}
	return s.src[start:]
}

// skipPast moves beyond the next delimiter, or to the end if there is none.
func (s *scanner) skipPast(delimiter string) {
	_, after, _ := strings.Cut(s.rest(), delimiter)
	s.pos = len(s.src) - len(after)
}

func isWordStart(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || c == '_' || c >= 0x80
}

func isWordPart(c byte) bool { return isWordStart(c) || '0' <= c && c <= '9' || c == '$' }
