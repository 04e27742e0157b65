//go:build unix

package devdb_test

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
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

// fakeBinaries can tell their version and nothing more.
func fakeBinaries(t *testing.T, version string) string {
	t.Helper()
	dir := openDir(t)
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

// serveInstalled serves, in the layout of the real archives, programs that hand over to the installed ones. Packaged
// binaries cannot simply be copied, as they look for their libraries in fixed places.
func serveInstalled(t *testing.T, bin string, major int) *httptest.Server {
	t.Helper()
	if _, err := exec.LookPath("xz"); err != nil {
		pgtest.Missing(t, "xz")
	}
	dir := t.TempDir()
	writeProgram(t, filepath.Join(dir, "bin/initdb"), fmt.Sprintf(`exec '%s/initdb' "$@"`, bin))
	writeProgram(t, filepath.Join(dir, "bin/postgres"), fmt.Sprintf(
		`[ "$1" = --version ] && exec echo '(PostgreSQL) %d.0'; exec '%s/postgres' "$@" -c cluster_name=downloaded`, major, bin))
	archive, err := exec.Command("tar", "-cJf", "-", "-C", dir, "bin").Output()
	check(t, err)

	repository := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasSuffix(r.URL.Path, ".jar") {
			http.NotFound(w, r)
			return
		}
		jar := zip.NewWriter(w)
		f, err := jar.Create("postgres.txz")
		if err == nil {
			_, err = f.Write(archive)
		}
		if err := errors.Join(err, jar.Close()); err != nil {
			t.Error(err)
		}
	}))
	t.Cleanup(repository.Close)
	return repository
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
