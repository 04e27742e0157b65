package postgres

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"
)

// Details names the parts of PostgreSQL's errors that clients are told.
type Details []string

var parts = map[string]func(*pgconn.PgError) string{
	"hint":    func(e *pgconn.PgError) string { return e.Hint },
	"detail":  func(e *pgconn.PgError) string { return e.Detail },
	"errcode": func(e *pgconn.PgError) string { return e.Code },
}

// ParseDetails refuses a name that is not of a part.
func ParseDetails(names []string) (Details, error) {
	for _, name := range names {
		if parts[name] == nil {
			return nil, fmt.Errorf(`%q is not "hint", "detail" or "errcode"`, name)
		}
	}
	return slices.Clone(names), nil
}

// Of returns those parts of a cause by their names, or nil if it has none.
func (d Details) Of(cause error) (found map[string]any) {
	pgErr, ok := errors.AsType[*pgconn.PgError](cause)
	if !ok {
		return nil
	}
	for _, name := range d {
		if text := parts[name](pgErr); text != "" {
			if found == nil {
				found = map[string]any{}
			}
			found[name] = text
		}
	}
	return found
}
