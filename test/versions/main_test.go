// Package versions_test tests, from end to end, what PostgreSQL has added or changed since the oldest supported version.
package versions_test

import (
	"os"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

const exposed = "expose = { schemas = [\"public\"], mutations = \"plain\" }\n"

// serveSince serves a project in a parallel test, or skips the test if the server is older than the major version.
func serveSince(t *testing.T, major int, toml string, scripts ...string) *gw.Gateway {
	t.Helper()
	t.Parallel()
	pgtest.Since(t, major)
	return gw.New(t, toml, scripts...)
}
