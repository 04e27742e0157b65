// Package functions_test runs each shape of function, declared and exposed, from end to end.
package functions_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

const (
	public = "expose.schemas = [\"public\"]\nexpose.mutations = \"plain\"\n"
	relay  = "expose.schemas = [\"public\"]\nexpose.mutations = \"relay\"\n"
)

// serve also checks that the artifact fits the database that it was made from.
func serve(t *testing.T, toml string, scripts ...string) *gw.Gateway {
	t.Helper()
	t.Parallel()
	g := gw.New(t, toml, scripts...)
	lacks(t, verify(t, g), ": error FQ")
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("diagnostics: %v\nlog: %.3000s", g.Diagnostics, g.Log())
		}
	})
	return g
}

func verify(t *testing.T, g *gw.Gateway) []compiler.Diagnostic {
	t.Helper()
	found, err := compiler.Verify(t.Context(), g.Pool, "schema.compiled.json", g.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

// answers takes pairs of a request and its data.
func answers(t *testing.T, g *gw.Gateway, pairs ...string) {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		gw.Data(t, g.Do(t, pairs[i]), pairs[i+1])
	}
}

func contains(t *testing.T, text any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(text), part) {
			t.Errorf("no %q in:\n%.3000s", part, fmt.Sprint(text))
		}
	}
}

func lacks(t *testing.T, text any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(fmt.Sprint(text), part) {
			t.Errorf("%q in:\n%.3000s", part, fmt.Sprint(text))
		}
	}
}

// quiet allows only the note that anyone may call the exposed mutations.
func quiet(t *testing.T, g *gw.Gateway) {
	t.Helper()
	for _, d := range g.Diagnostics {
		if d.Code != "FQ213" {
			t.Error(d)
		}
	}
}

func holds(t *testing.T, g *gw.Gateway, sql, want string) {
	t.Helper()
	if got := g.Value(t, sql); got != want {
		t.Errorf("%s is %s, want %s", sql, got, want)
	}
}
