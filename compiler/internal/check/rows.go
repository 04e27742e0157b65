package check

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

const sampleSize = 100

// checkRows checks that every source can be read, and samples those whose definitions do not show all of their JSON.
func (c *checker) checkRows(ctx context.Context) error {
	roles := c.readers()
	known, err := c.allReadable(ctx, roles)
	if err != nil {
		return err
	}
	for _, s := range c.sources {
		if err := c.rows(ctx, s, roles, known); err != nil {
			return err
		}
	}
	return nil
}

// rows checks that a source can be read, unless that is known, and samples it if its definition left something in doubt.
func (c *checker) rows(ctx context.Context, s *source, roles []string, known bool) (err error) {
	src := s.typ.Source
	if !c.usable(src, &s.relation.Object) || len(roles) == 0 {
		return nil
	}
	var refusal *pgconn.PgError
	if !known {
		refusal, err = c.readable(ctx, roles, src)
	}
	switch {
	case err != nil:
		return err
	case denied(refusal):
		c.Error(src, diag.Privilege, "%s may not read %s: %s", theRoles(roles), s.name, refusal.Message).
			Fix("GRANT SELECT (%s) ON %s TO %s, and see that what a view reads is granted too", usedColumns(src), src.Relation, roles[0])
	case refusal != nil:
		c.Warn(src, diag.Unreadable, "%s cannot be read now: %s", s.name, refusal.Message).Fix("see that SELECT * FROM %s works before you serve it", src.Relation)
	case s.unproven || s.loose:
		return c.sampleRows(ctx, s, roles)
	}
	return nil
}

func (c *checker) sampleRows(ctx context.Context, s *source, roles []string) error {
	const unproven = "the definition of %s does not show all of its JSON"
	src := s.typ.Source
	// Policies may hide every row from a role with no claims, and the one that connects may see some.
	if !slices.Contains(roles, c.catalog.Role) {
		roles = append(slices.Clip(roles), c.catalog.Role)
	}
	switch rows, refusal, err := c.tryAsAny(ctx, roles, selectRows(src)); {
	case err != nil:
		return err
	case !s.unproven:
		c.sample(s, rows)
	case refusal != nil:
		// The message could hold a row's values.
		c.Warn(src, diag.Unchecked, unproven+" and reading it failed (SQLSTATE %s), so %s could not be fully checked", s.name, refusal.Code, s.typ.Name).
			Fix("see that %d rows can be read from it within five seconds", sampleSize)
	case len(rows) == 0:
		c.Warn(src, diag.Unchecked, unproven+" and it has no rows, so %s could not be fully checked", s.name, s.typ.Name).
			Fix("validate against a database that has rows in it")
	default:
		c.Findings.Add(diag.Note, c.Pos(src), diag.Sampled, unproven+", so %s was checked against %d of its rows", s.name, s.typ.Name, len(rows))
		c.sample(s, rows)
	}
	return nil
}

// selectRows returns a query for the columns that the runtime will read, each row as one JSON object.
func selectRows(src *artifact.Source) string {
	return fmt.Sprintf("SELECT to_jsonb(r.*)::text FROM (SELECT %s FROM %s LIMIT %d) r", usedColumns(src), src.Relation, sampleSize)
}

func usedColumns(src *artifact.Source) string {
	var quoted []string
	for _, name := range src.Columns() {
		quoted = append(quoted, quote.Identifier(name))
	}
	return strings.Join(quoted, ", ")
}
