package cli

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fsnotify/fsnotify"

	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
)

// matters is true of .json and .graphql files only where the project reads them, so not of a log or of compile's output.
func matters(event fsnotify.Event, p *project) bool {
	if info, err := os.Stat(event.Name); err == nil && info.IsDir() {
		return event.Has(fsnotify.Create) && !skipped(info.Name())
	}
	name, ext := filepath.Base(event.Name), strings.ToLower(filepath.Ext(event.Name))
	movedFolder := ext == "" && event.Has(fsnotify.Rename)
	isInput := func(input string) bool {
		below, err := filepath.Rel(input, event.Name)
		return err == nil && (below == "." || filepath.IsLocal(below) && (config.IsDocumentFile(name) || movedFolder))
	}
	// A file of SQL that is listed by name, or by a glob, may have any extension.
	isListed := func(pattern string) bool {
		matches, _ := filepath.Match(pattern, filepath.Clean(event.Name))
		return matches && !textfile.IsSetAside(name) || pattern == filepath.Clean(event.Name) || movedFolder && filepath.Dir(event.Name) == pattern
	}
	return event.Op != fsnotify.Chmod && (ext == ".go" || ext == ".sql" || name == filepath.Base(p.file) || name == defaultProject ||
		slices.ContainsFunc(p.config.Inputs(), isInput) || slices.ContainsFunc(p.paths(p.config.DevSQL, p.config.Migrate.Repeatable), isListed))
}

// paths resolves lists of files, folders and globs, as the settings spell them.
func (p *project) paths(lists ...[]string) []string {
	paths := slices.Concat(lists...)
	for i, path := range paths {
		paths[i] = filepath.Clean(filepath.FromSlash(path))
		if !filepath.IsAbs(paths[i]) {
			paths[i] = filepath.Join(p.config.Dir, paths[i])
		}
	}
	return paths
}

func skipped(folder string) bool {
	return folder == "node_modules" || strings.HasPrefix(folder, ".") && folder != "." && folder != ".."
}

// watchFolders adds the project's own folder, and those of its packages, its SQL and the other files that it reads.
func watchFolders(files *fsnotify.Watcher, p *project) (err error) {
	// A file, a glob or an import path is watched from the nearest folder that exists.
	for _, pattern := range p.paths(p.config.Packages, p.config.DevSQL, p.config.Migrate.Repeatable) {
		err = errors.Join(err, watchTree(files, nearestFolder(pattern)))
	}
	if p.config.Migrate.Versioned != "" {
		err = errors.Join(err, watchTree(files, nearestFolder(p.config.VersionedDir())))
	}
	for _, input := range p.config.Inputs() {
		if folder := nearestFolder(input); folder == input {
			err = errors.Join(err, watchTree(files, folder))
		} else {
			err = errors.Join(err, files.Add(folder), watchLink(files, input))
		}
	}
	return errors.Join(err, files.Add(filepath.Dir(p.file)), watchLink(files, p.file))
}

func nearestFolder(path string) string {
	for info, err := os.Stat(path); (err != nil || !info.IsDir()) && path != filepath.Dir(path); info, err = os.Stat(path) {
		path = filepath.Dir(path)
	}
	return path
}

func watchTree(files *fsnotify.Watcher, root string) error {
	return textfile.Walk(root, func(path string, isFolder bool) error {
		switch {
		case !isFolder:
			return watchLink(files, path)
		case path != root && skipped(filepath.Base(path)):
			return fs.SkipDir
		}
		return files.Add(path)
	})
}

// watchLink watches what a symbolic link leads to, since a change to that is no event in the link's folder.
func watchLink(files *fsnotify.Watcher, path string) error {
	if _, err := os.Readlink(path); err == nil {
		if err := files.Add(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
