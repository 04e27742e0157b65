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

// triggersReload reports whether a file event affects the project. A .json or .graphql file counts only if the project reads
// it, so logs and the output of compile do not.
func triggersReload(event fsnotify.Event, p *project) bool {
	info, err := os.Stat(event.Name)
	if err == nil && info.IsDir() {
		return event.Has(fsnotify.Create) && !isIgnoredFolder(info.Name())
	}
	name, ext := filepath.Base(event.Name), strings.ToLower(filepath.Ext(event.Name))
	movedFolder := ext == "" && event.Has(fsnotify.Rename)
	isInput := func(input string) bool {
		below, err := filepath.Rel(input, event.Name)
		return err == nil && (below == "." || filepath.IsLocal(below) && (config.IsDocumentFile(name) || movedFolder))
	}
	// An SQL file that is listed by name or by a glob may have any extension.
	isListed := func(pattern string) bool {
		matches, _ := filepath.Match(pattern, filepath.Clean(event.Name))
		return matches && !textfile.IsSetAside(name) || pattern == filepath.Clean(event.Name) || movedFolder && filepath.Dir(event.Name) == pattern
	}
	return event.Op != fsnotify.Chmod && (ext == ".go" || ext == ".sql" || name == filepath.Base(p.file) || name == defaultProject ||
		slices.ContainsFunc(p.config.Inputs(), isInput) || slices.ContainsFunc(p.paths(p.config.DevSQL, p.config.Migrate.Repeatable), isListed))
}

// paths resolves the files, folders and globs from the settings against the project's folder.
func (p *project) paths(lists ...[]string) []string {
	paths := slices.Concat(lists...)
	for i, path := range paths {
		paths[i] = filepath.Clean(p.config.Path(path))
	}
	return paths
}

func isIgnoredFolder(folder string) bool {
	return folder == "node_modules" || strings.HasPrefix(folder, ".") && folder != "." && folder != ".."
}

// watchFolders watches the project's folder, and the folders of its Go packages, its SQL and the other files that it reads.
func watchFolders(files *fsnotify.Watcher, p *project) (err error) {
	// For a file, a glob or an import path, watch the nearest folder that exists.
	for _, pattern := range p.paths(p.config.Packages, p.config.DevSQL, p.config.Migrate.Repeatable) {
		err = errors.Join(err, watchTree(files, nearestFolder(pattern)))
	}
	if p.config.Migrate.Versioned != "" {
		err = errors.Join(err, watchTree(files, nearestFolder(p.config.Path(p.config.Migrate.Versioned))))
	}
	for _, input := range p.config.Inputs() {
		folder := nearestFolder(input)
		if folder == input {
			err = errors.Join(err, watchTree(files, folder))
		} else {
			err = errors.Join(err, files.Add(folder), watchLink(files, input))
		}
	}
	return errors.Join(err, files.Add(filepath.Dir(p.file)), watchLink(files, p.file))
}

// nearestFolder returns path if it is a folder, and otherwise its closest ancestor that exists.
func nearestFolder(path string) string {
	info, err := os.Stat(path)
	if err == nil && info.IsDir() || path == filepath.Dir(path) {
		return path
	}
	return nearestFolder(filepath.Dir(path))
}

func watchTree(files *fsnotify.Watcher, root string) error {
	return textfile.Walk(root, func(path string, isFolder bool) error {
		switch {
		case !isFolder:
			return watchLink(files, path)
		case path != root && isIgnoredFolder(filepath.Base(path)):
			return fs.SkipDir
		}
		return files.Add(path)
	})
}

// watchLink watches the target of a symbolic link, because a change to the target causes no event in the link's folder.
func watchLink(files *fsnotify.Watcher, path string) error {
	if _, err := os.Readlink(path); err == nil {
		if err := files.Add(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
