package sqlscript

import (
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
)

// Error is the failure of a script. Its text starts with "name:line: message".
type Error struct {
	Name string
	Line int // 0 if no single statement caused it, as when a deferred constraint fails
	Err  error
	Fix  string // advice for the user; it may be empty
}

func (e *Error) Unwrap() error { return e.Err }

func (e *Error) Error() string {
	place := e.Name
	if e.Line > 0 {
		place = fmt.Sprintf("%s:%d", e.Name, e.Line)
	}
	message, notes := e.Err.Error(), []string{e.Fix}
	if pgErr, ok := errors.AsType[*pgconn.PgError](e.Err); ok {
		message, notes = pgErr.Message, []string{pgErr.Detail, pgErr.Hint, pgErr.Where, e.Fix}
	}
	lines := []string{place + ": " + message}
	for _, note := range notes {
		if note != "" {
			lines = append(lines, strings.Split(note, "\n")...)
		}
	}
	return strings.Join(lines, "\n\t")
}

// Locate returns err as an error of this statement, with the line in the script where it occurred.
func (s Statement) Locate(err error) *Error {
	before := s.script.SQL[:s.offset] + s.text[:errorOffset(s.text, err)]
	failure := &Error{Name: s.script.Name, Line: 1 + strings.Count(before, "\n"), Err: err}
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && pgErr.Code == pgerrcode.ActiveSQLTransaction {
		failure.Fix = fixNoTransaction
	}
	return failure
}

// errorOffset returns the byte offset in a statement that err points at, or 0 if err has no position.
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

// byteOffset converts PostgreSQL's position, which counts characters from 1, to a byte offset.
func byteOffset(text string, position int32) int {
	for offset := range text {
		position--
		if position == 0 {
			return offset
		}
	}
	return len(text)
}
