package devdb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// ErrNoPostgres means that no suitable PostgreSQL is installed and none could be downloaded.
var ErrNoPostgres = errors.New("no usable PostgreSQL")

// OldestMajor is the oldest version of PostgreSQL that fraiseql works with.
const OldestMajor = 14

// packagedBinDirs are the folders where package managers install a server without adding it to PATH.
var packagedBinDirs = []string{
	"/usr/lib/postgresql/*/bin",                          // Debian, Ubuntu
	"/opt/homebrew/opt/postgresql*/bin",                  // Homebrew on Apple silicon
	"/usr/local/opt/postgresql*/bin",                     // Homebrew on Intel
	"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",     // Homebrew on Linux
	"/usr/pgsql-*/bin",                                   // PGDG's RPMs
	"/Applications/Postgres.app/Contents/Versions/*/bin", // Postgres.app
}

// binaries is a folder that holds initdb and postgres.
type binaries struct {
	dir   string
	major int
}

// installedBinDirs returns the folders to search for binaries: first those on PATH, then each pattern's matches, newest
// first.
func installedBinDirs(path string, patterns []string) []string {
	var dirs []string
	for _, dir := range filepath.SplitList(path) {
		// PATH may have only a symbolic link to postgres. initdb is next to the link's target.
		target, err := filepath.EvalSymlinks(filepath.Join(dir, "postgres"))
		if err == nil && filepath.IsAbs(dir) {
			dirs = append(dirs, filepath.Dir(target))
		}
	}
	for _, pattern := range patterns {
		matches, _ := filepath.Glob(pattern)
		slices.Reverse(matches)
		dirs = append(dirs, matches...)
	}
	return dirs
}

// binaries returns the binaries for this cluster. Only the major version that created a data directory can open it.
func (c *cluster) binaries(ctx context.Context) (binaries, error) {
	if _, err := os.Stat(c.path(dataDir)); errors.Is(err, os.ErrNotExist) {
		return c.host.findBinaries(ctx, 0, c.opts.Logger)
	}
	text, err := os.ReadFile(c.path(dataDir, "PG_VERSION"))
	var major int
	if err == nil {
		major, err = strconv.Atoi(strings.TrimSpace(string(text)))
	}
	if err != nil {
		return binaries{}, fmt.Errorf("the data is damaged: %w; delete %s to start afresh", err, c.opts.Dir)
	}
	bin, err := c.host.findBinaries(ctx, major, c.opts.Logger)
	if err != nil {
		return binaries{}, fmt.Errorf("the data was made by PostgreSQL %d and is untouched (delete %s to start afresh): %w",
			major, c.opts.Dir, err)
	}
	return bin, nil
}

// findBinaries returns binaries of the given major version, or of any supported version if major is 0. It downloads them if
// none are installed.
func (h *host) findBinaries(ctx context.Context, major int, logger *slog.Logger) (binaries, error) {
	if h.binOverride != "" {
		bin, err := h.probe(ctx, h.binOverride, major)
		if err != nil {
			return binaries{}, fmt.Errorf("FRAISEQL_PG_BIN: %w", err)
		}
		return bin, nil
	}

	var reasons []string
	for _, dir := range h.binDirs {
		bin, err := h.probe(ctx, dir, major)
		if err == nil {
			return bin, nil
		}
		if !errors.Is(err, os.ErrNotExist) && !slices.Contains(reasons, err.Error()) {
			reasons = append(reasons, err.Error())
		}
	}
	if err := ctx.Err(); err != nil {
		return binaries{}, err
	}

	bin, err := h.download(ctx, cmp.Or(major, downloadMajor), logger)
	if err == nil || ctx.Err() != nil {
		return bin, ctx.Err()
	}
	reasons = append(reasons, "the download failed: "+err.Error())

	install := fmt.Sprintf("%d or later (apt install postgresql, or brew install postgresql@%d)", OldestMajor, downloadMajor)
	if major != 0 {
		install = fmt.Sprintf("%d (apt install postgresql-%[1]d, or brew install postgresql@%[1]d)", major)
	}
	return binaries{}, fmt.Errorf("%w (%s); install PostgreSQL %s, set FRAISEQL_PG_BIN to its bin folder, or pass --database",
		ErrNoPostgres, strings.Join(reasons, "; "), install)
}

var versionOutput = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// probe checks the binaries in dir, by running postgres --version as the account that will run the server.
func (h *host) probe(ctx context.Context, dir string, wantMajor int) (binaries, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return binaries{}, err
	}
	if _, err := os.Stat(filepath.Join(dir, "initdb")); err != nil {
		return binaries{}, err
	}
	if err := h.checkAccess(ctx, dir); err != nil {
		return binaries{}, err
	}
	out, err := h.command(ctx, filepath.Join(dir, "postgres"), "--version").Output()
	if err != nil {
		return binaries{}, fmt.Errorf("the postgres in %s does not run: %w", dir, err)
	}
	match := versionOutput.FindSubmatch(out)
	if match == nil {
		return binaries{}, fmt.Errorf("the postgres in %s does not print its version", dir)
	}

	major, _ := strconv.Atoi(string(match[1]))
	switch {
	case wantMajor != 0 && major != wantMajor:
		return binaries{}, fmt.Errorf("%s has version %d, not %d", dir, major, wantMajor)
	case major < OldestMajor:
		return binaries{}, fmt.Errorf("%s has version %d, older than %d", dir, major, OldestMajor)
	}
	return binaries{dir: dir, major: major}, nil
}
