package cli

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/pg/fingerprint"
)

const (
	// debounce is how long files must stay unchanged before a reload, because editors save in several steps.
	debounce = 100 * time.Millisecond
	// pollInterval is the pause between two checks of the database's catalog.
	pollInterval = 500 * time.Millisecond
)

// A watcher implements --watch. It reloads the project when its files or the catalog change. After an error, the server
// keeps the last valid schema.
type watcher struct {
	*app
	project *project // as it was last read
	db      *database
	files   *fsnotify.Watcher
	load    func(*config.Config, []byte) error
}

func (a *app) watch(ctx context.Context, p *project, db *database, load func(*config.Config, []byte) error) (stop func(), err error) {
	files, err := fsnotify.NewWatcher()
	if err == nil {
		err = watchFolders(files, p)
		if err != nil {
			files.Close()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("watching files: %w", err)
	}
	w := &watcher{app: a, project: p, db: db, files: files, load: load}
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { w.loop(ctx) })
	return func() {
		cancel()
		running.Wait()
		files.Close()
	}, nil
}

func (w *watcher) loop(ctx context.Context) {
	var due <-chan time.Time
	poll := time.After(pollInterval)
	for {
		select {
		case <-ctx.Done():
			return
		case err := <-w.files.Errors:
			w.log.Warn("watching files", "error", err)
		case event := <-w.files.Events:
			if triggersReload(event, w.project) {
				due = time.After(debounce)
			}
		case <-due:
			w.printOutcome(ctx, w.reload(ctx, true))
		case <-poll:
			if w.databaseChanged(ctx) {
				w.printOutcome(ctx, w.reload(ctx, false))
			}
			poll = time.After(pollInterval)
		}
	}
}

// databaseChanged reports whether the catalog has changed since the last check. It also reports true when the database is
// reachable again after a failure, because a reload may have failed meanwhile.
func (w *watcher) databaseChanged(ctx context.Context) bool {
	before := w.db.checked
	var err error
	w.db.checked, err = w.db.fingerprint(ctx)
	if err != nil && before != "" && ctx.Err() == nil {
		fmt.Fprintf(w.stderr, "fraiseql: %v\n", err)
	}
	return err == nil && w.db.checked != before
}

func (w *watcher) printOutcome(ctx context.Context, err error) {
	switch {
	case ctx.Err() != nil:
	case err == nil:
		fmt.Fprintln(w.stderr, "fraiseql: reloaded")
	default:
		if !errors.Is(err, errReported) {
			fmt.Fprintf(w.stderr, "fraiseql: %v\n", err)
		}
		fmt.Fprintln(w.stderr, "fraiseql: still serving the last good schema")
	}
}

// reload reads, checks and loads the project. It applies SQL files only if files have changed. Otherwise a migration that
// fails halfway could change the catalog, and so cause reloads without end.
func (w *watcher) reload(ctx context.Context, filesChanged bool) error {
	p, err := w.open(w.project.file)
	if err != nil {
		return err
	}
	w.project = p
	if err := watchFolders(w.files, p); err != nil {
		return err
	}
	if filesChanged && w.db.dev != nil && p.config.Doc != nil {
		if err := w.applySQL(ctx, w.db, p.config); err != nil {
			return err
		}
	}
	result, err := w.checkAndReport(ctx, p, w.db, report{})
	if err != nil {
		return err
	}
	return w.load(p.config, result.Artifact)
}

// fingerprint returns a string that changes whenever the database's catalog does.
func (db *database) fingerprint(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	taken, err := fingerprint.Take(ctx, db.pool, fingerprint.Fingerprint{}, nil)
	return taken.Sum, err
}
