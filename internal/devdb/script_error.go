package devdb

import (
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// ScriptError is the failure of a script in [Apply]. It reads "name:line: message".
type ScriptError struct {
	Name    string
	Line    int  // 0 if no one statement is to blame, as when a deferred constraint fails
	Changed bool // an earlier version of the script has been applied
	Err     error
}

func (e *ScriptError) Unwrap() error { return e.Err }

func (e *ScriptError) Error() string {
	place := e.Name
	if e.Line > 0 {
		place = fmt.Sprintf("%s:%d", e.Name, e.Line)
	}
	pgErr, ok := errors.AsType[*pgconn.PgError](e.Err)
	if !ok {
		return fmt.Sprintf("%s: %v", place, e.Err)
	}

	lines := []string{place + ": " + pgErr.Message}
	for _, note := range []string{pgErr.Detail, pgErr.Hint, pgErr.Where, e.mend(pgErr.Code)} {
		if note != "" {
			lines = append(lines, strings.Split(note, "\n")...)
		}
	}
	return strings.Join(lines, "\n\t")
}

func (e *ScriptError) mend(code string) string {
	switch {
	case code == activeSQLTransaction:
		return "Each script runs in one transaction. Leave out CONCURRENTLY, or run this statement with psql."
	case e.Changed:
		return "The script has changed since it was applied, so all of it ran again. Make it repeatable (CREATE OR REPLACE, " +
			"IF NOT EXISTS), put the change in a new file, or delete .fraiseql to start afresh."
	}
	return ""
}

// errorOffset returns the byte of a statement that err points at, or 0 if it points at none.
func errorOffset(text string, err error) int {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	switch {
	case !ok:
		return 0
	case pgErr.Position > 0:
		return byteOffset(text, pgErr.Position)
	case pgErr.InternalPosition > 0 && strings.Count(text, pgErr.InternalQuery) == 1: // a query in a DO block
		return strings.Index(text, pgErr.InternalQuery) + byteOffset(pgErr.InternalQuery, pgErr.InternalPosition)
	}
	return 0
}

// byteOffset converts PostgreSQL's position, which counts characters from 1.
func byteOffset(text string, position int32) int {
	for offset := range text {
		if position--; position == 0 {
			return offset
		}
	}
	return len(text)
}
