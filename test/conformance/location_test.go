package conformance_test

import (
	"encoding/json"
	"testing"

	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestErrorLocationsAgreeWithGraphQLJS(t *testing.T) {
	t.Parallel()
	cases := []struct{ name, query string }{
		{"on the first line", "{ int other }"},
		{"after LF", "{\n  other }"},
		{"after CR", "{\r  other }"},
		{"after CRLF", "{\r\n  other }"},
		{"after a byte order mark", "\ufeff{ other }"},
		{"after a block string", "{ string(v: \"\"\"a\r\nb\"\"\") other }"},
		{"after letters of several bytes", `{ string(v: "é漢") other }`},
		{"of a syntax error", "{\n  int(v: ) }"},
	}
	g := serve(t, "echo")
	var bodies []string
	for _, c := range cases {
		bodies = append(bodies, gatewaytest.Body(c.query))
	}
	type answer struct {
		Errors []struct{ Locations json.RawMessage }
	}
	theirs := node[[]answer](t, "execute.mjs", map[string]any{"sdl": g.SDL, "bodies": bodies})
	for i, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			gatewaytest.Equal(t, g.Post(t, bodies[i]), "errors.0.locations", string(theirs[i].Errors[0].Locations))
		})
	}
}
