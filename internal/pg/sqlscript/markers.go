package sqlscript

import (
	"regexp"
	"slices"
	"strings"
)

// This file reads the comments that tell a migration tool how to run a file.

// A Tool is another migration tool whose files are read as they are.
type Tool string

// The tools. Each runs a script as one transaction block, unless a marker says otherwise.
const (
	Goose  Tool = "goose"
	Dbmate Tool = "dbmate"
	Hasura Tool = "Hasura"
)

// NoTransactionMarker is the comment that makes a migration run outside a transaction.
const NoTransactionMarker = "-- fraiseql:no-transaction"

var (
	sectionMarker    = regexp.MustCompile(`(?i)^[ \t]*--\s*(\+goose\s+|migrate:)(up|down)\b`)
	gooseStatement   = regexp.MustCompile(`(?im)^--[ \t]*\+goose[ \t]+StatementEnd\b`)
	gooseWholeFile   = regexp.MustCompile(`(?im)^[ \t]*--\s*\+goose\s+no\s+transaction\b`)
	noTransaction    = regexp.MustCompile(`(?im)^[ \t]*--\s*(fraiseql:no-transaction[ \t]*$|\+goose\s+no\s+transaction\b|migrate:(up|down)\b.*\btransaction:false\b)`)
	gooseEnvironment = regexp.MustCompile(`(?im)^[ \t]*--\s*\+goose\s+envsub\s+on\b`)
	// downMarker matches the comments that start the down part of a file in other migration tools.
	downMarker = regexp.MustCompile(`(?im)^[ \t]*(--\s*\+(goose|migrate)\s+down\b|--\s*migrate:down\b|--+\s*down\s+migration\s*$|---- create above / drop below ----)`)
)

// sections splits a file of goose or dbmate into its two scripts. Any other file is all up. In each script the other's lines
// are empty, so that errors give the line in the file. The up script ends at its last line, so that its checksum does not
// depend on the down part after it.
func (s Script) sections() (up, down Script) {
	up = s
	var upText, downText strings.Builder
	inDown, upEnd := false, 0
	for line := range strings.Lines(s.SQL) {
		if marker := sectionMarker.FindStringSubmatch(line); marker != nil {
			inDown = strings.EqualFold(marker[2], "down")
			switch {
			case inDown && up.Tool == s.Tool: // no up part came first, so checkMarkers refuses the file
				return s, Script{}
			case marker[1][0] == '+':
				up.Tool = Goose
			default:
				up.Tool = Dbmate
			}
		}
		if inDown {
			down.Name = s.Name
			downText.WriteString(line)
			upText.WriteByte('\n')
		} else {
			upText.WriteString(line)
			downText.WriteByte('\n')
			upEnd = upText.Len()
		}
	}
	up.SQL = upText.String()[:upEnd]
	if down.Name == "" {
		return up, Script{}
	}
	down.Tool, down.isSection = up.Tool, true
	down.SQL = downText.String()
	up.markedElsewhere = gooseWholeFile.MatchString(down.SQL)
	down.markedElsewhere = gooseWholeFile.MatchString(up.SQL)
	return up, down
}

// checkMarkers returns an error if the script has another tool's comment that would be ignored, and so change what it does.
func (s Script) checkMarkers() error {
	if at := downMarker.FindStringIndex(s.SQL); at != nil && !s.isSection {
		return Statement{script: s, offset: at[0]}.refuse("Move that part to a migration's .down.sql file, or delete it.",
			"another tool's marker would be ignored, and what follows it would run too")
	}
	return nil
}

// checkEnvironment refuses goose's substitution of environment variables.
func (s Script) checkEnvironment() error {
	if at := gooseEnvironment.FindStringIndex(s.SQL); at != nil {
		return Statement{script: s, offset: at[0]}.refuse("Write the values in the file, or read them with current_setting and pass them in PGOPTIONS.",
			"environment variables are not substituted, so the statements below would run with their names as text")
	}
	return nil
}

// terminated returns the script's text with a semicolon in place of each marker at which goose ends a statement. No offset
// changes.
func (s Script) terminated() string {
	if s.Tool != Goose {
		return s.SQL
	}
	return gooseStatement.ReplaceAllStringFunc(s.SQL, func(marker string) string { return ";--" + marker[3:] })
}

// OutsideTransaction reports whether a migration's statements commit one by one. They do if it has a marker that says so, or
// if it has nothing but statements that cannot run in a transaction, and settings for them.
func (s Script) OutsideTransaction() bool {
	if s.markedElsewhere || noTransaction.MatchString(s.SQL) {
		return true
	}
	statements := slices.DeleteFunc(s.Statements(), func(st Statement) bool { return st.onlySets() || st.isBackslashCommand() })
	return len(statements) > 0 && !slices.ContainsFunc(statements, func(st Statement) bool { return !st.needsNoTransaction() })
}
