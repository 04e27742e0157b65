package postgres

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A BadValue is PostgreSQL's report of a value that a type cannot hold.
type BadValue struct {
	Code string // of a field error

	err    *pgconn.PgError
	quoted []string // the value that the message quotes, if it quotes one, with and without the spaces that French adds
}

var badValueCodes = map[string]string{
	pgerrcode.StringDataRightTruncationDataException: artifact.CodeTooLong,
	pgerrcode.NumericValueOutOfRange:                 artifact.CodeOutOfRange,
	pgerrcode.DatetimeFieldOverflow:                  artifact.CodeOutOfRange,
	pgerrcode.InvalidTextRepresentation:              artifact.CodeInvalid,
	pgerrcode.InvalidDatetimeFormat:                  artifact.CodeInvalid,
}

var (
	quotedValue = regexp.MustCompile(`(?s)[` + quotationMarks + `](.*)[` + quotationMarks + `]`)
	integers    = regexp.MustCompile(`-?\d+`)
	integerBits = map[string]int{"smallint": 16, "integer": 32, "bigint": 64}
)

// BadValueOf returns the bad value that err reports, or nil. An error that a function raised itself is not one.
func BadValueOf(err error) *BadValue {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || badValueCodes[pgErr.Code] == "" || IsRaised(err) {
		return nil
	}
	b := &BadValue{Code: badValueCodes[pgErr.Code], err: pgErr}
	if match := quotedValue.FindStringSubmatch(pgErr.Message); match != nil {
		b.quoted = []string{match[1], strings.TrimSpace(match[1])}
	}
	return b
}

// ComesFrom reports whether converting a text fails, and gives just this error. The error names no column, but in every
// language it has the type with its limits, or the text.
func (b *BadValue) ComesFrom(c artifact.Conversion, text string) bool {
	message := b.err.Message
	typeName, _, _ := strings.Cut(c.Type, " ") // an error says timestamp for timestamp without time zone
	switch {
	case b.Code == artifact.CodeTooLong:
		// Spaces at the end are cut off silently.
		return strings.Contains(message, fmt.Sprintf("%s(%d)", c.Type, c.Size)) && utf8.RuneCountInString(strings.TrimRight(text, " ")) > c.Size
	case b.quoted != nil:
		return slices.Contains(b.quoted, text) && (strings.Contains(message, typeName) || b.err.Code == pgerrcode.DatetimeFieldOverflow)
	case b.err.Code != pgerrcode.NumericValueOutOfRange:
		return false
	case integerBits[c.Type] > 0:
		limit := math.Ldexp(1, integerBits[c.Type]-1)
		return strings.Contains(message, c.Type) && isOutside(text, -limit-0.5, limit-0.5)
	}
	limit := math.Pow10(c.Size-c.Scale) - math.Pow10(-c.Scale)/2 // a value is rounded first
	return slices.Equal(integers.FindAllString(b.err.Detail, 2), []string{strconv.Itoa(c.Size), strconv.Itoa(c.Scale)}) && isOutside(text, -limit, limit)
}

// isOutside reports whether a text is a number that is not between low and high. It reports false for one that a float cannot tell
// from either.
func isOutside(text string, low, high float64) bool {
	n, _ := strconv.ParseFloat(text, 64) // 0 if it is no number, and infinite if it is too large
	return n < low || n > high
}
