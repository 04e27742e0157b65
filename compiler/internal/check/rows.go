package check

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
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
	case needsClaims(refusal) && c.dependsOnCaller(s):
		c.Findings.Add(diag.Note, c.Pos(src), diag.Unchecked, "%s cannot be read without a caller's claims, so its rows and privileges were not checked", s.name)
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
	s.hidesParts = c.dependsOnCaller(s) && combinesRows(c.catalog, s.relation)
	switch {
	case err != nil:
		return err
	case !s.unproven:
		c.checkSample(s, rows)
	case len(rows) == 0 && (refusal == nil || needsClaims(refusal)) && c.dependsOnCaller(s):
		c.Findings.Add(diag.Note, c.Pos(src), diag.Unchecked, unproven+" and it shows no rows without a caller's claims, so %s could not be fully checked", s.name, s.typ.Name)
	case refusal != nil:
		// Give only the SQLSTATE, because the error's message could contain a row's values.
		c.Warn(src, diag.Unchecked, unproven+" and reading it failed (SQLSTATE %s), so %s could not be fully checked", s.name, refusal.Code, s.typ.Name).
			Fix("make sure that %d rows can be read from it within five seconds", sampleSize)
	case len(rows) == 0:
		c.Findings.Add(diag.Note, c.Pos(src), diag.Unchecked, unproven+" and it has no rows, so %s could not be fully checked", s.name, s.typ.Name).
			Fix("validate against a database that has rows in it")
	default:
		c.Findings.Add(diag.Note, c.Pos(src), diag.Sampled, unproven+", so %s was checked against %d of its rows", s.name, s.typ.Name, len(rows))
		c.checkSample(s, rows)
	}
	return nil
}

// dependsOnCaller reports whether the rows of a source can depend on who reads them, through a policy or a setting.
func (c *checker) dependsOnCaller(s *source) bool {
	readsCaller := func(oid uint32) bool { return catalog.DependsOnCaller(c.catalog.BuiltinName(oid)) }
	return slices.ContainsFunc(readBy(c.catalog, s.relation), func(rel *catalog.Relation) bool {
		uses := rel.Query().References()
		return rel.RowSecurity || uses.ReadsRole || slices.ContainsFunc(uses.Functions, readsCaller)
	})
}

// combinesRows reports whether a row of a relation can have parts from several rows, of which a policy could hide some.
func combinesRows(cat *catalog.Catalog, rel *catalog.Relation) bool {
	isUsers := func(oid uint32) bool { return oid >= catalog.FirstUserOID }
	tables := 0
	for _, read := range readBy(cat, rel) {
		if slices.ContainsFunc(read.Query().References().Functions, isUsers) {
			return true
		}
		if !read.IsView() {
			tables++
		}
	}
	return tables > 1
}

// readBy returns a relation, and those that it reads directly or through other views.
func readBy(cat *catalog.Catalog, rel *catalog.Relation) []*catalog.Relation {
	return catalog.Reachable(func(view *catalog.Relation) (read []*catalog.Relation) {
		for _, oid := range view.Query().References().Relations {
			if next := cat.Relation(oid); next != nil {
				read = append(read, next)
			}
		}
		return read
	}, rel)
}

// needsClaims reports whether an error is one that a policy gives when a setting is missing or empty.
func needsClaims(refusal *pgconn.PgError) bool {
	return refusal != nil && slices.Contains([]string{pgerrcode.UndefinedObject, pgerrcode.InvalidTextRepresentation, pgerrcode.RaiseException}, refusal.Code)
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
