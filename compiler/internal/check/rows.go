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
	roles := c.readerRoles()
	knownReadable, err := c.allReadable(ctx, roles)
	if err != nil {
		return err
	}
	for _, s := range c.sources {
		if err := c.checkSourceRows(ctx, s, roles, knownReadable); err != nil {
			return err
		}
	}
	return nil
}

// checkSourceRows checks that a source can be read, unless knownReadable says so already. It then samples the source if
// the definition alone does not prove that its rows fit the type.
func (c *checker) checkSourceRows(ctx context.Context, s *source, roles []string, knownReadable bool) (err error) {
	src := s.typ.Source
	if !c.checkSchemaUsage(src, &s.relation.Object) || len(roles) == 0 {
		return nil
	}
	var refusal *pgconn.PgError
	if !knownReadable {
		refusal, err = c.tryReading(ctx, roles, src)
	}
	switch {
	case err != nil:
		return err
	case isDenied(refusal):
		c.Error(src, diag.Privilege, "%s may not read %s: %s", describeRoles(roles), s.name, refusal.Message).
			Fix("GRANT SELECT (%s) ON %s TO %s; for a view, also check the grants on what it reads", usedColumns(src), src.Relation, roles[0])
	case refusal != nil:
		c.Warn(src, diag.Unreadable, "%s cannot be read now: %s", s.name, refusal.Message).Fix("make sure that SELECT * FROM %s works before you serve it", src.Relation)
	case s.unproven || s.allowsInvalid:
		return c.sampleRows(ctx, s, roles)
	}
	return nil
}

func (c *checker) sampleRows(ctx context.Context, s *source, roles []string) error {
	const unproven = "the definition of %s does not show all of its JSON"
	src := s.typ.Source
	// Try the connected role too. Policies may hide every row from the callers' roles, since no claims are set here.
	if !slices.Contains(roles, c.catalog.Role) {
		roles = append(slices.Clip(roles), c.catalog.Role)
	}
	rows, refusal, err := c.tryAsAny(ctx, roles, selectRows(src))
	switch {
	case err != nil:
		return err
	case !s.unproven:
		c.checkSample(s, rows)
	case refusal != nil:
		// Give only the SQLSTATE, because the error's message could contain a row's values.
		c.Warn(src, diag.Unchecked, unproven+" and reading it failed (SQLSTATE %s), so %s could not be fully checked", s.name, refusal.Code, s.typ.Name).
			Fix("make sure that %d rows can be read from it within five seconds", sampleSize)
	case len(rows) == 0:
		c.Warn(src, diag.Unchecked, unproven+" and it has no rows, so %s could not be fully checked", s.name, s.typ.Name).
			Fix("validate against a database that has rows in it")
	default:
		c.Findings.Add(diag.Note, c.Pos(src), diag.Sampled, unproven+", so %s was checked against %d of its rows", s.name, s.typ.Name, len(rows))
		c.checkSample(s, rows)
	}
	return nil
}

// selectRows returns a query that samples the columns that the runtime will read. Each row is one JSON object.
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
