package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strconv"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

const (
	nodeModules = "postgraphile/node_modules/"
	node        = nodeModules + "node/bin/node" // PostGraphile needs a newer one than many systems have
)

// postGraphileQueries are the reads in the names that PostGraphile generates. Aliases give the answers the same shape.
var postGraphileQueries = map[string]string{
	"W1": `query Post($id: UUID!) { post: tbPostByRowId(rowId: $id) { id: rowId title content ` + postGraphileAuthor + ` } }`,
	"W2": `query Posts { posts: allTbPostsList(orderBy: [CREATED_AT_DESC], first: 50) { id: rowId title ` + postGraphileAuthor + ` } }`,
	"W3": `query Feed { posts: allTbPostsList(orderBy: [CREATED_AT_DESC], first: 20) { id: rowId title ` + postGraphileAuthor +
		` comments: tbCommentsByFkPostList(orderBy: [CREATED_AT_DESC], first: 5) { id: rowId content ` + postGraphileAuthor + ` } } }`,
}

const postGraphileAuthor = `author: tbUserByFkAuthor { id: rowId name }`

func postGraphileRequest(w workload, variables object) request {
	if query, ok := postGraphileQueries[w.name]; ok {
		w.query = query
	}
	return graphQLRequest(w, variables)
}

func preparePostGraphile(workers int) preparer {
	return func(ctx context.Context, _ string, _ *database) ([]string, error) {
		argv := []string{"env", "NODE_ENV=production", "GRAPHILE_ENV=production", node, "postgraphile/server.js", strconv.Itoa(workers)}
		return argv, installPostGraphile(ctx)
	}
}

func installPostGraphile(ctx context.Context) error {
	// npm writes this last, so an installation that was cut short is done again.
	if _, err := os.Stat(nodeModules + ".package-lock.json"); err == nil {
		return nil
	}
	log.Print("installing PostGraphile and Node.js in bench/postgraphile")
	if _, err := harness.Output(harness.Command(ctx, nil, "npm", "ci", "--prefix", "postgraphile", "--no-audit", "--no-fund")); err != nil {
		return fmt.Errorf("cannot install it, and -servers can leave it out: %w", err)
	}
	return nil
}

func postGraphileVersions() string {
	version := func(name string) string {
		manifest, _ := os.ReadFile(nodeModules + name + "/package.json")
		return gjson.GetBytes(manifest, "version").Str
	}
	return fmt.Sprintf("PostGraphile %s on Node.js %s", version("postgraphile"), version("node"))
}
