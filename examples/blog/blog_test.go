package blog_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"sync"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const (
	editor  = `"00000000-0000-4000-8000-000000000001"`
	guest   = `"00000000-0000-4000-8000-000000000002"`
	hello   = `"00000000-0000-4000-8000-000000000101"`
	nobody  = `"00000000-0000-4000-8000-000000000999"`
	failure = `{... on MutationError {code errors {field code}}}`
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

// blog serves the blog, after applying its own SQL and then any further scripts.
func blog(t *testing.T, scripts ...string) *gw.Gateway {
	t.Parallel()
	g := gw.Example(t, "../../fraiseql.toml", "db", scripts...)
	t.Cleanup(func() {
		var stale int
		const query = `SELECT count(*) FROM v_post v FULL JOIN tv_post tv USING (id) WHERE v.data IS DISTINCT FROM tv.data`
		if err := g.Pool.QueryRow(context.Background(), query).Scan(&stale); err != nil || stale > 0 {
			t.Errorf("%d rows of tv_post differ from v_post: %v", stale, err)
		}
	})
	for _, d := range g.Diagnostics {
		if d.Severity != compiler.Note {
			t.Error(d)
		}
	}
	return g
}

func TestCreatePostCascadesThePostAndItsAuthorsCount(t *testing.T) {
	g := blog(t)
	gw.Data(t, g.Do(t, `mutation {createPost(input: {authorId: `+guest+`, title: "New", content: "Text", topic: RELEASE_NOTES}) {
		__typename ... on CreatePostSuccess {post {title topic summary} cascade {
			updated {typename operation entity {... on Post {title} ... on User {postCount}}} invalidations {queryName fields}}}}}`),
		`{"createPost": {"__typename": "CreatePostSuccess", "post": {"title": "New", "topic": "RELEASE_NOTES", "summary": null}, "cascade": {
			"updated": [{"typename": "Post", "operation": "CREATED", "entity": {"title": "New"}}, {"typename": "User", "operation": "UPDATED", "entity": {"postCount": 2}}],
			"invalidations": [{"queryName": "posts", "fields": null},
				{"queryName": "users", "fields": ["postCount"]}, {"queryName": "usersConnection", "fields": ["postCount"]}, {"queryName": "usersAggregate", "fields": null},
				{"queryName": "comments", "fields": ["postCount"]}, {"queryName": "commentsConnection", "fields": ["postCount"]}, {"queryName": "commentsAggregate", "fields": null}]}}}`)
	gw.Data(t, g.Do(t, `{post(id: `+hello+`) {comments {author {postCount}}}}`), `{"post": {"comments": [{"author": {"postCount": 2}}]}}`)
}

func TestUpdatePostDistinguishesAbsentFromNull(t *testing.T) {
	g := blog(t)
	for _, step := range [][2]string{
		{`summary: "S", title: "Hello"`, `"changed": true, "updatedFields": ["summary"], "post": {"title": "Hello", "summary": "S"}`},
		{`title: "Hi", topic: DATABASES`, `"changed": true, "updatedFields": ["title", "topic"], "post": {"title": "Hi", "summary": "S"}`},
		{`title: "Hi"`, `"changed": false, "updatedFields": [], "post": {"title": "Hi", "summary": "S"}`},
		{`summary: null`, `"changed": true, "updatedFields": ["summary"], "post": {"title": "Hi", "summary": null}`},
	} {
		gw.Data(t, g.Do(t, `mutation {updatePost(id: `+hello+`, input: {`+step[0]+`}) {... on UpdatePostSuccess {changed updatedFields post {title summary}}}}`),
			`{"updatePost": {`+step[1]+`}}`)
	}
}

func TestDeletePostAlsoDeletesItsComments(t *testing.T) {
	g := blog(t)
	gw.Data(t, g.Do(t, `mutation {deletePost(id: `+hello+`) {... on DeletePostSuccess {entityId post {id} cascade {deleted {typename} updated {entity {... on User {postCount}}}}}}}`),
		`{"deletePost": {"entityId": `+hello+`, "post": null, "cascade": {"deleted": [{"typename": "Post"}, {"typename": "Comment"}], "updated": [{"entity": {"postCount": 1}}]}}}`)
	gw.Data(t, g.Do(t, `{post(id: `+hello+`) {id} comments {id}}`), `{"post": null, "comments": []}`)
}

func TestFailures(t *testing.T) {
	g := blog(t)
	for call, want := range map[string]string{
		`createUser(input: {name: " ", email: "x"})`:                                   `"VALIDATION_ERROR", "errors": [{"field": "input.name", "code": "notblank"}, {"field": "input.email", "code": "email"}]`,
		`createUser(input: {name: "E", email: "EDITOR@example.com"})`:                  `"CONFLICT", "errors": [{"field": "input.email", "code": "unique"}]`,
		`createPost(input: {authorId: ` + nobody + `, title: "T", content: "C"})`:      `"VALIDATION_ERROR", "errors": [{"field": "input.authorId", "code": "not_found"}]`,
		`updatePost(id: ` + hello + `, input: {title: null})`:                          `"VALIDATION_ERROR", "errors": [{"field": "input.title", "code": "required"}]`,
		`updatePost(id: ` + nobody + `, input: {})`:                                    `"NOT_FOUND", "errors": []`,
		`deletePost(id: ` + nobody + `)`:                                               `"NOT_FOUND", "errors": []`,
		`createComment(postId: ` + nobody + `, authorId: ` + guest + `, content: "C")`: `"NOT_FOUND", "errors": []`,
	} {
		gw.Data(t, g.Do(t, `mutation {m: `+call+failure+`}`), `{"m": {"code": `+want+`}}`)
	}
	gw.Data(t, g.Do(t, `mutation {createUser(input: {name: "N", email: "n@example.com"}) {... on CreateUserSuccess {user {name postCount}}}}`),
		`{"createUser": {"user": {"name": "N", "postCount": 0}}}`)
}

// A development database of the previous release has a tv_post that the functions wrote, and runs 1_tables.sql again.
func TestAnOlderDatabaseHasItsTableTakenOver(t *testing.T) {
	g := blog(t, gw.ReadFile(t, "db/1_tables.sql"), `
		CREATE TABLE tv_post (id uuid PRIMARY KEY REFERENCES tb_post (id) ON DELETE CASCADE,
		  author_id uuid NOT NULL, created_at timestamptz NOT NULL, data jsonb NOT NULL);
		INSERT INTO tv_post SELECT id, author_id, created_at, data FROM v_post`)
	gw.Data(t, g.Do(t, `mutation {deletePost(id: `+hello+`) {__typename}}`), `{"deletePost": {"__typename": "DeletePostSuccess"}}`)
	g.ExpectValue(t, `SELECT concat(filled, fault) FROM fraiseql_capture.projection_status()`, "t")
}

// The blog helper checks that tv_post equals v_post when the test ends.
func TestConcurrentWritersKeepTheProjectionInStep(t *testing.T) {
	g := blog(t)
	var writers sync.WaitGroup
	for seed := range uint64(4) {
		writers.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			for i := range 25 {
				user := []string{editor, guest}[random.IntN(2)]
				posts := g.Do(t, `{posts {id}}`).Get("data.posts.#.id").Array()
				post := posts[random.IntN(len(posts))].Raw
				calls := []string{
					`createPost(input: {authorId: ` + user + `, title: "T", content: "C"})`,
					`createComment(postId: ` + post + `, authorId: ` + user + `, content: "C")`,
					fmt.Sprintf(`updatePost(id: %s, input: {title: "%d"})`, post, i),
					`deletePost(id: ` + post + `)`,
				}
				if post == hello {
					calls = calls[:3]
				}
				res := g.Do(t, `mutation {m: `+calls[random.IntN(len(calls))]+failure+`}`)
				if code := res.Get("data.m.code").Str; code != "" && code != "NOT_FOUND" || res.Get("errors").Exists() {
					t.Error(res.Raw)
				}
			}
		})
	}
	writers.Wait()
}
