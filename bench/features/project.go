package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"text/template"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/fraiseql-go/fraiseql/bench/features/floor"
	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

var (
	//go:embed shop
	shop     embed.FS
	settings = template.Must(template.ParseFS(shop, "shop/fraiseql.toml.tmpl"))
)

// script returns a file of the folder shop.
func script(name string) string {
	text, err := shop.ReadFile("shop/" + name)
	if err != nil {
		panic(err)
	}
	return string(text)
}

const role = "shop_user"

// A user is a caller who belongs to one tenant.
type user struct {
	name, token string
	tenant      int
}

// tools holds what every stage uses.
type tools struct {
	dir             string
	fraiseql, floor string // the commands
	users           []user
}

// buildTools builds the servers in dir. It sets JWT_SECRET in this process, since Execute reads it here, and the children
// inherit it.
func buildTools(ctx context.Context, dir string) (t tools, err error) {
	t = tools{dir: dir, floor: filepath.Join(dir, "floor")}
	secret := rand.Text() + rand.Text()
	if err := os.Setenv("JWT_SECRET", secret); err != nil {
		return t, err
	}
	for i := range 10 * tenants {
		u := user{name: fmt.Sprint("user-", i), tenant: i % tenants}
		claims := jwt.MapClaims{"sub": u.name, "role": role, "tenant_id": u.tenant, "exp": time.Now().Add(24 * time.Hour).Unix()}
		u.token, err = jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(secret))
		if err != nil {
			return t, err
		}
		t.users = append(t.users, u)
	}
	t.fraiseql, err = harness.BuildFraiseQL(ctx, dir)
	if err == nil {
		_, err = harness.Output(harness.Command(ctx, nil, "go", "build", "-o", t.floor, "./features/floor/serve"))
	}
	return t, err
}

// A project is the order service with some features, in a folder of its own.
type project struct{ fraiseql, dir string }

func (t tools) newProject(f floor.Features) (p project, err error) {
	p.fraiseql = t.fraiseql
	p.dir, err = os.MkdirTemp(t.dir, "shop")
	if err != nil {
		return p, err
	}
	files, _ := fs.Sub(shop, "shop") // the name is valid
	if err := os.CopyFS(p.dir, files); err != nil {
		return p, err
	}
	var toml bytes.Buffer
	if err := settings.Execute(&toml, f); err != nil {
		return p, err
	}
	return p, os.WriteFile(p.path("fraiseql.toml"), toml.Bytes(), 0o600)
}

func (p project) path(name string) string { return filepath.Join(p.dir, name) }

func (p project) command(ctx context.Context, databaseURL string, args ...string) *exec.Cmd {
	cmd := harness.Command(ctx, []string{"DATABASE_URL=" + databaseURL}, append([]string{p.fraiseql}, args...)...)
	cmd.Dir = p.dir
	return cmd
}

func (p project) run(ctx context.Context, databaseURL string, args ...string) error {
	_, err := harness.Output(p.command(ctx, databaseURL, args...))
	return err
}

// compile writes the artifact, and api.proto.
func (p project) compile(ctx context.Context, db *database) error {
	if err := p.run(ctx, db.via(nil), "compile"); err != nil {
		return err
	}
	proto, err := harness.Output(p.command(ctx, "", "schema", "schema.compiled.json", "--format", "proto"))
	if err != nil {
		return err
	}
	return os.WriteFile(p.path("api.proto"), []byte(proto), 0o600)
}
