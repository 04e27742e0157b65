// Package functions_test tests each shape of function, declared and exposed, from end to end.
package functions_test

import (
	"os"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

const (
	public = "expose.schemas = [\"public\"]\nexpose.mutations = \"plain\"\n"
	relay  = "expose.schemas = [\"public\"]\nexpose.mutations = \"relay\"\n"
)

// serve serves a project in a parallel test, and checks that its artifact verifies against the database that it was
// compiled from.
func serve(t *testing.T, toml string, scripts ...string) *gw.Gateway {
	t.Helper()
	t.Parallel()
	g := gw.New(t, toml, scripts...)
	gw.Lacks(t, g.Verify(t), ": error FQ")
	g.LogOnFailure(t)
	return g
}

// expectNoFindings allows only FQ213, the finding that anyone may call the exposed mutations.
func expectNoFindings(t *testing.T, g *gw.Gateway) {
	t.Helper()
	for _, d := range g.Diagnostics {
		if d.Code != "FQ213" {
			t.Error(d)
		}
	}
}
