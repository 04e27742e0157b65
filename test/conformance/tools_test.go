package conformance_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const library = `
	CREATE TYPE genre AS ENUM ('poetry', 'science fiction');
	CREATE TABLE author (id int PRIMARY KEY, name text NOT NULL, born date, fee numeric, notes jsonb);
	CREATE TABLE book (id bigint PRIMARY KEY, author_id int NOT NULL REFERENCES author, genre genre, tags text[], added timestamptz);
	CREATE TABLE loan (book_id bigint REFERENCES book, card uuid, PRIMARY KEY (book_id, card));
	CREATE FUNCTION rename_author(id int, name text) RETURNS author LANGUAGE sql
	AS 'UPDATE author SET name = $2 WHERE id = $1 RETURNING *';`

// A client is a project for a code generator: a folder, a schema, and operations whose names follow Relay's rules for a
// module called App.
type client struct {
	Dir      string `json:"dir"`
	SDL      string `json:"sdl"`
	Document string `json:"document"`

	definitions []string
	relay       string // more members for relay.config.json
}

func newClient(t *testing.T, sdl, relay string, definitions ...string) client {
	t.Helper()
	return client{t.TempDir(), sdl, strings.Join(definitions, "\n"), definitions, relay}
}

func (c client) write(t *testing.T, name, text string) string {
	t.Helper()
	file := filepath.Join(c.Dir, name)
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

// installed returns the path of a file in another folder's node_modules.
func installed(t *testing.T, folder, file string) string {
	t.Helper()
	path, err := filepath.Abs(filepath.Join("../..", folder, "node_modules", file))
	if err == nil {
		_, err = os.Stat(path)
	}
	if err != nil {
		pgtest.Missing(t, file+": run `npm ci --prefix "+folder+"`")
	}
	return path
}

func runNode(t *testing.T, dir string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "node", args...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", args[0], err, out)
	}
}

func TestCodeGeneratorsAcceptTheSchema(t *testing.T) {
	t.Parallel()
	const byNodeID = `, "schemaConfig": {"nodeInterfaceIdField": "nodeId"}`
	const exposed = "expose = { schemas = ['public'], mutations = 'relay' }\n"
	live := "subscriptions = { enabled = true, capture = false }\n"
	forum := gatewaytest.New(t, live+gatewaytest.ReadFile(t, "testdata/forum.toml"), gatewaytest.ReadFile(t, "testdata/forum.sql"))
	tables := gatewaytest.New(t, exposed, library)
	clients := []client{
		newClient(t, forum.SDL, "",
			`query AppQuery($where: PostBoolExp) { posts(where: $where, orderBy: [{title: ASC}]) { id title status } postsAggregate { aggregate { count } } }`,
			`subscription AppSubscription { posts(limit: 5) { title } }`,
			`mutation AppMutation { savePost(outcome: 1) {
				__typename
				... on SavePostSuccess { post { title } cascade { updated { entity { ... on User { fullName } } } } }
				... on MutationError { code errors { field message } } } }`),
		newClient(t, serve(t, "described").SDL, "", `query AppQuery { find(range: {from: 1}, json: "x") things { old } }`),
		newClient(t, tables.SDL, byNodeID,
			`query AppQuery { authors { ...App_author } }`,
			`fragment App_author on Author { name books { genre } }`,
			`mutation AppMutation($input: RenameAuthorInput!) { renameAuthor(input: $input) { clientMutationId author { name } } }`),
		newClient(t, gatewaytest.Compile(t, tables.Pool, gatewaytest.Project(t, exposed+"schema.naming = 'hasura'")).SDL, byNodeID,
			`query AppQuery($where: author_bool_exp) { author(where: $where, order_by: {name: desc_nulls_last}) { name notes books { genre } } }`),
	}

	t.Run("GraphQL Code Generator", func(t *testing.T) {
		t.Parallel()
		installed(t, "test/conformance/codegen", "@graphql-codegen/core")
		tsc := []string{installed(t, "clients", "typescript/bin/tsc"), "--strict", "--noEmit", "--lib", "es5", "--skipLibCheck"}
		node[int](t, "codegen/generate.mjs", map[string]any{"projects": clients})
		for _, c := range clients {
			tsc = append(tsc, filepath.Join(c.Dir, "schema.ts"), filepath.Join(c.Dir, "operations.ts"))
		}
		// This file checks that the generated types are right, and do not merely compile.
		runNode(t, clients[0].Dir, append(tsc, clients[0].write(t, "use.ts", `
			import type { AppMutationMutation as Result } from "./operations";
			export function describe({ savePost }: Result): string | undefined {
				if (savePost.__typename === "MutationError") return savePost.errors[0].message ?? savePost.code;
				// @ts-expect-error A success has no code.
				savePost.code;
				return savePost.post?.title;
			}`))...)
	})

	t.Run("Relay", func(t *testing.T) {
		t.Parallel()
		compiler := installed(t, "clients", "relay-compiler/cli.js")
		// Relay is strictest about a fragment that it pages and refetches.
		paged := newClient(t, tables.SDL, byNodeID, `fragment App_books on Author @refetchable(queryName: "AppPageQuery")
			@argumentDefinitions(first: {type: "Int", defaultValue: 10}, after: {type: "Cursor"}) {
			booksConnection(first: $first, after: $after) @connection(key: "App_booksConnection") { edges { node { genre } } } }`)
		for _, c := range append(clients, paged) {
			c.Dir = t.TempDir() // The other generator is writing to the original folder.
			c.write(t, "schema.graphql", c.SDL)
			c.write(t, "App.ts", "graphql`"+strings.Join(c.definitions, "`;\ngraphql`")+"`;\n")
			c.write(t, "relay.config.json", fmt.Sprintf(`{"src": ".", "schema": "schema.graphql", "language": "typescript"%s}`, c.relay))
			runNode(t, c.Dir, compiler, "--noWatchman", "relay.config.json")
			if written, _ := filepath.Glob(filepath.Join(c.Dir, "__generated__", "*.graphql.ts")); len(written) < len(c.definitions) {
				t.Errorf("for %s, Relay wrote only %v", c.Document, written)
			}
		}
	})
}
