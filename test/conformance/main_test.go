// Package conformance_test holds the server to other implementations of GraphQL: graph-gophers on random documents,
// graphql-js on the language and on introspection, and graphql-http on the transport.
//
// The last two need Node:
//
//	npm ci --prefix test/conformance
//
// A longer or different random run:
//
//	go test ./test/conformance -run Random -documents 50000 -seed 2
package conformance_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestMain(m *testing.M) { os.Exit(gatewaytest.Main(m)) }

// serve serves the project that testdata holds as name.toml and name.sql.
func serve(t *testing.T, name string) *gatewaytest.Gateway {
	t.Helper()
	return gatewaytest.New(t, read(t, filepath.Join("testdata", name+".toml")), read(t, filepath.Join("testdata", name+".sql")))
}

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func marshal(v any) string {
	text, err := json.Marshal(v)
	if err != nil {
		panic(err)
	}
	return string(text)
}
