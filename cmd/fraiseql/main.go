// Command fraiseql validates, compiles and serves a GraphQL schema over PostgreSQL.
package main

import (
	"os"

	"github.com/fraiseql-go/fraiseql/cmd/fraiseql/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:], os.Stdout, os.Stderr)) }
