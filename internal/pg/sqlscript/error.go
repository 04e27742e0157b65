package sqlscript

import (
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
)

// Error is the failure of a script. It reads "name:line: message".
type Error struct {
	Name string
	Line int // 0 if no one statement is to blame, as when a deferred constraint fails
	Err  error
	Mend string // what to do about it, if that is known
}

func (e *Error) Unwrap() error { return e.Err }

func (e *Error) Error() string {
	place := e.Name
	if e.Line > 0 {
		place = fmt.Sprintf("%s:%d", e.Name, e.Line)
	}
	message, notes := e.Err.Error(), []string{e.Mend}
	if pgErr, ok := errors.AsType[*pgconn.PgError](e.Err); ok {
		message, notes = pgErr.Message, []string{pgErr.Detail, pgErr.Hint, pgErr.Where, e.Mend}
	}
	lines := []string{place + ": " + message}
	for _, note := range notes {
		if note != "" {
			lines = append(lines, strings.Split(note, "\n")...)
		}
	}
	return strings.Join(lines, "\n\t")
}

// Blame returns err as the failure of this statement, at the line that it points at.
func (s Statement) Blame(err error) *Error {
	before := s.script.SQL[:s.offset] + s.text[:errorOffset(s.text, err)]
	failure := &Error{Name: s.script.Name, Line: 1 + strings.Count(before, "\n"), Err: err}
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && pgErr.Code == pgerrcode.ActiveSQLTransaction {
		failure.Mend = mendNoTransaction
	}
	return failure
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
		position--
		if position == 0 {
			return offset
		}
	}
	return len(text)
}
