package main

import (
	"context"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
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
		return harness.PostGraphile(ctx, "preset.js", workers)
	}
}
