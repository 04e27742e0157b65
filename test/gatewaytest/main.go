package gatewaytest

import (
	"fmt"
	"net/http"
	"os"
	"testing"

	"go.uber.org/goleak"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// Main is [pgtest.Main], and fails too if a goroutine outlasts the tests.
func Main(m *testing.M) int {
	if code := pgtest.Main(m); code != 0 {
		return code
	}
	http.DefaultClient.CloseIdleConnections()
	// Fuzzing leaves the watcher of signals running.
	if err := goleak.Find(goleak.IgnoreAnyFunction("os/signal.NotifyContext.func1")); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}
