package sqlgen

import (
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

func TestAParameterIsBlamedForAnyCodeInTheClassesOfBadData(t *testing.T) {
	s := Statement{Args: []any{"x"}}
	for code, blamed := range map[string]bool{"22P02": true, "23514": true, "22U01": true, "23U01": true, "42501": false} {
		got := s.BadArgument(&pgconn.PgError{Code: code, Where: "unnamed portal parameter $1 = '...'"})
		if (got != "") != blamed {
			t.Errorf("%s: got %q", code, got)
		}
	}
}
