package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/fsnotify/fsnotify"
)

// settle is how long files must stay unchanged before a reload, since editors save in several steps.
const settle = 100 * time.Millisecond

// watch calls load with each new schema that checks. After an error the last good one goes on being served.
func (a *app) watch(ctx context.Context, s *session, load func([]byte) error) (stop func(), err error) {
	watcher, err := fsnotify.NewWatcher()
	if err == nil {
		if err = watchFolders(watcher, s.project); err != nil {
			watcher.Close()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("watching files: %w", err)
	}
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer watcher.Close()
		var due <-chan time.Time
		for {
			select {
			case <-ctx.Done():
				return
			case err := <-watcher.Errors:
				a.log.Warn("watching files", "error", err)
			case event := <-watcher.Events:
				if matters(event, s.file) {
					due = time.After(settle)
				}
			case <-due:
				err := a.reload(ctx, s, watcher, load)
				if err == nil {
					fmt.Fprintln(a.stderr, "fraiseql: reloaded")
					continue
				}
				if !errors.Is(err, errReported) {
					fmt.Fprintf(a.stderr, "fraiseql: %v\n", err)
				}
				fmt.Fprintln(a.stderr, "fraiseql: still serving the last good schema")
			}
		}
	}()
	return func() { cancel(); <-done }, nil
}

func (a *app) reload(ctx context.Context, s *session, watcher *fsnotify.Watcher, load func([]byte) error) error {
	p, err := a.open(s.file)
	if err != nil {
		return err
	}
	if err := watchFolders(watcher, p); err != nil {
		return err
	}
	if s.db.dev != nil && p.config.Doc != nil {
		if err := a.applySQL(ctx, s.db.dev, p.config); err != nil {
			return err
		}
	}
	result, err := a.check(ctx, p, s.db)
	if err != nil {
		return err
	}
	if err := (report{}).print(a, result.Diagnostics); err != nil {
		return err
	}
	return load(result.Artifact)
}

func matters(event fsnotify.Event, file string) bool {
	if info, err := os.Stat(event.Name); err == nil && info.IsDir() {
		return event.Has(fsnotify.Create) && !skipped(info.Name())
	}
	source := slices.Contains([]string{".go", ".sql"}, strings.ToLower(filepath.Ext(event.Name)))
	return event.Op != fsnotify.Chmod && (source || filepath.Base(event.Name) == filepath.Base(file))
}

func skipped(folder string) bool {
	return folder == "node_modules" || strings.HasPrefix(folder, ".") && folder != "." && folder != ".."
}

// watchFolders adds the project's own folder, and the trees that its packages and SQL lie in.
func watchFolders(watcher *fsnotify.Watcher, p *project) error {
	for _, pattern := range slices.Concat(p.config.Packages, p.config.DevSQL) {
		root := filepath.Join(p.config.Dir, filepath.FromSlash(pattern))
		// A file, a glob or an import path is watched from the nearest folder that exists.
		for info, err := os.Stat(root); (err != nil || !info.IsDir()) && root != filepath.Dir(root); info, err = os.Stat(root) {
			root = filepath.Dir(root)
		}
		err := filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
			switch {
			case err != nil || !d.IsDir():
				return err
			case path != root && skipped(d.Name()):
				return filepath.SkipDir
			}
			return watcher.Add(path)
		})
		if err != nil {
			return err
		}
	}
	return watcher.Add(filepath.Dir(p.file))
}
