package scaffold

import (
	"errors"
	"fmt"
	"go/version"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/module"
	"golang.org/x/mod/semver"

	"github.com/fraiseql-go/fraiseql"
)

// copyFolder is where a project has its copy of the fraiseql module, which is not published.
const copyFolder = "third_party/fraiseql"

// copyMark starts the go.mod of every copy, including those of earlier releases.
const copyMark = "// A copy of fraiseql"

// Vendor puts a copy of the fraiseql module into the Go module in dir, in place of any earlier copy, and makes go.mod use it. It
// returns the paths that it wrote.
func Vendor(dir string) ([]string, error) {
	goMod, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no %s; name the root of a Go module, or run `go mod init` there", filepath.Join(dir, "go.mod"))
	}
	if err != nil {
		return nil, err
	}
	goSum, err := os.ReadFile(filepath.Join(dir, "go.sum"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	files, err := moduleFiles(dir, string(goMod), string(goSum))
	if err != nil {
		return nil, err
	}
	if err := removeCopy(filepath.Join(dir, copyFolder)); err != nil {
		return nil, err
	}
	// The copy's go.mod goes first, so that the next run recognises a copy that was interrupted.
	mark := filepath.Join(dir, copyFolder, "go.mod")
	if err := overwrite(mark, files[mark]); err != nil {
		return nil, err
	}
	for path, text := range files {
		if err := overwrite(path, text); err != nil {
			return nil, err
		}
	}
	return summarize(dir, slices.Sorted(maps.Keys(files))), nil
}

// removeCopy removes an earlier copy. It refuses any other folder, such as a clone with the user's own changes.
func removeCopy(folder string) error {
	if _, err := os.Lstat(folder); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	goMod, _ := os.ReadFile(filepath.Join(folder, "go.mod"))
	if !strings.HasPrefix(string(goMod), copyMark) {
		return fmt.Errorf("nothing was written, since %s is not a copy that fraiseql made; move it away first", folder)
	}
	return os.RemoveAll(folder)
}

// moduleFiles returns the copy of fraiseql for the module in dir, and that module's go.mod and go.sum with what the copy needs.
func moduleFiles(dir, goMod, goSum string) (map[string]string, error) {
	files := map[string]string{}
	err := fs.WalkDir(fraiseql.Source, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasSuffix(name, "_test.go") || strings.Contains(name, "/testdata/") {
			return err
		}
		text, err := fraiseql.Source.ReadFile(name)
		files[filepath.Join(dir, copyFolder, name)] = string(text)
		return err
	})
	if err != nil {
		return nil, err
	}
	ownMod, ownSum := filepath.Join(dir, copyFolder, "go.mod"), filepath.Join(dir, copyFolder, "go.sum")
	files[ownMod] = copyMark + " (MIT licence). Do not edit it: `fraiseql vendor` replaces it.\n" + files[ownMod]

	modPath := filepath.Join(dir, "go.mod")
	files[modPath], err = requireCopy(modPath, goMod, files[ownMod])
	sums := strings.FieldsFunc(goSum+"\n"+files[ownSum], func(r rune) bool { return r == '\n' || r == '\r' })
	files[filepath.Join(dir, "go.sum")] = strings.Join(slices.Compact(slices.Sorted(slices.Values(sums))), "\n") + "\n"
	return files, err
}

// requireCopy returns a go.mod that requires the copy, and everything that the copy's own go.mod does. The go command insists on
// finding those in the main module, so with them the project builds without `go mod tidy`.
func requireCopy(path, goMod, ownMod string) (string, error) {
	project, err := modfile.Parse(path, []byte(goMod), nil)
	if err != nil {
		return "", err
	}
	own, err := modfile.Parse("go.mod", []byte(ownMod), nil)
	if err != nil {
		return "", err
	}
	ownPath := own.Module.Mod.Path
	if project.Module != nil && project.Module.Mod.Path == ownPath {
		return "", fmt.Errorf("%s is that of fraiseql itself; name the root of your own module", path)
	}
	if project.Go == nil || version.Compare("go"+project.Go.Version, "go"+own.Go.Version) < 0 {
		err = project.AddGoStmt(own.Go.Version)
	}

	required := map[string]*modfile.Require{ownPath: {Mod: module.Version{Path: ownPath, Version: "v0.0.0"}}}
	for _, r := range own.Require {
		required[r.Mod.Path] = &modfile.Require{Mod: r.Mod, Indirect: true}
	}
	for _, r := range project.Require {
		newest := r.Mod
		if ours := required[r.Mod.Path]; ours != nil && semver.Compare(ours.Mod.Version, newest.Version) > 0 {
			newest = ours.Mod
		}
		required[r.Mod.Path] = &modfile.Require{Mod: newest, Indirect: r.Indirect}
	}
	project.SetRequireSeparateIndirect(slices.Collect(maps.Values(required)))
	if err := errors.Join(err, project.AddReplace(ownPath, "", "./"+copyFolder, "")); err != nil {
		return "", err
	}
	project.Cleanup()
	return string(modfile.Format(project.Syntax)), nil
}

// summarize replaces the files of the copy, in a sorted list of paths, with the name of their folder.
func summarize(dir string, paths []string) []string {
	folder := filepath.Join(dir, copyFolder)
	paths = slices.Clone(paths)
	for i, path := range paths {
		if strings.HasPrefix(path, folder+string(filepath.Separator)) {
			paths[i] = folder
		}
	}
	return slices.Compact(paths)
}

func overwrite(path, text string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return os.WriteFile(path, []byte(text), 0o644)
}
