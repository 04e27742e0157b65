// Package scaffold writes a new project.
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

// An installed binary has no source beside it, and the module is not published. So a Go project gets a copy of package
// decl, as a module that replaces ours. go:embed cannot reach the original.
//
//go:generate cp ../../decl/decl.go templates/decl.go.txt
//go:embed templates
var embedded embed.FS

// Options say which project to write.
type Options struct {
	// TOML declares the schema in fraiseql.toml, and not in Go.
	TOML bool
	// Module is the path of the Go module. The default is made from the folder's name.
	Module string
	// The drafts, if given, are the declarations for a database that exists. The project then has no SQL.
	DraftTOML, DraftGo string
}

// Drafted reports a project for a database that exists.
func (o Options) Drafted() bool { return o.DraftTOML != "" || o.DraftGo != "" }

// Write writes a project into dir, which may have other files, and returns the paths. It overwrites nothing, and writes
// either all of its files or none.
func Write(dir string, o Options) ([]string, error) {
	files, err := render(dir, o)
	if err != nil {
		return nil, err
	}
	paths := slices.Sorted(maps.Keys(files))
	if taken := slices.DeleteFunc(slices.Clone(paths), func(path string) bool { _, err := os.Lstat(path); return err != nil }); len(taken) > 0 {
		mend := "name another folder"
		if slices.Equal(taken, []string{filepath.Join(dir, "go.mod")}) {
			mend += ", or use --toml, which needs no Go module"
		}
		return nil, fmt.Errorf("nothing was written, since that would overwrite %s; %s", strings.Join(taken, ", "), mend)
	}
	var made creation
	for _, path := range paths {
		if err := made.file(path, files[path]); err != nil {
			made.undo()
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

// moduleFor keeps clear of the standard library, whose packages a folder may well be named like.
func moduleFor(dir string) string {
	if path := "example.com/" + strings.Trim(names.Snake(filepath.Base(dir)), "_"); module.CheckImportPath(path) == nil {
		return path
	}
	return "example.com/app"
}

// A creation is the files and folders that have been made, in order.
type creation []string

func (c *creation) folder(path string) error {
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

func (c *creation) file(path, text string) error {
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

func (c *creation) undo() {
	for _, path := range slices.Backward(*c) {
		os.Remove(path)
	}
}
