package postgres

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/values/secret"
)

// Details lists the fields of PostgreSQL's errors that are sent to clients.
type Details []string

var detailFields = map[string]func(*pgconn.PgError) string{
	"hint":    func(e *pgconn.PgError) string { return e.Hint },
	"detail":  func(e *pgconn.PgError) string { return e.Detail },
	"errcode": func(e *pgconn.PgError) string { return e.Code },
}

// ParseDetails checks that each name is "hint", "detail" or "errcode".
func ParseDetails(names []string) (Details, error) {
	for _, name := range names {
		if detailFields[name] == nil {
			return nil, fmt.Errorf(`%q is not "hint", "detail" or "errcode"`, name)
		}
	}
	return slices.Clone(names), nil
}

// Of returns the listed fields of a PostgreSQL error by name. It omits empty fields, and returns nil if there are none.
// The secrets in ctx are hidden.
func (d Details) Of(ctx context.Context, cause error) (found map[string]any) {
	pgErr, ok := errors.AsType[*pgconn.PgError](cause)
	if !ok {
		return nil
	}
	for _, name := range d {
		text := detailFields[name](pgErr)
		if text != "" {
			if found == nil {
				found = map[string]any{}
			}
			found[name] = secret.From(ctx).Hide(text)
		}
	}
	return found
}
