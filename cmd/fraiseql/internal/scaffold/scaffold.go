// Package scaffold writes the new project of `fraiseql init`, from the files in templates.
package scaffold

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template"

	"golang.org/x/mod/module"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A Go project needs package decl, but an installed binary has no source next to it and the module is not published. So the
// project gets a copy of decl, in a module that replaces fraiseql's. go:embed cannot reach files outside this folder, so
// templates has a copy too.
//
//go:generate cp ../../../../decl/decl.go templates/decl.go.txt
//go:embed templates
var embedded embed.FS

// Options say which project to write.
type Options struct {
	// TOML declares the schema in fraiseql.toml instead of in Go.
	TOML bool
	// Module is the path of the Go module. The default is derived from the folder's name.
	Module string
	// DraftTOML and DraftGo, if set, are declarations drafted from an existing database. The project then has no SQL files.
	DraftTOML, DraftGo string
}

// Drafted reports whether the project is for an existing database.
func (o Options) Drafted() bool { return o.DraftTOML != "" || o.DraftGo != "" }

// Write writes a project into dir, which may already have other files, and returns the paths that it wrote. It overwrites
// nothing, and writes either all of the files or none.
func Write(dir string, o Options) ([]string, error) {
	files, err := render(dir, o)
	if err != nil {
		return nil, err
	}
	paths := slices.Sorted(maps.Keys(files))
	var taken []string
	for _, path := range paths {
		if _, err := os.Lstat(path); err == nil {
			taken = append(taken, path)
		}
	}
	if len(taken) > 0 {
		fix := "name another folder"
		if slices.Equal(taken, []string{filepath.Join(dir, "go.mod")}) {
			fix += ", or use --toml, which needs no Go module"
		}
		return nil, fmt.Errorf("nothing was written, since that would overwrite %s; %s", strings.Join(taken, ", "), fix)
	}
	var created createdPaths
	for _, path := range paths {
		if err := created.file(path, files[path]); err != nil {
			created.undo()
			return nil, fmt.Errorf("nothing was written: %w", err)
		}
	}
	return paths, nil
}

// render returns each file's text by its path.
func render(dir string, o Options) (map[string]string, error) {
	sources := map[string]string{"fraiseql.toml": "fraiseql.toml.txt"}
	if !o.TOML {
		absolute, err := filepath.Abs(dir)
		if err != nil {
			return nil, err
		}
		o.Module = cmp.Or(o.Module, moduleFor(absolute))
		if module.CheckImportPath(o.Module) != nil {
			return nil, fmt.Errorf("%q cannot be the path of a Go module; write one such as example.com/app", o.Module)
		}
		sources["go.mod"], sources["schema/schema.go"] = "go.mod.txt", "schema.go.txt"
		sources["third_party/fraiseql/go.mod"], sources["third_party/fraiseql/decl/decl.go"] = "replacement.mod.txt", "decl.go.txt"
	}
	if !o.Drafted() {
		for _, name := range []string{"db/migrations/0001_tasks.sql", "db/migrations/0001_tasks.down.sql", "db/repeatable/views.sql", "db/repeatable/functions.sql", "db/seed.sql"} {
			sources[name] = name
		}
	}

	files := map[string]string{}
	for name, source := range sources {
		t, err := template.ParseFS(embedded, "templates/"+source)
		if err != nil {
			return nil, err
		}
		var text strings.Builder
		if err := t.Execute(&text, o); err != nil {
			return nil, err
		}
		files[filepath.Join(dir, filepath.FromSlash(name))] = text.String()
	}
	return files, nil
}

// moduleFor returns the default module path for a folder. The prefix example.com avoids a clash with a standard package of
// the same name as the folder.
func moduleFor(dir string) string {
	path := "example.com/" + strings.Trim(names.Snake(filepath.Base(dir)), "_")
	if module.CheckImportPath(path) == nil {
		return path
	}
	return "example.com/app"
}

// createdPaths lists the files and folders created so far, in order, so that they can be removed after a failure.
type createdPaths []string

func (c *createdPaths) folder(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || path == filepath.Dir(path) {
		return err
	}
	if err := c.folder(filepath.Dir(path)); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o755); err != nil {
		return err
	}
	*c = append(*c, path)
	return nil
}

func (c *createdPaths) file(path, text string) error {
	if err := c.folder(filepath.Dir(path)); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	*c = append(*c, path)
	_, err = file.WriteString(text)
	return errors.Join(err, file.Close())
}

func (c *createdPaths) undo() {
	for _, path := range slices.Backward(*c) {
		os.Remove(path)
	}
}
