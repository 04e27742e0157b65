package cascade_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/cascade"
)

// A recorder is a Store that records its calls, and fails each call whose description starts with failOn.
type recorder struct {
	calls  []string
	failOn string
}

var errFull = errors.New("full")

func (r *recorder) record(format string, args ...any) error {
	r.calls = append(r.calls, strings.TrimSpace(fmt.Sprintf(format, args...)))
	if r.failOn != "" && strings.HasPrefix(r.calls[len(r.calls)-1], r.failOn) {
		return errFull
	}
	return nil
}

func (r *recorder) Update(_ context.Context, e cascade.Entry) error {
	return r.record("update %s%s", e.Typename, e.ID)
}

func (r *recorder) Delete(_ context.Context, e cascade.Entry) error {
	return r.record("delete %s%s", e.Typename, e.ID)
}

func (r *recorder) Invalidate(_ context.Context, h cascade.Invalidation) error {
	return r.record("%s %s %s", h.Strategy, h.Scope, h.QueryName)
}

func TestApply(t *testing.T) {
	const post = `{"__typename": "Post", "id": 1, "entity": {"author": {"__typename": "User", "id": 2},
		"place": {"__typename": "Place", "owner": {"__typename": "User", "id": "3"}}, "raw": {"by": {"__typename": "User", "id": 4}},
		"grid": [[{"__typename": "Tag", "id": 5}, null]]}}`
	for name, c := range map[string]struct{ cascade, failOn, want string }{
		"nested entities come first": {cascade: `{"updated": [{"typename": "User", "id": 9, "entity": {}}, ` + post + `]}`,
			want: "update User2, update User3, update Tag5, update User9, update Post1"},
		"a JSON scalar holds no entity": {cascade: `{"updated": [` + post + `], "metadata": {"jsonFields": ["Post.author", "Place.owner"]}}`,
			want: "update Tag5, update Post1"},
		"a nested copy does not bring back what was deleted": {cascade: `{"updated": [` + post + `], "deleted": [{"typename": "Tag", "id": 5}]}`,
			want: "update User2, update User3, update Post1, delete Tag5"},
		"hints come last": {cascade: `{"invalidations": [{"query_name": "p", "strategy": "REMOVE", "scope": "PREFIX"}], "deleted": [{"typename": "A", "id": 1}]}`,
			want: "delete A1, REMOVE PREFIX p"},
		"an update without values invalidates all": {cascade: `{"updated": [{"typename": "A", "id": 1}]}`, want: "INVALIDATE ALL"},
		"a truncated cascade invalidates all once": {cascade: `{"metadata": {"truncated": true}}`, want: "INVALIDATE ALL"},
		"a narrowed hint does not stand for all": {cascade: `{"invalidations": [{"scope": "ALL", "strategy": "REMOVE", "fields": ["a"]}], "metadata": {"truncated": true}}`,
			want: "REMOVE ALL, INVALIDATE ALL"},
		"a failure invalidates all": {cascade: `{"deleted": [{"typename": "A", "id": 1}, {"typename": "A", "id": 2}]}`, failOn: "delete A1",
			want: "delete A1, delete A2, INVALIDATE ALL"},
	} {
		store := &recorder{failOn: c.failOn}
		err := cascade.Parse([]byte(c.cascade)).Apply(t.Context(), store)
		if got := strings.Join(store.calls, ", "); got != c.want || errors.Is(err, errFull) != (c.failOn != "") {
			t.Errorf("%s: %s; error %v", name, got, err)
		}
	}
}

func TestFromResponse(t *testing.T) {
	for body, want := range map[string]string{
		`{"data": {"a": {"code": "CONFLICT"}}}`:           "",
		`{"message": "Gateway timeout"}`:                  "INVALIDATE ALL",
		`{"errors": [], "extensions": {"cascade": null}}`: "",
		`{"data": {"a": {"stat`:                           "INVALIDATE ALL",
		`{"data": {}, "extensions": {"cascade": {"deleted": [{"__typename": "A", "id": "1"}]}}}`: "delete A1",
	} {
		store := &recorder{}
		err := cascade.FromResponse([]byte(body)).Apply(t.Context(), store)
		if got := strings.Join(store.calls, ", "); got != want || err != nil {
			t.Errorf("%s: %s; error %v", body, got, err)
		}
	}
}

func TestCovers(t *testing.T) {
	const byTitle, seventh = `"query_name": "posts", "fields": ["title"]`, `"query_name": "post", "arguments": {"id": 7}`
	for _, c := range []struct {
		hint, query, arguments string
		want                   bool
	}{
		{`"query_name": "post"`, "post", `{"id": 1}`, true},
		{`"query_name": "post"`, "posts", ``, false},
		{`"query_name": "post", "scope": "PREFIX"`, "posts", ``, true},
		{`"query_name": "post", "scope": "PREFIX"`, "users", ``, false},
		{`"scope": "ALL"`, "users", ``, true},
		{seventh, "post", `{"id": "7", "other": 1}`, true},
		{seventh, "post", `{"id": "8"}`, false},
		{seventh, "post", `{}`, true},
		{seventh, "post", `{"id": `, true},
		{`"query_name": "post", "arguments": {"id": "ab"}`, "post", `{"id": "AB"}`, true},
		{`"query_name": "post", "arguments": {"id": 9007199254740993}`, "post", `{"id": "9007199254740993"}`, true},
		{`"query_name": "posts", "arguments": {"where": {"a": {"_eq": 1}}}`, "posts", `{"where": {"a": {"_eq": 2}}}`, false},
		{byTitle, "posts", ``, false},
		{byTitle, "posts", `{"orderBy": [{"createdAt": "DESC"}], "where": {"topic": {"_eq": "title"}}}`, false},
		{byTitle, "posts", `{"orderBy": [{"title": "ASC"}]}`, true},
		{byTitle, "posts", `{"where": {"_or": [{"_not": {"title": {"_eq": "a"}}}]}}`, true},
		{byTitle, "posts", `{"distinctOn": ["title"]}`, true},
		{`"scope": "ALL", "field": "Post.comments", "fields": ["a"]`, "users", ``, true},
		{`"scope": "ALL", "fields": ["a"]`, "users", ``, true},
		{byTitle, "users", `{"orderBy": [{"title": "ASC"}]}`, false},
		{`"query_name": "posts", "fields": ["title", 1]`, "posts", ``, true},
	} {
		hint := cascade.Parse([]byte(`{"invalidations": [{` + c.hint + `}]}`)).Invalidations[0]
		if got := hint.Covers(c.query, []byte(c.arguments)); got != c.want {
			t.Errorf("{%s} covers %s(%s): %v", c.hint, c.query, c.arguments, got)
		}
	}
}
