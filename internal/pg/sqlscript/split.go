package sqlscript

import (
	"slices"
	"strings"
)

// A Statement is an SQL statement or a psql backslash command.
type Statement struct {
	script Script
	offset int // where text starts in the script, in bytes
	text   string
	words  []string // the keywords and unquoted names outside parentheses, in lower case

	copyRows     string // the data that follows COPY FROM STDIN
	sqlAfterCopy bool   // more SQL follows COPY FROM STDIN on the same line
}

func (s Statement) has(word string) bool { return slices.Contains(s.words, word) }

func (s Statement) startsWith(words ...string) bool {
	return len(s.words) >= len(words) && slices.Equal(s.words[:len(words)], words)
}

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
	statements := split(s.terminated())
	for i := range statements {
		statements[i].script = s
	}
	return statements
}

// split divides a script where psql would. It checks no syntax, and leaves malformed SQL for the server to report.
//
// A script is not sent whole for two reasons. Most errors would have no line number, and a COMMIT in the script would
// commit its changes without the ledger row that records them.
func split(script string) []Statement {
	var statements []Statement
	s := scanner{src: script}
	for s.skipBlanks() {
		st := s.statement()
		if st.text != ";" {
			statements = append(statements, st)
		}
	}
	return statements
}

// statement reads the next statement.
func (s *scanner) statement() Statement {
	st := Statement{offset: s.pos}
	if s.src[s.pos] == '\\' {
		st.text = strings.TrimSpace(s.readUntil("\n"))
		return st
	}

	// A semicolon does not end the statement inside parentheses (as in CREATE RULE) or inside BEGIN ATOMIC ... END. The END
	// of such a body stands where a statement would start, which distinguishes it from the END of a CASE.
	var previous Token
	depth, inAtomic := 0, false
	end := s.pos
	for s.skipBlanks() && s.src[s.pos] != '\\' {
		token := s.token()
		end = s.pos
		if token.Is(";") && depth <= 0 && !inAtomic {
			break
		}
		switch {
		case token.Is("("):
			depth++
		case token.Is(")"):
			depth--
		case token.Kind == Word && depth == 0:
			st.words = append(st.words, token.Text)
			if st.startsWith("create") && st.endsWith("begin", "atomic") {
				inAtomic = true
			} else if token.Is("end") && previous.Is(";", "atomic") {
				inAtomic = false
			}
		}
		previous = token
	}
	st.text = s.src[st.offset:end]
	if st.isCopyIn() {
		restOfLine := s.readUntil("\n")
		st.sqlAfterCopy = len(Tokenize(restOfLine)) > 0
		st.copyRows = s.readCopyRows()
	}
	return st
}

// readCopyRows reads the lines up to the `\.` that ends the data of a COPY.
func (s *scanner) readCopyRows() string {
	start := s.pos
	for line := range strings.Lines(s.rest()) {
		s.pos += len(line)
		if strings.TrimRight(line, " \t\r\n") == `\.` {
			return s.src[start : s.pos-len(line)]
		}
	}
	return s.src[start:]
}
