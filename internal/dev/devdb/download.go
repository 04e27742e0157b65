package devdb

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	embedded "github.com/fergusstrange/embedded-postgres"
)

const (
	mavenCentral    = "https://repo1.maven.org/maven2"
	downloadMajor   = 17
	downloadTimeout = 10 * time.Minute
)

var downloadable = map[int]embedded.PostgresVersion{
	14: embedded.V14, 15: embedded.V15, 16: embedded.V16, 17: embedded.V17, 18: embedded.V18,
}

// download returns binaries from the cache, fetching them the first time.
func (h *host) download(ctx context.Context, major int, logger *slog.Logger) (binaries, error) {
	version, ok := downloadable[major]
	if !ok {
		return binaries{}, fmt.Errorf("there is no build of version %d", major)
	}
	if h.cacheDir == "" {
		return binaries{}, errors.New("there is no cache folder to keep it in, as HOME is not set")
	}

	dir := filepath.Join(h.cacheDir, strconv.Itoa(major))
	if _, err := os.Stat(dir); err != nil {
		logger.Info("downloading PostgreSQL, as none is installed", "version", version, "dir", dir)
		ctx, cancel := context.WithTimeout(ctx, downloadTimeout)
		defer cancel()

		// The library takes no context, so a cancelled download is left to end by itself.
		done := make(chan error, 1)
		go func() { done <- fetch(h.repository, version, dir) }()
		select {
		case err = <-done:
		case <-ctx.Done():
			err = ctx.Err()
		}
		if err != nil {
			return binaries{}, err
		}
	}
	return h.probe(ctx, filepath.Join(dir, "bin"), major)
}

// fetch unpacks a build into dir, which appears whole or not at all.
func fetch(repository string, version embedded.PostgresVersion, dir string) error {
	if err := mkdirPassable(filepath.Dir(dir)); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp(filepath.Dir(dir), "download-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)

	// The library can fetch only as part of starting a server, which would be unsupervised. Its step after unpacking is
	// to clear the data path, so we stop it there with a path that os.RemoveAll refuses.
	unpacked, stopHere := filepath.Join(scratch, "unpacked"), scratch+"/stop/."
	err = embedded.NewDatabase(embedded.DefaultConfig().
		Version(version).
		BinaryRepositoryURL(repository).
		CachePath(scratch).
		RuntimePath(filepath.Join(scratch, "runtime")).
		BinariesPath(unpacked).
		DataPath(stopHere).
		Port(0).
		Logger(io.Discard),
	).Start()
	if err != nil && !strings.Contains(err.Error(), stopHere) {
		return err
	}

	if err := openToAll(unpacked); err != nil {
		return err
	}
	if err := os.Rename(unpacked, dir); err != nil && !errors.Is(err, os.ErrExist) { // Another process may have won.
		return err
	}
	return nil
}

// openToAll undoes the umask, which could keep root's download from the account that has to run it.
func openToAll(root string) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Type() == fs.ModeSymlink {
			return err
		}
		return os.Chmod(path, 0o755)
	})
}
