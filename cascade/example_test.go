package cascade_test

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
)

type post struct {
	Title string `json:"title"`
	Likes int    `json:"likes"`
}

// A postCache holds posts by id. It also holds the results of the query `posts`, as lists of ids keyed by the query's
// arguments.
type postCache struct {
	posts map[string]*post
	lists map[string][]string
}

func (c *postCache) Update(_ context.Context, e cascade.Entry) error {
	if cached := c.posts[e.ID]; e.Typename == "Post" && cached != nil {
		return json.Unmarshal(e.Entity, cached)
	}
	return nil
}

func (c *postCache) Delete(_ context.Context, e cascade.Entry) error {
	if e.Typename == "Post" {
		delete(c.posts, e.ID)
		for arguments, ids := range c.lists {
			c.lists[arguments] = slices.DeleteFunc(ids, func(id string) bool { return id == e.ID })
		}
	}
	return nil
}

func (c *postCache) Invalidate(_ context.Context, hint cascade.Invalidation) error {
	maps.DeleteFunc(c.lists, func(arguments string, _ []string) bool { return hint.Covers("posts", []byte(arguments)) })
	maps.DeleteFunc(c.posts, func(id string, _ *post) bool { return hint.Covers("post", fmt.Appendf(nil, `{"id": %q}`, id)) })
	return nil
}

func ExampleCascade_Apply() {
	cache := &postCache{
		posts: map[string]*post{"1": {"Hello", 0}, "2": {"Spam", 0}},
		lists: map[string][]string{`{"orderBy": [{"title": "ASC"}]}`: {"1", "2"}, `{"orderBy": [{"likes": "DESC"}]}`: {"1", "2"}},
	}

	// The response to a mutation that was sent with "extensions": {"cascade": true}.
	body := []byte(`{"data": {"moderate": true}, "extensions": {"cascade": {
		"updated": [{"__typename": "Post", "id": "1", "operation": "UPDATED", "entity": {"likes": 5}}],
		"deleted": [{"__typename": "Post", "id": "2", "operation": "DELETED"}],
		"invalidations": [{"query_name": "posts", "strategy": "INVALIDATE", "scope": "EXACT", "fields": ["likes"]}]}}}`)
	if err := cascade.FromResponse(body).Apply(context.Background(), cache); err != nil {
		fmt.Println(err)
	}

	fmt.Println(*cache.posts["1"], cache.posts["2"])
	fmt.Println(cache.lists)
	// Output:
	// {Hello 5} <nil>
	// map[{"orderBy": [{"title": "ASC"}]}:[1]]
}
