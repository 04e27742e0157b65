// Package transports_test calls real servers over REST and gRPC, and checks that they agree with GraphQL.
package transports_test

import (
	_ "embed"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

var (
	//go:embed testdata/shop.toml
	shopTOML string
	//go:embed testdata/shop.sql
	shopSQL string
	//go:embed testdata/exposed.sql
	exposedSQL string

	secret = strings.Repeat("s", 32)
)

func TestMain(m *testing.M) {
	if err := os.Setenv("JWT_SECRET", secret); err != nil {
		panic(err)
	}
	os.Exit(gw.Main(m))
}

// shop serves testdata/shop.toml on its own database. settings are put before the project's TOML.
func shop(t *testing.T, settings string) *gw.Gateway {
	t.Helper()
	return gw.NewFrom(t, []string{shopSQL, sql.Idempotency()}, settings+"\n"+shopTOML)
}

func exposed(t *testing.T, naming, mutations string) *gw.Gateway {
	t.Helper()
	return gw.New(t, `schema.naming = "`+naming+`"
		expose = { schemas = ["api"], mutations = "`+mutations+`" }
		rest.enabled = true
		grpc = { enabled = true, package = "hall.v2" }`, exposedSQL)
}

// as returns the Authorization header for a token with the role.
func as(role string) []string {
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"role": "shop_" + role, "sub": role, "exp": time.Now().Add(time.Hour).Unix()}).SignedString([]byte(secret))
	if err != nil {
		panic(err)
	}
	return []string{"Authorization", "Bearer " + token}
}

// refusesToCompile checks that a project has exactly one error, and that the error contains each of the texts.
func refusesToCompile(t *testing.T, g *gw.Gateway, toml string, texts ...string) {
	t.Helper()
	result, err := compiler.Compile(t.Context(), g.Pool, gw.Project(t, toml))
	if err != nil {
		t.Fatal(err)
	}
	var found []string
	for _, d := range result.Diagnostics {
		if text := d.String(); strings.Contains(text, ": error ") {
			found = append(found, text)
		}
	}
	for _, text := range texts {
		if result.Artifact != nil || len(found) != 1 || !strings.Contains(found[0], text) {
			t.Errorf("got %q\nwant one error with %q", found, text)
		}
	}
}

// trustedFolder returns a folder with one trusted document.
func trustedFolder(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "a.graphql"), []byte("{ __typename }"), 0o600); err != nil {
		t.Fatal(err)
	}
	return filepath.ToSlash(dir)
}
