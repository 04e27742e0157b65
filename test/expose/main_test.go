// Package expose_test runs exposed schemas, Hasura's names and PostGIS from end to end.
package expose_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

const (
	public = "expose.schemas = [\"public\"]\n"
	hasura = "schema.naming = \"hasura\"\n"
)

// serve also checks that the artifact fits the database that it was made from.
func serve(t *testing.T, toml string, scripts ...string) *gw.Gateway {
	t.Helper()
	return serveFrom(t, nil, toml, scripts...)
}

func serveFrom(t *testing.T, base []string, toml string, scripts ...string) *gw.Gateway {
	t.Helper()
	g := gw.NewFrom(t, base, toml, scripts...)
	if found := verify(t, g); strings.Contains(found, ": error FQ") {
		t.Errorf("a fresh artifact has drifted: %s", found)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("diagnostics: %v\nlog: %.3000s", g.Diagnostics, g.Log())
		}
	})
	return g
}

func verify(t *testing.T, g *gw.Gateway) string {
	t.Helper()
	found, err := compiler.Verify(t.Context(), g.Pool, "schema.compiled.json", g.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprint(found)
}

func eachNaming(t *testing.T, test func(t *testing.T, naming string)) {
	for name, naming := range map[string]string{"graphql": "", "hasura": hasura} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, naming)
		})
	}
}

// answers takes pairs of a request and its data.
func answers(t *testing.T, g *gw.Gateway, pairs ...string) {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		gw.Data(t, g.Do(t, pairs[i]), pairs[i+1])
	}
}

// ids checks the id of each row that a list gives for some arguments.
func ids(t *testing.T, g *gw.Gateway, list, args, want string) {
	t.Helper()
	response := g.Do(t, "{ rows: "+list+"("+args+") { id } }")
	if got := response.Get("data.rows.#.id").Raw; got != want {
		t.Errorf("%s(%s)\n got: %s\nwant: %s", list, args, response.Raw, want)
	}
}

func contains(t *testing.T, text any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(text), part) {
			t.Errorf("no %q in:\n%.3000s", part, fmt.Sprint(text))
		}
	}
}

func quiet(t *testing.T, g *gw.Gateway) {
	t.Helper()
	if g.Diagnostics != nil {
		t.Error(g.Diagnostics)
	}
}
