// Package fraiseql has the source of the module's public packages, which `fraiseql init` and `fraiseql vendor` copy into a project.
// The module is not published, and an installed command has no source next to it. Programs have no use for this package: start with
// decl, runtime or fraiseqltest.
package fraiseql

import "embed"

// Source has the files that the public packages are built from. It is declared here because go:embed reaches only downwards. The
// patterns name files and not folders, to keep out test data and node_modules. They cannot keep out _test.go files.
//
//go:embed go.mod go.sum LICENSE
//go:embed cascade/*.go decl/*.go fraiseqltest/*.go sql/*.go sql/*.sql
//go:embed client/*.go client/inprocess/*.go client/internal/*/*.go
//go:embed compiler/*.go compiler/internal/*/*.go compiler/internal/*/*/*.go compiler/internal/*/*/*.sql
//go:embed internal/*/*.go internal/*/*/*.go internal/*/*/*.sql
//go:embed runtime/*.go runtime/internal/*/*.go runtime/internal/*/*/*.go runtime/internal/transport/graphiql/page.*
var Source embed.FS
