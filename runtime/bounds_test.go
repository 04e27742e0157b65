package runtime_test

import (
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestTheSQLOfAWholeQueryIsBounded(t *testing.T) {
	g := library(t)
	var fields, filter []string
	for i := range 300 {
		fields = append(fields, fmt.Sprintf(`f%d: booksAggregate(where: $w) {a: aggregate {count} b: aggregate {count}}`, i))
		filter = append(filter, `{editor: {}}`)
	}
	res := g.Do(t, `query($w: BookBoolExp) {`+strings.Join(fields, " ")+`}`, `{"w": {"_or": [`+strings.ReplaceAll(strings.Join(filter, ","), "editor", `"editor"`)+`]}}`)
	gw.Error(t, res, "LIMIT_EXCEEDED", "bytes of SQL")
}

type countedConn struct {
	net.Conn
	received *atomic.Int64
}

func (c *countedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.received.Add(int64(n))
	return n, err
}

func TestAnOversizedResultOfRelationshipsIsNotSentToTheGateway(t *testing.T) {
	t.Parallel()
	var received atomic.Int64
	g := gw.New(t, "limits.max_response_bytes = 20000\n"+libraryTOML, librarySQL,
		`UPDATE tb_author SET name = repeat('x', 1000); INSERT INTO tb_book SELECT n, 1, '' FROM generate_series(10, 60) n`)
	g = wrapConns(t, g, func(conn net.Conn) net.Conn { return &countedConn{conn, &received} })
	// The first request waits for the server's check of the catalog, which is not what this test counts.
	gw.Data(t, g.Do(t, `{book(id: 1) {__typename}}`), `{"book": {"__typename": "Book"}}`)
	received.Store(0)
	const wide = `author {books {author {books {author {name}}}}}`
	for _, query := range []string{`{book(id: 1) {` + wide + `}}`, `{longest {` + wide + `}}`, `{booksConnection(first: 2) {nodes {` + wide + `}}}`,
		`{node(nodeId: "WyJCb29rIiwgMV0=") {... on Book {` + wide + `}}}`} {
		gw.Error(t, g.Do(t, query), "LIMIT_EXCEEDED", "larger than 20000 bytes")
	}
	for _, selection := range []string{`book {` + wide + `}`, `cascade {updated {entity {... on Book {` + wide + `}}}}`} {
		res := g.Do(t, `mutation {run(sql: "UPDATE tb_book SET pages = pages + 1 WHERE id = 1", id: "1") {__typename ... on RunSuccess {`+selection+`}}}`)
		gw.Error(t, res, "LIMIT_EXCEEDED", "larger than 20000 bytes")
		gw.Equal(t, res, "data.run.__typename", `"RunSuccess"`)
	}
	if received.Load() > 200_000 {
		t.Errorf("the gateway received %d bytes", received.Load())
	}
}

// The unusual fields are a list of enums, a range, and a JSON key that is stored in two spellings.
func TestUnusualFieldsAreReadAndAnUndeclaredIDIsNotRevealed(t *testing.T) {
	t.Parallel()
	const card = `types.Card = { sql_source = "tv_card", by_id = false, fields = { fullName = "String" } }`
	var columns, fields, keys string
	for i := range 17 {
		columns, fields, keys = columns+fmt.Sprintf(", %d AS c%[1]d", i), fields+fmt.Sprintf(`, c%d = "Int"`, i), keys+fmt.Sprintf(" c%d: ASC", i)
	}
	g := gw.New(t, `
		enums.Mood = ["UP", "DOWN"]
		types.Day = { sql_source = "v_day", fields = { id = "ID!", moods = "[Mood!]", span = "String"`+fields+` } }
		`+card+`
		types.Alias = { sql_source = "tb_alias", fields = { id = { type = "ID!", key = "slug" } } }`, `
		CREATE TYPE mood AS ENUM ('up', 'down');
		CREATE VIEW v_day AS SELECT 1 AS id, '{up}'::mood[] AS moods, int4range(1, 2) AS span, jsonb_build_object('moods', ARRAY['UP']) AS data`+columns+`;
		CREATE TABLE tv_card AS SELECT 'SECRET 2' AS id, '{"fullName": "b"}'::jsonb AS data;
		CREATE INDEX ON tv_card ((data->>'fullName'));
		CREATE TABLE tb_alias AS SELECT 1 AS id, 2 AS slug`)
	g.Exec(t, `INSERT INTO tv_card VALUES ('SECRET 1', '{"full_name": "a"}')`)
	gw.Data(t, g.Do(t, `{days(where: {moods: {_contains: UP}, span: {_neq: "empty"}}, orderBy: {`+keys+`}) {moods} cards {fullName}}`),
		`{"days": [{"moods": ["UP"]}], "cards": [{"fullName": "a"}, {"fullName": "b"}]}`)
	if found, err := compiler.Verify(t.Context(), g.Pool, "", g.Artifact); !strings.Contains(fmt.Sprint(found), "warning FQ406: Card.fullName is filtered by") {
		t.Errorf("no warning of the row that a filter would miss: %v, %v", found, err)
	}
	if result, err := compiler.Compile(t.Context(), g.Pool, gw.Project(t, card)); err != nil || result.Artifact != nil {
		t.Errorf("the project should not compile with a row that a filter would miss (error: %v)", err)
	}
	// A cursor would reveal the undeclared id, and a nodeId would identify the wrong row.
	for _, query := range []string{`{cardsConnection {totalCount}}`, `{aliases {nodeId}}`} {
		gw.Error(t, g.Do(t, query), "GRAPHQL_VALIDATION_FAILED", "Cannot query field")
	}
}
