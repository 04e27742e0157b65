// Command fraiseql validates, compiles and serves a GraphQL schema over PostgreSQL.
package main

import (
	"os"
	"runtime"

	"github.com/fraiseql-go/fraiseql/cmd/fraiseql/internal/cli"
)

func main() {
	// A dependency links runtime/pprof, which turns on the heap profile. Nothing reads it, and its table takes over a megabyte.
	runtime.MemProfileRate = 0
	os.Exit(cli.Main(os.Args[1:], os.Stdout, os.Stderr))
}
