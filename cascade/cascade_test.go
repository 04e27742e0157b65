package cascade_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/cascade"
)

func ExampleParse() {
	c := cascade.Parse([]byte(`{
		"updated": [
			{"__typename": "Post", "id": 7, "operation": "created", "entity": {"title": "Hello"}},
			{"id": 8}
		],
		"invalidations": [{"query_name": "posts"}]
	}`))
	for _, e := range c.Updated {
		fmt.Println(e.Operation, e.Typename, e.ID, string(e.Entity))
	}
	for _, hint := range c.Invalidations {
		fmt.Printf("%s %s %q\n", hint.Strategy, hint.Scope, hint.QueryName)
	}
	fmt.Println(c.Metadata.Truncated, c.Problems)
	// Output:
	// CREATED Post 7 {"title": "Hello"}
	// INVALIDATE ALL ""
	// INVALIDATE EXACT "posts"
	// true [an entry in updated lacks its __typename or id]
}

func TestParsedEntitiesShareNoMemory(t *testing.T) {
	data := []byte(`{"updated": [{"entity": {"a": 1}, "typename": "A", "id": "1"}, {"typename": "B", "id": "2", "entity": {"b": 2}}]}`)
	c := cascade.Parse(data)
	clear(data)
	clear(c.Updated[0].Entity)
	c.Updated[0].Entity = append(c.Updated[0].Entity[:0], `{"longer": "than it was before"}`...)
	const want = `[{"__typename":"A","id":"1","operation":"UPDATED","entity":{"longer":"than it was before"}},` +
		`{"__typename":"B","id":"2","operation":"UPDATED","entity":{"b":2}}]`
	if got, err := json.Marshal(c.Updated); string(got) != want {
		t.Errorf("%s, %v", got, err)
	}
}

func TestMergeKeepsTheLaterOfUpdateAndDelete(t *testing.T) {
	c := cascade.Parse([]byte(`{"updated": [{"typename": "A", "id": 1}, {"typename": "B", "id": 1}], "deleted": [{"typename": "A", "id": 2}], "metadata": {"truncated": true}}`))
	c.Merge(cascade.Parse([]byte(`{"updated": [{"typename": "A", "id": 2}], "deleted": [{"typename": "A", "id": 1}]}`)))
	names := func(entries []cascade.Entry) (out []string) {
		for _, e := range entries {
			out = append(out, e.Typename+e.ID)
		}
		return out
	}
	if got := fmt.Sprint(names(c.Updated), names(c.Deleted), c.Metadata.AffectedCount, c.Metadata.Truncated); got != "[B1 A2] [A1] 5 true" {
		t.Error(got)
	}
}

func FuzzDroppedEntriesAreCoveredByAHint(f *testing.F) {
	for _, s := range []string{
		`{"updated": [{"typename": "A", "id": "1", "entity": {}}], "deleted": [{"__typename": "A", "id": 2, "deletedAt": "9999-12-31T23:00:00-05:00"}]}`,
		`{"invalidations": [{"scope": "all", "arguments": {"a": 1}}, "posts"], "metadata": {"depth": -1, "truncated": true}}`, `{"invalidations": [{"scope": "all", "fields": ["a"]}, {"scope": "all", "fields": []}], "metadata": {"jsonFields": ["A.b"], "truncated": true}}`,
		`[]`, `{"updated": 1}`, ``, `{"updated": [`,
	} {
		f.Add([]byte(s))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c := cascade.Parse(data)
		c.Limit(cascade.Limits{Updated: 2, Deleted: 1, Bytes: 300})
		covered := slices.ContainsFunc(c.Invalidations, func(h cascade.Invalidation) bool {
			return h.Scope == cascade.All && h.Arguments == nil && h.Fields == nil
		})
		if c.Problems != nil && !c.Metadata.Truncated || c.Metadata.Truncated && !covered || len(c.Updated) > 2 || len(c.Deleted) > 1 {
			t.Fatalf("%+v", c)
		}
		text, err := json.Marshal(c)
		if err != nil {
			t.Fatal(err)
		}
		if again, _ := json.Marshal(cascade.Parse(text)); utf8.Valid(data) && string(again) != string(text) {
			t.Errorf("%s\nreads back as\n%s", text, again)
		}
	})
}

func TestTheJSONFormSuitsClientsOfTheSpecification(t *testing.T) {
	c := cascade.Parse([]byte(`{"deleted": [{"typename": "A", "id": 1}, {"typename": "A", "id": 2, "deletedAt": "2026-01-01T00:00:00Z"}],
		"invalidations": [{"query_name": "posts"}], "metadata": {"timestamp": "2027-01-01T00:00:00Z"}}`))
	text, err := json.Marshal(c)
	got := gjson.GetBytes(text, "[deleted.#.deletedAt,invalidations.0.queryName,invalidations.0.query_name]").Raw
	if want := `[["2027-01-01T00:00:00Z","2026-01-01T00:00:00Z"],"posts","posts"]`; err != nil || got != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
	if !c.Deleted[0].DeletedAt.IsZero() {
		t.Error("marshalling changed the cascade")
	}
}
