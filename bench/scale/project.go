package main

import (
	"context"
	"embed"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"text/template"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
	"github.com/fraiseql-go/fraiseql/sql"
)

//go:embed templates
var templateFiles embed.FS

var templates = template.Must(template.ParseFS(templateFiles, "templates/*"))

// An item is one type with its table, view, input and mutation. Relationships join the items into a binary tree.
type item struct{ N, Parent, Child int }

func items(size int) (all []item) {
	for n := 1; n <= size; n++ {
		all = append(all, item{N: n, Parent: max(n/2, 1)})
		if 2*n <= size {
			all[n-1].Child = 2 * n
		}
	}
	return all
}

func render(name string, data any) string {
	var text strings.Builder
	if err := templates.ExecuteTemplate(&text, name+".tmpl", data); err != nil {
		panic(err) // the templates are embedded, so this is a bug
	}
	return text.String()
}

// A style is one way to declare the items.
type style struct {
	name, settings string
	toml, golang   bool   // whether it has TOML declarations, and whether it has Go ones
	captures       bool   // whether it needs the triggers of change capture
	list           string // the query of the first item's rows
	workloads      []workload
}

// styles lists the styles that install triggers last, so that the triggers do not slow the others.
var styles = []style{
	{name: "TOML", toml: true, list: "item1s", workloads: []workload{rows, writtenCascade},
		settings: "[cascade]\nenabled = true\n"},
	{name: "Go", golang: true, list: "item1s",
		settings: "[schema]\npackages = [\"./schema\"]\n[cascade]\nenabled = true\n"},
	// The functions' cascades name the declared types, which have other names when they are exposed.
	{name: "`[expose]`", list: "tbItem1s",
		settings: "[expose]\nschemas = [\"public\"]\nexclude = [\"v_*\"]\nmutations = \"plain\"\naccept = [\"FQ922\"]\n[cascade]\nenabled = true\n"},
	{name: "TOML, automatic cascade and `[cache]`", toml: true, captures: true, list: "item1s", workloads: []workload{automaticCascade},
		settings: "[cascade]\nenabled = \"auto\"\n[cache]\nenabled = true\n"},
}

// A project is a folder and a database with size items.
type project struct {
	size             int
	binary, dir, url string
}

func newProject(ctx context.Context, binary, dir, server string, size int) (*project, error) {
	name := fmt.Sprint("items", size)
	address, err := url.Parse(server)
	if err != nil {
		return nil, err
	}
	address.Path = "/" + name
	p := &project{size: size, binary: binary, dir: filepath.Join(dir, name), url: address.String()}

	scripts := []string{sql.MutationResponse(), render("shared.sql", nil)}
	for _, it := range items(size) {
		scripts = append(scripts, render("item.sql", it))
	}
	if err := execute(ctx, server, "CREATE DATABASE "+name); err != nil {
		return nil, err
	}
	return p, execute(ctx, p.url, append(scripts, render("rows.sql", nil))...)
}

// execute runs each script in its own transaction, and then runs ANALYZE because autovacuum is off.
func execute(ctx context.Context, url string, scripts ...string) error {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	for _, script := range append(scripts, "ANALYZE") {
		if _, err := conn.Exec(ctx, script); err != nil {
			return err
		}
	}
	return nil
}

// declare writes the project's files in a style, and installs change capture if the style needs it.
func (p *project) declare(ctx context.Context, s style) error {
	root, err := filepath.Abs("..")
	if err != nil {
		return err
	}
	files := map[string]string{"fraiseql.toml": s.settings}
	if s.toml {
		files["fraiseql.toml"] += render("declared.toml", items(p.size))
	}
	if s.golang {
		files["schema/schema.go"] = render("schema.go", items(p.size))
		files["go.mod"] = fmt.Sprintf("module items\ngo 1.26.0\nrequire %s v0.0.0\nreplace %[1]s => %q\n", "github.com/fraiseql-go/fraiseql", root)
	}
	if err := os.MkdirAll(filepath.Join(p.dir, "schema"), 0o700); err != nil {
		return err
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(p.dir, name), []byte(text), 0o600); err != nil {
			return err
		}
	}
	if !s.captures {
		return nil
	}
	script, err := harness.Output(p.command(ctx, "sql"))
	if err != nil {
		return err
	}
	return execute(ctx, p.url, script)
}
