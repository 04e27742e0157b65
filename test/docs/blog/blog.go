// Package blog has the resolvers of a blog.
package blog

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime"
)

// Resolvers goes in runtime.Options.
var Resolvers = runtime.Resolvers{
	Root:   &root{},
	Fields: []runtime.FieldResolver{runtime.ResolveField("Post.readingTime", readingTime)},
}

type root struct{}

// Search returns only ids. The handler reads what the client selects of those posts.
func (*root) Search(ctx context.Context, args struct{ Text string }) ([]runtime.Ref, error) {
	tx, err := runtime.Tx(ctx)
	if err != nil {
		return nil, err
	}
	rows, _ := tx.Query(ctx, "SELECT id::text FROM post WHERE body @@ $1 ORDER BY id LIMIT 20", args.Text)
	return pgx.CollectRows(rows, pgx.RowTo[runtime.Ref])
}

type post struct{ Body string }

// readingTime is called once, with all the posts of a response.
func readingTime(_ context.Context, posts []post, args struct{ WordsPerMinute int32 }) ([]float64, error) {
	if args.WordsPerMinute < 1 {
		return nil, &runtime.Error{Code: "BAD_USER_INPUT", Message: "wordsPerMinute must be positive"}
	}
	minutes := make([]float64, len(posts))
	for i, p := range posts {
		minutes[i] = float64(len(strings.Fields(p.Body))) / float64(args.WordsPerMinute)
	}
	return minutes, nil
}
