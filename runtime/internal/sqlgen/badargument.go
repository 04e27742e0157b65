package sqlgen

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// parameterContext matches the last line of an error's context when PostgreSQL could not read a parameter, such as
// "unnamed portal parameter $2 = '...'". It relies only on the number and the quoted value, because lc_messages
// translates the words.
var parameterContext = regexp.MustCompile(`(?:^|\n)[^"'\d:\n]*(\d+)[^"'\d:=\n]*= '(?:[^']|'')*'$`)

// BadArgument returns a message for the client if the statement failed because of an argument that only PostgreSQL could
// check. It returns "" if err has another cause.
func (s *Statement) BadArgument(err error) string {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return ""
	}
	code := pgErr.Code
	if match := parameterContext.FindStringSubmatch(pgErr.Where); match != nil {
		n, _ := strconv.Atoi(match[1])
		if slices.Contains(s.Cursors, n) {
			return "the cursor is damaged; send one exactly as a connection returned it"
		}
		// The constraint of a domain fails with an integrity violation. Only the class of the code is compared, because a
		// function in that constraint can raise a code of its own.
		badValue := strings.HasPrefix(code, pgerrcode.DataException[:2]) || strings.HasPrefix(code, pgerrcode.IntegrityConstraintViolation[:2])
		if badValue && 1 <= n && n <= len(s.Args) {
			// The value is the client's own, so it is safe to repeat.
			return input.Quote(fmt.Sprint(s.Args[n-1])) + " is malformed, too long or out of range for its type"
		}
	}
	switch code {
	case pgerrcode.InvalidRegularExpression, pgerrcode.InvalidEscapeSequence, pgerrcode.InvalidUseOfEscapeCharacter:
		if s.Patterns {
			return "a pattern is not valid: " + pgErr.Message // these messages describe only the pattern
		}
	case pgerrcode.InternalError, pgerrcode.InvalidParameterValue:
		if s.Shapes && pgErr.Routine != "exec_stmt_raise" {
			return "a geometry or raster is not valid, or is not in the coordinate system of the field"
		}
	}
	return ""
}
