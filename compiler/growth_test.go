package compiler_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/gatewaytest"
	"github.com/fraiseql-go/fraiseql/internal/pgtest"
	"github.com/fraiseql-go/fraiseql/sql"
)

type roundTrips int

func (n *roundTrips) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	*n++
	return ctx
}

func (*roundTrips) TraceQueryEnd(context.Context, *pgx.Conn, pgx.TraceQueryEndData) {}

// A server verifies its artifact as it starts, perhaps a long way from its database.
func TestMoreTypesTakeNoRoundTripsOfTheirOwn(t *testing.T) {
	t.Parallel()
	const types = 20
	var script strings.Builder
	var declarations []string
	for n := range types {
		fmt.Fprintf(&script, `
			CREATE TABLE tb_%d (id int PRIMARY KEY, name text NOT NULL);
			CREATE VIEW v_%[1]d AS SELECT id, jsonb_build_object('id', id, 'name', name) AS data FROM tb_%[1]d;
			CREATE FUNCTION fn_%[1]d(p_id int) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';`, n)
		declarations = append(declarations, fmt.Sprintf(`
			types.T%d = { sql_source = "v_%[1]d", fields = { id = "ID!", name = "String!" } }
			mutations.m%[1]d = { sql_source = "fn_%[1]d", returns = "T%[1]d", cascade = "auto", args = { id = "ID!" } }`, n))
	}
	pool := pgtest.Pool(t, sql.MutationResponse(), script.String())

	count := func(types int) (compiling, verifying roundTrips) {
		file := gatewaytest.Project(t, strings.Join(declarations[:types], ""))
		gatewaytest.Capture(t, pool, file)
		var trips roundTrips
		config := pool.Config().ConnConfig
		config.Tracer = &trips
		conn, err := pgx.ConnectConfig(t.Context(), config)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close(t.Context())
		result, err := compiler.Compile(t.Context(), conn, file)
		if err != nil || result.Artifact == nil {
			t.Fatal(err, result)
		}
		compiling = trips
		if found, err := compiler.Verify(t.Context(), conn, "artifact", result.Artifact); err != nil || len(found) > 0 {
			t.Fatal(err, found)
		}
		return compiling, trips - compiling
	}
	compileFew, verifyFew := count(types / 10)
	compileMany, verifyMany := count(types)
	if compileMany != compileFew || verifyMany != verifyFew {
		t.Errorf("with ten times the types, Compile went from %d round trips to %d, and Verify from %d to %d", compileFew, compileMany, verifyFew, verifyMany)
	}
}
