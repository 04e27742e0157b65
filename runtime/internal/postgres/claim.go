package postgres

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/tidwall/gjson"
)

// ErrClaim is wrapped by the error of a policy, view or function that could not cast a value of the caller's identity.
var ErrClaim = errors.New("a claim or setting of the caller is not of the type that the database needs")

// quotes are those that PostgreSQL puts around a value, in the languages of its messages.
var quotes = [][2]string{{`"`, `"`}, {"«", "»"}, {"« ", " »"}, {"«\u00a0", "\u00a0»"}, {"»", "«"}, {"“", "”"}, {"„", "“"}, {"「", "」"}, {"'", "'"}}

func quoted(text, value string) bool {
	return strings.Contains(text, value) && slices.ContainsFunc(quotes, func(q [2]string) bool { return strings.Contains(text, q[0]+value+q[1]) })
}

func hide(text, value string) string {
	for _, q := range quotes {
		text = strings.ReplaceAll(text, q[0]+value+q[1], "(a claim)")
	}
	return text
}

// BlameClaims looks at an error about a bad value. If the value is one of the caller's claims or settings, it returns the error
// without that value, so that no log has it. Unless the statement had it as an argument, the result also wraps [ErrClaim].
func BlameClaims(err error, claims string, settings map[string]string, args []any) error {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || !strings.HasPrefix(pgErr.Code, "22") || IsRaised(err) {
		return err
	}
	values := appendValues(nil, gjson.Parse(claims))
	for _, value := range settings {
		values = append(values, value)
	}
	for _, value := range values {
		if value == "" || !quoted(pgErr.Message, value) && !quoted(pgErr.Detail, value) {
			continue
		}
		bare := *pgErr
		bare.Message, bare.Detail = hide(bare.Message, value), hide(bare.Detail, value)
		if slices.Contains(args, any(value)) {
			return &bare
		}
		return fmt.Errorf("%w: %w", ErrClaim, &bare)
	}
	return err
}

// appendValues appends the text of each string and number in a JSON value, at any depth.
func appendValues(values []string, json gjson.Result) []string {
	if json.Type != gjson.JSON {
		return append(values, json.String())
	}
	for _, member := range json.ForEach {
		values = appendValues(values, member)
	}
	return values
}

// IsEmptyCast reports that the empty string could not be cast. A setting that the caller lacks reads as that.
func IsEmptyCast(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && IsBadCast(err) && quoted(pgErr.Message, "")
}
