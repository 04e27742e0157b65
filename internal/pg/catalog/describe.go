package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// Statement is a statement for [Catalog.Describe], which fills in Columns or Refusal.
type Statement struct {
	SQL    string
	Params []uint32 // the OIDs of the types of $1, $2 and so on
	Role   string   // the name of a role to switch to, or ""
	Path   []string

	Columns []Column // of its result; a domain is given as its base type
	Refusal *pgconn.PgError
}

const describeSettings = `
	SELECT pg_catalog.set_config('role', CASE WHEN $1 OPERATOR(pg_catalog.=) '' THEN pg_catalog.current_setting('role') ELSE $1 END, true),
	  pg_catalog.set_config('search_path', $2, true),
	  pg_catalog.set_config('lock_timeout', '500ms', true), pg_catalog.set_config('statement_timeout', '5s', true)`

// Describe has PostgreSQL parse, analyze and rewrite some statements, all in one round trip. None is planned, since the planner calls
// functions, and so only the privileges on schemas are checked.
//
// A statement takes the table locks that it would take to run, and they are released before the next one. If it has to wait for
// half a second, its Refusal says so.
func (c *Catalog) Describe(ctx context.Context, statements []*Statement) error {
	if c.err != nil {
		return c.err
	}
	pipeline := c.tx.Conn().PgConn().StartPipeline(ctx)
	pipeline.SendQueryParams("SAVEPOINT describe", nil, nil, nil, nil)
	for _, s := range statements {
		path := make([]string, len(s.Path))
		for i, schema := range s.Path {
			path[i] = quote.Identifier(schema)
		}
		pipeline.SendQueryParams(describeSettings, [][]byte{[]byte(s.Role), []byte(strings.Join(path, ","))}, nil, nil, nil)
		pipeline.SendPrepare("", s.SQL, s.Params)
		pipeline.SendPipelineSync() // after an error, PostgreSQL skips all that comes before the next Sync
		pipeline.SendQueryParams("ROLLBACK TO describe", nil, nil, nil, nil)
	}
	pipeline.SendQueryParams("RELEASE describe", nil, nil, nil, nil)
	err := pipeline.Sync()

	// Each step is skipped once one has failed.
	skip := func() {
		if err == nil {
			err = skipResult(pipeline)
		}
	}
	skip()
	for _, s := range statements {
		skip()
		if err == nil {
			err = c.readDescription(pipeline, s)
		}
		skip()
		skip()
	}
	if err := cmp.Or(err, pipeline.Close()); err != nil {
		return fmt.Errorf("describing statements: %w", err)
	}
	return nil
}

func skipResult(pipeline *pgconn.Pipeline) error {
	result, err := pipeline.GetResults()
	if rows, ok := result.(*pgconn.ResultReader); ok && err == nil {
		_, err = rows.Close()
	}
	return err
}

func (c *Catalog) readDescription(pipeline *pgconn.Pipeline, s *Statement) error {
	result, err := pipeline.GetResults()
	if errors.As(err, &s.Refusal) {
		return nil
	}
	if description, ok := result.(*pgconn.StatementDescription); ok && err == nil {
		for _, field := range description.Fields {
			s.Columns = append(s.Columns, Column{Name: field.Name, Type: c.types[field.DataTypeOID]})
		}
	}
	return err
}

// AssignmentCasts returns the pairs of types, by OID, from the first of which to the second there is a cast that an assignment
// applies. It takes a round trip.
func (c *Catalog) AssignmentCasts() map[[2]uint32]bool {
	casts := map[[2]uint32]bool{}
	var pair [2]uint32
	c.read(query{`SELECT castsource, casttarget FROM pg_cast WHERE castcontext <> 'e'`, nil, []any{&pair[0], &pair[1]}, func() { casts[pair] = true }})
	return casts
}
