package main

import (
	"math/rand/v2"
	"slices"
)

type object = map[string]any

type workload struct {
	name, about string
	query       string
	variables   func(*database) []object // one for each request that may be drawn
	writes      bool
	parts       []workload // a mix sends these in turn, and has no query of its own
}

func (w workload) Key() string { return w.name }

// The workload that writes comes last, so that the others read tables that no load has modified.
var workloads = []workload{
	{
		name: "W1", about: "one post by id",
		query:     `query Post($id: ID!) { post(id: $id) { id title content author { id name } } }`,
		variables: everyPost,
	},
	{
		name: "W2", about: "newest 50 posts",
		query:     `query Posts { posts(orderBy: [{createdAt: DESC}], limit: 50) { id title author { id name } } }`,
		variables: noVariables,
	},
	{
		name: "W3", about: "newest 20 posts with comments",
		query: `query Feed { posts(orderBy: [{createdAt: DESC}], limit: 20) { ` +
			`id title author { id name } comments { id content author { id name } } } }`,
		variables: noVariables,
	},
	{
		name: "W4", about: "createPost with a cascade",
		query: `mutation CreatePost($input: CreatePostInput!) { createPost(input: $input) { ` +
			`... on CreatePostSuccess { status post { id title author { id name } } ` +
			`cascade { updated { typename id operation entity { ... on Post { id title } ... on User { id postCount } } } } } ` +
			`... on MutationError { status message } } }`,
		variables: postByEveryUser,
		writes:    true,
	},
}

var mix = workload{
	name: "mix", about: "90% W1 to W3 and 10% W4", writes: true,
	parts: append(slices.Repeat(workloads[:3], 3), workloads[3]),
}

// requests returns the requests that may be drawn for a server. Every server gets the same ones.
func (w workload) requests(s *server) (requests []request) {
	if w.parts == nil {
		for _, variables := range w.variables(s.db) {
			requests = append(requests, s.request(w, variables))
		}
		return requests
	}
	var variables [][]object
	for _, part := range w.parts {
		variables = append(variables, part.variables(s.db))
	}
	picker := rand.New(rand.NewPCG(1, 1))
	for range len(s.db.posts) / len(w.parts) {
		for i, part := range w.parts {
			requests = append(requests, s.request(part, variables[i][picker.IntN(len(variables[i]))]))
		}
	}
	return requests
}

func noVariables(*database) []object { return []object{{}} }

func everyPost(db *database) (all []object) {
	for _, id := range db.posts {
		all = append(all, object{"id": id})
	}
	return all
}

// postByEveryUser spreads the writes over all users, because each write locks its author's row.
func postByEveryUser(db *database) (all []object) {
	for _, id := range db.users {
		all = append(all, object{"input": object{"title": "A post written under load", "content": db.content, "authorId": id}})
	}
	return all
}
