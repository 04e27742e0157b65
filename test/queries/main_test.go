// Package queries_test checks the query language from outside, over HTTP and a real PostgreSQL: its answers against an
// evaluation in Go that shares no code with the server, its limits, and its use of indexes.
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
