package rest

import (
	"encoding/json"
	"testing"
	"unicode/utf8"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// The variables that are assembled from a request's parts must be valid JSON, because the planner does not check them.
func FuzzDecode(f *testing.F) {
	api, err := surface.Parse(&artifact.Schema{
		Queries: []*artifact.Operation{{Name: "q"}},
		SDL: `scalar JSON  enum E { A }  input In { id: Int  s: String  e: [E]  j: JSON  grid: [[Float]]  all: [In!]  not: In }
			type Query { q(in: In, b: Boolean, list: [In]): Int }`,
	})
	if err != nil {
		f.Fatal(err)
	}
	const path = "/q/{in.id}"
	f.Add("1", `in[all][0][s]=a"&in[all][][e]=A&in[grid][0]=1&list[not][j]={"a":[]}&b=true&fields=a.b,*`, "")
	f.Add("x", "in[", `{"in": {"id": "x", "\u0073": null}, "list": []}`)
	f.Fuzz(func(t *testing.T, segment, query, body string) {
		route := &Route{Route: &artifact.Route{Method: "GET", Path: path}, api: api, call: api.Queries[0], segments: artifact.Segments(path)}
		req, err := route.decode([]string{"q", segment}, query, []byte(body))
		if err == nil && (!json.Valid([]byte(req.Variables)) || utf8.ValidString(body) && !utf8.ValidString(req.Variables)) {
			t.Errorf("the variables are %q", req.Variables)
		}
	})
}
