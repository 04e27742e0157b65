package cli

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fsnotify/fsnotify"
)

// matters is true of .json and .graphql files only where the project reads them, so not of a log or of compile's output.
func matters(event fsnotify.Event, p *project) bool {
	if info, err := os.Stat(event.Name); err == nil && info.IsDir() {
		return event.Has(fsnotify.Create) && !skipped(info.Name())
	}
	ext := strings.ToLower(filepath.Ext(event.Name))
	isInput := func(input string) bool {
		below, err := filepath.Rel(input, event.Name)
		movedFolder := ext == "" && event.Has(fsnotify.Rename)
		return err == nil && (below == "." || filepath.IsLocal(below) && (ext == ".graphql" || ext == ".gql" || movedFolder))
	}
	name := filepath.Base(event.Name)
	return event.Op != fsnotify.Chmod &&
		(ext == ".go" || ext == ".sql" || name == filepath.Base(p.file) || name == defaultProject || slices.ContainsFunc(p.config.Inputs(), isInput))
}

func skipped(folder string) bool {
	return folder == "node_modules" || strings.HasPrefix(folder, ".") && folder != "." && folder != ".."
}

// watchFolders adds the project's own folder, and those of its packages, its SQL and the other files that it reads.
func watchFolders(files *fsnotify.Watcher, p *project) (err error) {
	// A file, a glob or an import path is watched from the nearest folder that exists.
	for _, pattern := range slices.Concat(p.config.Packages, p.config.DevSQL, p.config.Migrate.Repeatable) {
		err = errors.Join(err, watchTree(files, nearestFolder(filepath.Join(p.config.Dir, filepath.FromSlash(pattern)))))
	}
	if p.config.Migrate.Versioned != "" {
		err = errors.Join(err, files.Add(nearestFolder(p.config.VersionedDir())))
	}
	for _, input := range p.config.Inputs() {
		if folder := nearestFolder(input); folder == input {
			err = errors.Join(err, watchTree(files, folder))
		} else {
			err = errors.Join(err, files.Add(folder))
		}
	}
	return errors.Join(err, files.Add(filepath.Dir(p.file)))
}

func nearestFolder(path string) string {
	for info, err := os.Stat(path); (err != nil || !info.IsDir()) && path != filepath.Dir(path); info, err = os.Stat(path) {
		path = filepath.Dir(path)
	}
	return path
}

func watchTree(files *fsnotify.Watcher, root string) error {
	return filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil || !d.IsDir():
			return err
		case path != root && skipped(d.Name()):
			return filepath.SkipDir
		}
		return files.Add(path)
	})
}
