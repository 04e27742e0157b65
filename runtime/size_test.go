package runtime_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// Each body has 10 kB. PostgreSQL stalls once a transaction has read a hundred of them, which is five times the limit.
const forumSQL = `
CREATE FUNCTION fn_body(n int) RETURNS text STABLE LANGUAGE plpgsql AS $$
BEGIN
  IF length(set_config('test.bodies', concat(current_setting('test.bodies', true), '.'), true)) > 100 THEN PERFORM pg_sleep(60); END IF;
  RETURN repeat('x', 10000);
END $$;
CREATE TABLE tb_user AS SELECT id, 'U' AS name FROM generate_series(1, 30) id;
CREATE TABLE tb_post AS SELECT id, id % 30 + 1 AS user_id FROM generate_series(1, 3000) id;
ALTER TABLE tb_user ADD PRIMARY KEY (id);
ALTER TABLE tb_post ADD PRIMARY KEY (id);
CREATE INDEX ON tb_post (user_id, id);
CREATE VIEW v_user AS SELECT id, name FROM tb_user;
CREATE FUNCTION fn_stall(n int) RETURNS text STABLE LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_sleep(60);
  RETURN '';
END $$;
CREATE VIEW v_stall AS SELECT id, fn_stall(id) AS text FROM tb_user;
CREATE VIEW v_post AS SELECT id, user_id, fn_body(id) AS body FROM tb_post;
CREATE TABLE tv_scroll AS SELECT 1 AS id, 1 AS user_id, jsonb_build_object('id', 1, 'text', repeat('x', 2000000)) AS data;
CREATE FUNCTION fn_first() RETURNS SETOF v_user STABLE LANGUAGE sql AS 'SELECT * FROM v_user WHERE id = 1';
CREATE SCHEMA exposed;
CREATE TABLE exposed.shelf (id int PRIMARY KEY);
INSERT INTO exposed.shelf SELECT generate_series(1, 30);
CREATE FUNCTION exposed.shelf_neighbours(s exposed.shelf) RETURNS SETOF exposed.shelf STABLE LANGUAGE sql AS 'SELECT * FROM exposed.shelf';
CREATE FUNCTION exposed.shelf_label(s exposed.shelf) RETURNS text STABLE LANGUAGE sql AS 'SELECT fn_body(s.id)';
CREATE FUNCTION fn_touch() RETURNS mutation_response LANGUAGE sql AS $$
  UPDATE tb_user SET name = name || '+' WHERE id = 1;
  SELECT jsonb_populate_record(NULL::mutation_response, '{"status": "success", "entity": {"id": 1, "name": "U"}}') $$;
ANALYZE`

const forumTOML = `
limits = { max_response_bytes = 200000, statement_timeout = "10s" }
expose.schemas = ["exposed"]
queries.first = { returns = "[User!]!" }
mutations.touch = { returns = "User" }
types.Scroll = { sql_source = "tv_scroll", fields = { id = "ID!", text = "String", author = { type = "User", on = { user_id = "id" } } } }
types.Stall = { sql_source = "v_stall", fields = { id = "ID!", text = "String" } }
types.Post = { sql_source = "v_post", fields = { id = "ID!", body = "String", author = { type = "User!", on = { user_id = "id" } } } }

[types.User]
sql_source = "v_user"
fields = { id = "ID!", name = "String!", posts = { type = "[Post!]!", on = { id = "user_id" } }, stall = { type = "Stall", on = { id = "id" } } }
`

// aliases returns a selection that has a field n times.
func aliases(n int, field string) string {
	var all strings.Builder
	for i := range n {
		fmt.Fprintf(&all, "a%d: %s ", i, field)
	}
	return all.String()
}

func TestPostgreSQLStopsBuildingAResultThatIsTooLarge(t *testing.T) {
	t.Parallel()
	g := gw.New(t, forumTOML, forumSQL)
	tx, err := g.Pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer tx.Rollback(t.Context()) //nolint:errcheck // the test is over

	for name, query := range map[string]string{
		"a nested list":        `{user(id: 1) {posts(limit: 5) {author {posts(limit: 60) {body}}}}}`,
		"small nested lists":   `{user(id: 1) {posts(limit: 30) {author {posts(limit: 9) {body}}}}}`,
		"a connection":         `{usersConnection {edges {node {postsConnection(first: 9) {nodes {body}}}}}}`,
		"an aggregate's nodes": `{usersAggregate {nodes {postsAggregate(limit: 9) {nodes {body}}}}}`,
		"a computed field":     `{shelf(id: 1) {neighbours {nodes {neighbours {nodes {label}}}}}}`,
		"a function":           `{first {posts(limit: 30) {author {posts(limit: 9) {body}}}}}`,
		"repeated lists":       `{user(id: 1) {` + aliases(150, `posts(limit: 1) {body}`) + `}}`,
		"repeated nodes":       `{usersConnection(first: 1) {` + aliases(150, `nodes {posts(limit: 1) {body}}`) + `}}`,
		"a repeated field":     `{scroll(id: 1) {author {id} ` + aliases(600, `text`) + `}}`,
		"a repeated maximum":   `{scrollsAggregate {aggregate {` + aliases(600, `max {text}`) + `}}}`,
		"a root list":          `{posts(limit: 1000) {body}}`,
		"several root fields":  `{` + aliases(30, `user(id: 1) {posts(limit: 9) {body}}`) + `}`,
		// These would stall at once, if it were not known beforehand that they have too many objects.
		"rows that recur":        `{users {stall {text} posts {author {posts {author {posts {id}}}}}}}`,
		"rows that recur, by id": `{user(id: 1) {posts {author {stall {text} posts {author {posts {id}}}}}}}`,
		"pages that recur":       `{usersConnection {nodes {stall {text} posts {author {postsConnection {edges {node {author {postsAggregate {nodes {id}}}}}}}}}}}`,
	} {
		t.Run(name, func(t *testing.T) {
			start := time.Now()
			gw.Error(t, g.Do(t, query), "LIMIT_EXCEEDED", "larger than 200000 bytes")
			gw.Error(t, g.Execute(t, runtime.Request{Query: query, Tx: tx}), "LIMIT_EXCEEDED", "larger than 200000 bytes")
			if time.Since(start) > 10*time.Second {
				t.Error("PostgreSQL went on until the statement timed out")
			}
		})
	}

	// A mutation still commits, and leaves nothing in the transaction that would make a later value too large.
	const touch = `mutation {touch {__typename ... on TouchSuccess {user {posts(limit: %d) {author {posts(limit: 9) {body}}}}}}}`
	res := g.Execute(t, runtime.Request{Query: fmt.Sprintf(touch, 30), Tx: tx})
	gw.Error(t, res, "LIMIT_EXCEEDED", "larger than 200000 bytes")
	gw.Equal(t, res, "data.touch.__typename", `"TouchSuccess"`)
	gw.Equal(t, g.Execute(t, runtime.Request{Query: `{user(id: 1) {name posts(limit: 1) {body}}}`, Tx: tx}), "[errors,data.user.name]", `["U+"]`)
}

func TestAResultThatJustFitsIsNotStopped(t *testing.T) {
	t.Parallel()
	g := gw.New(t, forumTOML, forumSQL)
	// A body is counted once, however many lists it is in.
	const deep = `{user(id: 1) {posts(limit: 1) {author {posts(limit: 1) {author {posts(limit: 1) {author {posts(limit: 19) {body}}}}}}}}}`
	gw.Equal(t, g.Do(t, deep), "[errors,data.user.posts.0.author.posts.0.author.posts.0.author.posts.#]", `[19]`)
	// These limits allow millions of objects, but the filters leave 14,000.
	const wide = `{users(limit: 1000, where: {id: {_in: [1, 2]}}) {posts(where: {id: {_in: [30, 31]}}) {author {posts(limit: 70) {author {posts {id}}}}}}}`
	res := g.Do(t, wide)
	gw.Equal(t, res, "[errors,data.users.1.posts.0.author.posts.69.author.posts.#]", `[100]`)
	if len(res.Raw) < 180_000 {
		t.Errorf("the response has only %d bytes", len(res.Raw))
	}
}
