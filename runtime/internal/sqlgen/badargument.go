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

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// parameterContext matches the last line of an error's context when PostgreSQL could not read a parameter, such as
// "unnamed portal parameter $2 = '...'". It relies only on the number and the quoted value, because lc_messages
// translates the words.
var parameterContext = regexp.MustCompile(`(?:^|\n)[^"'\d:\n]*(\d+)[^"'\d:=\n]*= '(?:[^']|'')*'$`)

// refusedNumber returns the number of the statement's parameter that PostgreSQL could not read, or 0 if err has another cause.
func refusedNumber(err error) (n int) {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return 0
	}
	if match := parameterContext.FindStringSubmatch(pgErr.Where); match != nil {
		n, _ = strconv.Atoi(match[1])
	}
	return n
}

// RefusedParam takes the error of a statement from [Call], and returns the function's parameter whose value PostgreSQL could
// not read, for example because its domain does not allow it. It returns nil if err has another cause.
func RefusedParam(s *schema.Schema, op *artifact.Operation, args input.Object, err error) *artifact.Param {
	n := refusedNumber(err)
	if n == 0 {
		return nil
	}
	b := &builder{schema: s, isMutation: true}
	for i := range op.Call.Params {
		p := &op.Call.Params[i]
		if p.Arg != "" {
			b.argument(op, p, args)
		}
		if len(b.Args) >= n {
			return p
		}
	}
	return nil
}

// BadArgument returns a message for the client if the statement failed because of an argument that only PostgreSQL could
// check. It returns "" if err has another cause.
func (s *Statement) BadArgument(err error) string {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return ""
	}
	code := pgErr.Code
	if n := refusedNumber(err); n > 0 {
		if slices.Contains(s.Cursors, n) {
			return "the cursor is damaged; send one exactly as a connection returned it"
		}
		// The constraint of a domain fails with an integrity violation. Only the class of the code is compared, because a
		// function in that constraint can raise a code of its own.
		badValue := strings.HasPrefix(code, pgerrcode.DataException[:2]) || strings.HasPrefix(code, pgerrcode.IntegrityConstraintViolation[:2])
		badValue = badValue || s.Paths && (code == pgerrcode.SyntaxError || code == pgerrcode.FeatureNotSupported)
		if badValue && n <= len(s.Args) {
			// The value is the client's own, so it is safe to repeat.
			return input.Quote(fmt.Sprint(s.Args[n-1])) + " is malformed, too long or out of range for its type"
		}
	}
	switch code {
	case pgerrcode.InvalidRegularExpression, pgerrcode.InvalidEscapeSequence, pgerrcode.InvalidUseOfEscapeCharacter:
		if s.Patterns {
			return "a pattern is not valid: " + pgErr.Message // these messages describe only the pattern
		}
	case pgerrcode.UndefinedObject, pgerrcode.FeatureNotSupported:
		if s.Paths && pgErr.File == "jsonpath_exec.c" {
			return "a JSON path cannot be evaluated: " + pgErr.Message // these messages describe only the path
		}
	case pgerrcode.InternalError, pgerrcode.InvalidParameterValue:
		if s.Shapes && pgErr.Routine != "exec_stmt_raise" {
			return "a geometry or raster is not valid, or is not in the coordinate system of the field"
		}
	}
	return ""
}
