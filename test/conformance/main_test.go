// Package conformance_test compares the server with other implementations of GraphQL: with graph-gophers on random
// documents, with graphql-js on the language and on introspection, and with graphql-http on the transport.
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

// serve serves the project in testdata/name.toml and testdata/name.sql.
func serve(t *testing.T, name string) *gatewaytest.Gateway {
	t.Helper()
	return gatewaytest.New(t, gatewaytest.ReadFile(t, filepath.Join("testdata", name+".toml")), gatewaytest.ReadFile(t, filepath.Join("testdata", name+".sql")))
}

func marshal(v any) string {
	text, err := json.Marshal(v)
	if err != nil {
		panic(err)
	}
	return string(text)
}
