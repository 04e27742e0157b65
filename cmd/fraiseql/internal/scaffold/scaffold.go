// Package scaffold writes files into a user's project: a new project for `fraiseql init`, a copy of the Go packages for that and for
// `fraiseql vendor`, and the configuration for `fraiseql genqlient`.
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
	// Project, if set, is the whole text of fraiseql.toml, for an existing database.
	Project string
}

// Drafted reports whether the project is for an existing database.
func (o Options) Drafted() bool { return o.DraftTOML != "" || o.DraftGo != "" || o.Project != "" }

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
		return nil, fmt.Errorf("nothing was written, since that would overwrite %s; %s", strings.Join(summarize(dir, taken), ", "), fix)
	}
	var created createdPaths
	for _, path := range paths {
		if err := created.file(path, files[path]); err != nil {
			created.undo()
			return nil, fmt.Errorf("nothing was written: %w", err)
		}
	}
	return summarize(dir, paths), nil
}

// render returns each file's text by its path.
func render(dir string, o Options) (map[string]string, error) {
	files, sources := map[string]string{}, map[string]string{"fraiseql.toml": "fraiseql.toml.txt"}
	if !o.TOML {
		absolute, err := filepath.Abs(dir)
		if err != nil {
			return nil, err
		}
		o.Module = cmp.Or(o.Module, moduleFor(absolute))
		if module.CheckImportPath(o.Module) != nil {
			return nil, fmt.Errorf("%q cannot be the path of a Go module; write one such as example.com/app", o.Module)
		}
		files, err = moduleFiles(dir, "module "+o.Module, "")
		if err != nil {
			return nil, err
		}
		sources["schema/schema.go"] = "schema.go.txt"
		if !o.Drafted() {
			sources["tasks_test.go"] = "tasks_test.go.txt"
		}
	}
	if !o.Drafted() {
		for _, name := range []string{"db/migrations/0001_tasks.sql", "db/migrations/0001_tasks.down.sql", "db/repeatable/views.sql", "db/repeatable/functions.sql", "db/seed.sql"} {
			sources[name] = name
		}
	}

	for name, source := range sources {
		text, err := execute(source, o)
		if err != nil {
			return nil, err
		}
		files[filepath.Join(dir, filepath.FromSlash(name))] = text
	}
	if o.Project != "" {
		files[filepath.Join(dir, "fraiseql.toml")] = o.Project
	}
	return files, nil
}

// execute returns the output of a file in templates.
func execute(name string, data any) (string, error) {
	t, err := template.ParseFS(embedded, "templates/"+name)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	err = t.Execute(&text, data)
	return text.String(), err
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
