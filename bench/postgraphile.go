package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

const (
	nodeModules = "postgraphile/node_modules/"
	oldestNode  = 22 // the oldest major version that PostGraphile supports
)

// postGraphileQueries are the read workloads in PostGraphile's generated names. Aliases give the responses the same
// shape as those of the other servers.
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
		argv := []string{"env", "NODE_ENV=production", "GRAPHILE_ENV=production", "node", "postgraphile/server.js", strconv.Itoa(workers)}
		return argv, installPostGraphile(ctx)
	}
}

func installPostGraphile(ctx context.Context) error {
	if err := checkNode(nodeVersion(ctx)); err != nil {
		return err
	}
	// npm writes this file last, so an interrupted installation is repeated.
	if _, err := os.Stat(nodeModules + ".package-lock.json"); err == nil {
		return nil
	}
	log.Print("installing PostGraphile in bench/postgraphile")
	if _, err := harness.Output(harness.Command(ctx, nil, "npm", "ci", "--prefix", "postgraphile", "--no-audit", "--no-fund")); err != nil {
		return fmt.Errorf("cannot install PostGraphile (use -servers to skip it): %w", err)
	}
	return nil
}

// nodeVersion returns the version of the Node.js on PATH, such as "24.16.0", or "none".
func nodeVersion(ctx context.Context) string {
	out, err := harness.Output(harness.Command(ctx, nil, "node", "--version"))
	if err != nil {
		return "none"
	}
	return strings.TrimPrefix(strings.TrimSpace(out), "v")
}

func checkNode(version string) error {
	major, _, _ := strings.Cut(version, ".")
	if n, _ := strconv.Atoi(major); n < oldestNode {
		return fmt.Errorf("the PostGraphile server needs Node.js %d or later, but PATH has %s (use -servers to skip it)", oldestNode, version)
	}
	return nil
}

func postGraphileVersions(ctx context.Context) string {
	manifest, _ := os.ReadFile(nodeModules + "postgraphile/package.json")
	return fmt.Sprintf("PostGraphile %s on Node.js %s", gjson.GetBytes(manifest, "version").Str, nodeVersion(ctx))
}
