package main

import (
	"context"
	"fmt"

	"github.com/graph-gophers/graphql-go"
	"github.com/jackc/pgx/v5"
)

// These types are resolved from their struct fields, for which the library starts no goroutine.
type (
	post struct {
		pk             int64
		ID             graphql.ID
		Title, Content string
		Author         user
		Comments       []*comment
	}
	comment struct {
		ID      graphql.ID
		Content string
		Author  user
	}
	user struct {
		ID        graphql.ID
		Name      string
		PostCount int32 `json:"post_count"`
	}
)

func (r *resolver) Post(ctx context.Context, args struct{ ID graphql.ID }) (*post, error) {
	posts, err := r.readPosts(ctx, "WHERE p.id = $1", string(args.ID))
	if len(posts) == 0 {
		return nil, err
	}
	return posts[0], err
}

func (r *resolver) Posts(ctx context.Context, args struct {
	OrderBy []struct{ CreatedAt string }
	Limit   int32
}) ([]*post, error) {
	direction := "ASC"
	if len(args.OrderBy) > 0 && args.OrderBy[0].CreatedAt == "DESC" {
		direction = "DESC"
	}
	// With the limit as a parameter, PostgreSQL would plan the statement again each time.
	return r.readPosts(ctx, fmt.Sprintf("ORDER BY p.created_at %s LIMIT %d", direction, args.Limit))
}

// readPosts reads content and comments only if the query selects them. It reads the comments of all posts at once.
func (r *resolver) readPosts(ctx context.Context, clauses string, args ...any) ([]*post, error) {
	content := "''"
	if graphql.HasSelectedField(ctx, "content") {
		content = "p.content"
	}
	rows, _ := r.pool.Query(ctx, "SELECT p.pk_post, p.id::text, p.title, "+content+`, u.id::text, u.name, u.post_count
		FROM tb_post p JOIN tb_user u ON u.pk_user = p.fk_author `+clauses, args...)
	posts, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (*post, error) {
		p := new(post)
		return p, row.Scan(&p.pk, (*string)(&p.ID), &p.Title, &p.Content, (*string)(&p.Author.ID), &p.Author.Name, &p.Author.PostCount)
	})
	if err == nil && graphql.HasSelectedField(ctx, "comments") {
		err = r.readComments(ctx, posts)
	}
	return posts, err
}

func (r *resolver) readComments(ctx context.Context, posts []*post) error {
	keys := make([]int64, len(posts))
	for i, p := range posts {
		keys[i] = p.pk
	}
	rows, _ := r.pool.Query(ctx, `SELECT p.n - 1, c.id::text, c.content, u.id::text, u.name, u.post_count
		FROM unnest($1::bigint[]) WITH ORDINALITY p (pk, n),
			LATERAL (SELECT * FROM tb_comment WHERE fk_post = p.pk ORDER BY created_at DESC LIMIT 5) c,
			LATERAL (SELECT * FROM tb_user WHERE pk_user = c.fk_author LIMIT 1) u
		ORDER BY c.created_at DESC`, keys)
	var i int
	var c comment
	columns := []any{&i, (*string)(&c.ID), &c.Content, (*string)(&c.Author.ID), &c.Author.Name, &c.Author.PostCount}
	_, err := pgx.ForEachRow(rows, columns, func() error {
		posts[i].Comments = append(posts[i].Comments, new(c))
		return nil
	})
	return err
}
