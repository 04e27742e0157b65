package main

import (
	"context"
	"encoding/json"

	"github.com/graph-gophers/graphql-go"
)

// A payload is either member of CreatePostResult.
type payload struct {
	Status  string
	Message *string
	Post    *post
	Cascade *struct{ Updated []*updatedEntity }
}

func (p *payload) ToCreatePostSuccess() (*payload, bool) { return p, p.Status == "success" }
func (p *payload) ToMutationError() (*payload, bool)     { return p, p.Status != "success" }

type updatedEntity struct {
	Typename  string `json:"__typename"`
	ID        graphql.ID
	Operation string
	JSON      json.RawMessage `json:"entity"`
}

func (u *updatedEntity) Entity() (*node, error) {
	n := new(node)
	if u.Typename == "Post" {
		return n, json.Unmarshal(u.JSON, &n.post)
	}
	return n, json.Unmarshal(u.JSON, &n.user)
}

// A node is either member of CascadeNode.
type node struct {
	post *post
	user *user
}

func (n *node) ToPost() (*post, bool) { return n.post, n.post != nil }
func (n *node) ToUser() (*user, bool) { return n.user, n.user != nil }

type postInput struct {
	Title, Content string
	AuthorID       graphql.ID
}

// CreatePost rolls back on a failing status, as fraiseql does.
func (r *resolver) CreatePost(ctx context.Context, args struct{ Input postInput }) (*payload, error) {
	tx, err := r.pool.Begin(ctx)
	if err != nil {
		return nil, err
	}
	defer func() { _ = tx.Rollback(ctx) }()
	p, in := new(payload), args.Input
	err = tx.QueryRow(ctx, "SELECT status, message, entity, cascade FROM fn_create_post($1, $2, $3)",
		in.Title, in.Content, string(in.AuthorID)).Scan(&p.Status, &p.Message, &p.Post, &p.Cascade)
	if err != nil || p.Status != "success" {
		return p, err
	}
	return p, tx.Commit(ctx)
}
