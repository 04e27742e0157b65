// Package expose_test tests exposed schemas, Hasura's names and PostGIS from end to end.
package expose_test

import (
	"os"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

const (
	public = "expose.schemas = [\"public\"]\n"
	hasura = "schema.naming = \"hasura\"\n"
)

// serve serves a project, and checks that its artifact verifies against the database that it was compiled from.
func serve(t *testing.T, toml string, scripts ...string) *gw.Gateway {
	t.Helper()
	return serveFrom(t, nil, toml, scripts...)
}

func serveFrom(t *testing.T, base []string, toml string, scripts ...string) *gw.Gateway {
	t.Helper()
	g := gw.NewFrom(t, base, toml, scripts...)
	gw.Lacks(t, g.Verify(t), ": error FQ")
	g.LogOnFailure(t)
	return g
}

// eachNaming runs a parallel subtest for each naming convention. naming is the line of TOML that selects it.
func eachNaming(t *testing.T, test func(t *testing.T, naming string)) {
	for name, naming := range map[string]string{"graphql": "", "hasura": hasura} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, naming)
		})
	}
}

// expectIDs checks the ids of the rows that a list returns for the arguments.
func expectIDs(t *testing.T, g *gw.Gateway, list, args, want string) {
	t.Helper()
	response := g.Do(t, "{ rows: "+list+"("+args+") { id } }")
	if got := response.Get("data.rows.#.id").Raw; got != want {
		t.Errorf("%s(%s)\n got: %s\nwant: %s", list, args, response.Raw, want)
	}
}

func expectNoFindings(t *testing.T, g *gw.Gateway) {
	t.Helper()
	if g.Diagnostics != nil {
		t.Error(g.Diagnostics)
	}
}
