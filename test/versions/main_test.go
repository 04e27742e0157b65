// Package versions_test runs, from end to end, what PostgreSQL has added or changed since the oldest supported version.
package versions_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

const exposed = "expose = { schemas = [\"public\"], mutations = \"plain\" }\n"

// serveSince skips the test on a server that is older than a major version.
func serveSince(t *testing.T, major int, toml string, scripts ...string) *gw.Gateway {
	t.Helper()
	t.Parallel()
	pgtest.Since(t, major)
	return gw.New(t, toml, scripts...)
}

func contains(t *testing.T, text any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(text), part) {
			t.Errorf("no %q in:\n%.3000s", part, fmt.Sprint(text))
		}
	}
}
