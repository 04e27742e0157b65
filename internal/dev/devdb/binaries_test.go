//go:build unix

package devdb_test

import (
	"archive/zip"
	"bytes"
	"context"
	"crypto/sha1"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func writeProgram(t *testing.T, path, script string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	check(t, os.WriteFile(path, []byte("#!/bin/sh\n"+script+"\n"), 0o755))
}

// fakeBinaries returns a folder of programs that can only print their version.
func fakeBinaries(t *testing.T, version string) string {
	t.Helper()
	dir := sharedDir(t)
	writeProgram(t, filepath.Join(dir, "postgres"), "echo 'postgres (PostgreSQL) "+version+"'")
	writeProgram(t, filepath.Join(dir, "initdb"), "exit 1")
	return dir
}

func TestSearchFollowsLinksOnPathThenPrefersNewerPackages(t *testing.T) {
	root, err := filepath.EvalSymlinks(t.TempDir())
	check(t, err)
	for _, dir := range []string{"keg", "pg/14", "pg/16"} {
		writeProgram(t, filepath.Join(root, dir, "postgres"), "")
	}
	check(t, os.Symlink("keg/postgres", filepath.Join(root, "postgres")))

	got := devdb.InstalledBinDirs(root+"/pg:"+root, []string{root + "/pg/*"})
	if diff := cmp.Diff([]string{root + "/keg", root + "/pg/16", root + "/pg/14"}, got); diff != "" {
		t.Error(diff)
	}
}

func TestBadOverrideIsAnErrorRatherThanIgnored(t *testing.T) {
	p := newProject(t)
	p.Override = fakeBinaries(t, "13.4")
	_, err := p.tryStart(t.Context())
	wantError(t, err, "FRAISEQL_PG_BIN", "version 13, older than 14")
}

func TestFailedInitdbDoesNotRevealThePassword(t *testing.T) {
	p := newProject(t)
	p.Override = fakeBinaries(t, "16.0")
	writeProgram(t, filepath.Join(p.Override, "initdb"), `echo "initdb: error: cannot use $(cat "${1#--pwfile=}")"; exit 1`)
	_, err := p.tryStart(t.Context())
	wantError(t, err, "initdb failed: error: cannot use ***")
}

func TestFailedDownloadSaysWhatToInstall(t *testing.T) {
	p := newProject(t)
	p.BinDirs = []string{fakeBinaries(t, "13.4")}
	_, err := p.tryStart(t.Context())
	wantError(t, err, "older than 14", "download failed", "apt install postgresql", "brew install", "--database")
	if !errors.Is(err, devdb.ErrNoPostgres) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got %q, want ErrNoPostgres on one line", err)
	}
}

func TestStalledDownloadCanBeCancelled(t *testing.T) {
	p := newProject(t)
	ctx, cancel := context.WithCancel(t.Context())
	release := make(chan struct{})
	repository := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		cancel()
		<-release
		http.NotFound(w, r)
	}))
	defer repository.Close()
	defer close(release)

	p.BinDirs, p.Repository = nil, repository.URL
	if _, err := p.tryStart(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want cancellation", err)
	}
}

// jarOf returns a jar in the layout of the real ones, with the archive that tar makes from the given arguments.
func jarOf(t *testing.T, tarArgs ...string) []byte {
	t.Helper()
	if _, err := exec.LookPath("xz"); err != nil {
		pgtest.Missing(t, "xz")
	}
	archive, err := exec.Command("tar", append([]string{"-cJf", "-"}, tarArgs...)...).Output()
	check(t, err)
	var jar bytes.Buffer
	files := zip.NewWriter(&jar)
	f, err := files.Create("postgres-linux-x86_64.txz")
	check(t, err)
	_, err = f.Write(archive)
	check(t, errors.Join(err, files.Close()))
	return jar.Bytes()
}

func checksumOf(jar []byte) string { return fmt.Sprintf("%x", sha1.Sum(jar)) }

var jarPath = regexp.MustCompile(`^/io/zonky/test/postgres/embedded-postgres-binaries-[\w-]+/[\d.]+/embedded-postgres-binaries-[\w-]+-[\d.]+\.jar(\.sha1)?$`)

// serveJar starts a repository that has one jar. It has no checksum file if checksum is empty.
func serveJar(t *testing.T, jar []byte, checksum string) *httptest.Server {
	repository := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		match := jarPath.FindStringSubmatch(r.URL.Path)
		switch {
		case match != nil && match[1] == "":
			_, _ = w.Write(jar)
		case match != nil && checksum != "":
			fmt.Fprintln(w, checksum)
		default:
			http.NotFound(w, r)
		}
	}))
	t.Cleanup(repository.Close)
	return repository
}

// serveInstalled serves a build whose programs run the installed ones. Packaged binaries cannot simply be copied,
// because they look for their libraries in fixed places.
func serveInstalled(t *testing.T, bin string, major int) *httptest.Server {
	t.Helper()
	dir := t.TempDir()
	writeProgram(t, filepath.Join(dir, "lib/initdb"), fmt.Sprintf(`exec '%s/initdb' "$@"`, bin))
	writeProgram(t, filepath.Join(dir, "bin/postgres"), fmt.Sprintf(
		`[ "$1" = --version ] && exec echo '(PostgreSQL) %d.0'; exec '%s/postgres' "$@" -c cluster_name=downloaded`, major, bin))
	check(t, os.Symlink("../lib/initdb", filepath.Join(dir, "bin/initdb")))
	jar := jarOf(t, "-C", dir, ".")
	return serveJar(t, jar, checksumOf(jar))
}

func TestABadDownloadIsRefusedAndLeavesNothing(t *testing.T) {
	t.Parallel()
	dir := fakeBinaries(t, "17.0")
	good := jarOf(t, "-C", dir, "postgres")
	escaping := jarOf(t, "-PC", dir, "../"+filepath.Base(dir)+"/postgres")
	for want, repository := range map[string]*httptest.Server{
		"does not match its checksum": serveJar(t, good, checksumOf(escaping)),
		".sha1: 404 Not Found":        serveJar(t, good, ""),
		"not a valid zip file":        serveJar(t, good[:20], checksumOf(good[:20])),
		"path escapes":                serveJar(t, escaping, checksumOf(escaping)),
	} {
		p := newProject(t)
		p.BinDirs, p.Repository = nil, repository.URL
		_, err := p.tryStart(t.Context())
		wantError(t, err, want, "apt install postgresql")
		if left, _ := os.ReadDir(filepath.Join(p.Home, "binaries")); len(left) > 0 {
			t.Errorf("%s: left %v", want, left)
		}
	}
}

func TestDownloadedBinariesAreSupervisedAndCached(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	repository := serveInstalled(t, p.BinDirs[0], devdb.DownloadMajor)
	p.BinDirs, p.Repository = nil, repository.URL

	c := p.spawn(t)
	wantValue(t, c.line(t), "SHOW cluster_name", "downloaded")
	c.kill(t)
	eventually(t, "PostgreSQL has shut down", func() bool { return p.clusterFile("data/postmaster.pid") == "" })

	repository.Close()
	s, err := p.Start(t.Context(), devdb.Options{Throwaway: true})
	check(t, err)
	defer s.Close()
	wantValue(t, s.URL(), "SHOW cluster_name", "downloaded")
}
