package gatewaytest

import (
	"fmt"
	"net/http"
	"os"
	"testing"

	"go.uber.org/goleak"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// Main calls [pgtest.Main], and also fails if a goroutine is still running after the tests.
func Main(m *testing.M) int {
	if code := pgtest.Main(m); code != 0 {
		return code
	}
	http.DefaultClient.CloseIdleConnections()
	// Fuzzing leaves its signal handler running.
	if err := goleak.Find(goleak.IgnoreAnyFunction("os/signal.NotifyContext.func1")); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}
