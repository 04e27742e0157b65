package postgres

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/tidwall/gjson"
)

// ErrClaim is wrapped by the error of a policy, view or function that could not cast one of the caller's claims or
// settings.
var ErrClaim = errors.New("a claim or setting of the caller is not of the type that the database needs")

// quotes lists the quotation marks that PostgreSQL puts around a value, in all the languages of its messages.
var quotes = [][2]string{{`"`, `"`}, {"«", "»"}, {"« ", " »"}, {"«\u00a0", "\u00a0»"}, {"»", "«"}, {"“", "”"}, {"„", "“"}, {"「", "」"}, {"'", "'"}}

func containsQuoted(text, value string) bool {
	return strings.Contains(text, value) && slices.ContainsFunc(quotes, func(q [2]string) bool { return strings.Contains(text, q[0]+value+q[1]) })
}

func redactQuoted(text, value string) string {
	for _, q := range quotes {
		text = strings.ReplaceAll(text, q[0]+value+q[1], "(a claim)")
	}
	return text
}

// redactClaims handles a data exception whose message quotes one of the caller's claims or settings, or a part of a
// claim. It returns the error without that value, so that the value is not logged. The result also wraps [ErrClaim],
// unless the value was in one of the statement's arguments. Other errors are returned unchanged.
func redactClaims(err error, claims string, settings map[string]string, args []any) error {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || !inClass(pgErr.Code, pgerrcode.DataException) || IsRaised(err) {
		return err
	}
	values := appendValues(nil, gjson.Parse(claims))
	for _, value := range settings {
		values = append(values, value)
	}
	for _, value := range values {
		if value == "" || !containsQuoted(pgErr.Message, value) && !containsQuoted(pgErr.Detail, value) {
			continue
		}
		redacted := *pgErr
		redacted.Message, redacted.Detail = redactQuoted(redacted.Message, value), redactQuoted(redacted.Detail, value)
		if slices.ContainsFunc(args, func(arg any) bool { return holdsValue(arg, value) }) {
			return &redacted
		}
		return fmt.Errorf("%w: %w", ErrClaim, &redacted)
	}
	return err
}

// holdsValue reports whether a statement's argument is the value, or is JSON or an array that has it as a string.
func holdsValue(arg any, value string) bool {
	text, _ := arg.(string)
	return text == value || strings.Contains(text, `"`+value+`"`)
}

// appendValues appends the text of each string and number in a JSON value, at any depth. It also appends the parts of a
// string such as auth0|1234, since policies often split one and cast a part.
func appendValues(values []string, json gjson.Result) []string {
	if json.Type != gjson.JSON {
		isSeparator := func(r rune) bool { return strings.ContainsRune("|:@/,;_ ", r) }
		return append(append(values, json.String()), strings.FieldsFunc(json.String(), isSeparator)...)
	}
	for _, member := range json.ForEach {
		values = appendValues(values, member)
	}
	return values
}

// IsEmptyCast reports whether the empty string could not be cast to a type. That usually means that the caller lacks a
// setting, because a missing setting reads as the empty string.
func IsEmptyCast(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && IsBadCast(err) && containsQuoted(pgErr.Message, "")
}
