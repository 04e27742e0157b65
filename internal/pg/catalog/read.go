package catalog

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// A query is a statement and what to do with its result. Each row is scanned into dest, and then row is called.
// row must not read the catalog on demand, because the connection is still busy.
type query struct {
	sql  string
	args []any
	dest []any
	row  func()
}

var (
	// sessionSettings keep the session's search path, so a query that runs under them must qualify every name and operator.
	// JIT is off because, in a large catalog, the planner would spend longer compiling a query than running it.
	sessionSettings = []string{"SET LOCAL jit = off", "SET LOCAL quote_all_identifiers = off"}

	// catalogSettings keep a user's tables, functions and operators from standing in for PostgreSQL's own.
	catalogSettings = slices.Concat(sessionSettings, []string{"SET LOCAL search_path = pg_catalog, pg_temp"})

	// printSettings have expressions and values printed the same way for every role and server.
	printSettings = slices.Concat(catalogSettings, []string{
		"SET LOCAL TimeZone = UTC", "SET LOCAL DateStyle = ISO", "SET LOCAL IntervalStyle = postgres",
		"SET LOCAL standard_conforming_strings = on", "SET LOCAL extra_float_digits = 1", "SET LOCAL bytea_output = hex",
	})
)

func (c *Catalog) read(queries ...query) { c.readUnder(catalogSettings, queries...) }

// readUnder runs queries in one round trip, under settings that a savepoint takes back. It records a failure in c.err, and
// does nothing once there has been one.
func (c *Catalog) readUnder(settings []string, queries ...query) {
	if c.err != nil {
		return
	}
	if err := c.send(c.ctx, underSettings(settings, queries)); err != nil {
		c.err = fmt.Errorf("reading the catalog: %w", err)
	}
}

// underSettings puts queries after some settings, and inside a savepoint that is rolled back once all have succeeded.
func underSettings(settings []string, queries []query) []query {
	return slices.Concat(statements("SAVEPOINT catalog"), statements(settings...), queries, statements("ROLLBACK TO catalog", "RELEASE catalog"))
}

// statements returns queries whose rows do not matter.
func statements(sql ...string) []query {
	queries := make([]query, len(sql))
	for i := range sql {
		queries[i].sql = sql[i]
	}
	return queries
}

// send uses pgconn's batch, because pgx's own prepares its statements first. They would then be parsed before the search
// path is set, and a connection pooler may not keep them.
func (c *Catalog) send(ctx context.Context, queries []query) error {
	conn := c.tx.Conn()
	var batch pgconn.Batch
	for _, q := range queries {
		var params pgx.ExtendedQueryBuilder
		if err := params.Build(conn.TypeMap(), nil, q.args); err != nil {
			return err
		}
		batch.ExecParams(q.sql, params.ParamValues, nil, params.ParamFormats, []int16{pgx.BinaryFormatCode})
	}
	results := conn.PgConn().ExecBatch(ctx, &batch)
	var err error
	for _, q := range queries {
		if err != nil || !results.NextResult() {
			break
		}
		_, err = pgx.ForEachRow(pgx.RowsFromResultReader(conn.TypeMap(), results.ResultReader()), q.dest, func() error {
			if q.row != nil {
				q.row()
			}
			return nil
		})
	}
	return cmp.Or(err, results.Close())
}

// An objectRow receives the first four columns of a query for objects: the OID, the schema's OID, the name and the quoted name.
type objectRow struct {
	oid, schema  uint32
	name, quoted string
}

func (r *objectRow) dest(more ...any) []any {
	return append([]any{&r.oid, &r.schema, &r.name, &r.quoted}, more...)
}

func (c *Catalog) newObject(r objectRow) Object {
	schema := c.schemas[r.schema]
	if schema == nil { // created since the schemas were read, which READ COMMITTED allows
		schema = new(Schema)
	}
	return Object{OID: r.oid, Schema: schema.Name, Name: r.name, SQL: schema.SQL + "." + r.quoted, SchemaSQL: schema.SQL, SchemaUsable: len(schema.Users) > 0}
}
