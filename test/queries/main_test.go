// Package queries_test tests the query language over HTTP and a real PostgreSQL: its results, its limits and its use of
// indexes.
//
// The random tests generate each argument together with a Go function that has the same meaning, and compare the
// server's response with what those functions compute. They share no code with the server. Start reading at
// random_test.go.
//
// For a longer search, or to repeat a failure:
//
//	go test ./test/queries -run Random -seeds 100
//	go test ./test/queries -run Random -seed 57 -seeds 1
package queries_test

import (
	"flag"
	"os"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of the random tests")
	seeds     = flag.Uint64("seeds", 1, "how many seeds to try, each with rows of its own")
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }
