//go:build unix

package devdb_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The subtests share one cluster, because initdb takes most of a test's time.
func TestAProjectsServerKeepsItsDataAndStopsWithItsLastUser(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	first := p.start(t)
	wantValue(t, first.URL(), "CREATE TABLE kept AS SELECT 42 AS n; TABLE kept", "42")
	check(t, first.Close())
	wantData := func(t *testing.T, url string) {
		t.Helper()
		wantValue(t, url, "TABLE kept", "42")
	}

	t.Run("stops on Close and comes back with its data and port", func(t *testing.T) {
		if listening(t, first.URL()) {
			t.Error("still listening")
		}
		p.start(t)
		wantData(t, first.URL())
	})

	t.Run("is private and UTF-8", func(t *testing.T) {
		url := p.start(t).URL()
		wantValue(t, url, "SHOW listen_addresses", "127.0.0.1")
		wantValue(t, url, "SHOW unix_socket_directories", "")
		wantValue(t, url, "SELECT string_agg(DISTINCT auth_method, ',') FROM pg_hba_file_rules", "scram-sha-256")
		wantValue(t, url, "SHOW fsync", "on")
		wantValue(t, url, "SELECT getdatabaseencoding() || lower(' É')", "UTF8 é")
		for _, name := range []string{"database.json", "pg_service.conf"} {
			if info, err := os.Stat(filepath.Join(p.Dir, name)); err != nil || info.Mode() != 0o600 {
				t.Errorf("%s: %v, %v", name, info, err)
			}
		}
		if ignore, _ := os.ReadFile(filepath.Join(p.Dir, ".gitignore")); string(ignore) != "*\n" {
			t.Errorf(".gitignore holds %q", ignore)
		}
	})

	t.Run("lets psql in by the service file", func(t *testing.T) {
		if _, err := exec.LookPath("psql"); err != nil {
			pgtest.Missing(t, "psql")
		}
		p.start(t)
		psql := exec.Command("psql", "service=fraiseql", "-XwAtc", "TABLE kept")
		psql.Env = append(os.Environ(), "PGSERVICEFILE="+filepath.Join(p.Dir, "pg_service.conf"))
		if out, err := psql.CombinedOutput(); err != nil || string(out) != "42\n" {
			t.Errorf("got %q, %v", out, err)
		}
	})

	t.Run("moves to another port when its own is taken", func(t *testing.T) {
		listener, err := net.Listen("tcp", address(t, first.URL()))
		check(t, err)
		defer listener.Close()
		wantData(t, p.start(t).URL())
	})

	t.Run("keeps running when a second user leaves", func(t *testing.T) {
		url := p.spawn(t).line(t)
		second := p.start(t)
		if second.URL() != url {
			t.Error("the second user has another server")
		}
		check(t, second.Close())
		wantData(t, url)
	})

	t.Run("keeps running after its launcher leaves, until the last user leaves", func(t *testing.T) {
		launcher, second := p.start(t), p.start(t)
		check(t, launcher.Close())
		wantData(t, second.URL())
		check(t, second.Close())
		if listening(t, second.URL()) {
			t.Error("still listening")
		}
	})

	t.Run("ignores Ctrl-C but stops on SIGKILL", func(t *testing.T) {
		c := p.spawn(t)
		url := c.line(t)
		check(t, syscall.Kill(-c.Process.Pid, syscall.SIGINT))
		c.line(t)
		wantData(t, url)

		c.kill(t)
		eventually(t, "PostgreSQL has shut down", func() bool { return p.clusterFile("data/postmaster.pid") == "" })
	})

	t.Run("starts again right after SIGKILL", func(t *testing.T) {
		c := p.spawn(t)
		c.line(t)
		c.kill(t)
		wantData(t, p.start(t).URL())
	})

	t.Run("recovers from a crash although the process id is in use", func(t *testing.T) {
		s := p.start(t)
		path := p.clusterFile("data/postmaster.pid")
		text, err := os.ReadFile(path)
		check(t, err)
		line, _, _ := strings.Cut(string(text), "\n")
		pid, err := strconv.Atoi(line)
		check(t, err)
		check(t, syscall.Kill(pid, syscall.SIGKILL))
		check(t, s.Close())

		// Put the id of another postmaster in the file. It runs as the same account, so PostgreSQL would take it for this
		// cluster's.
		var other string
		check(t, pgtest.Pool(t).QueryRow(t.Context(), `SELECT split_part(pg_read_file('postmaster.pid'), E'\n', 1)`).Scan(&other))
		check(t, os.WriteFile(path, []byte(strings.Replace(string(text), line, other, 1)), 0o600))
		wantData(t, p.start(t).URL())
	})

	t.Run("reports a bad setting in PostgreSQL's words", func(t *testing.T) {
		_, err := p.Start(t.Context(), devdb.Options{Dir: p.Dir, Settings: map[string]string{"work_meme": "1MB"}})
		wantError(t, err, `unrecognized configuration parameter "work_meme"`)
	})

	t.Run("is left alone by another major version", func(t *testing.T) {
		upgraded := *p
		upgraded.BinDirs = []string{fakeBinaries(t, "99.1")}
		_, err := upgraded.tryStart(t.Context())
		wantError(t, err, "was made by PostgreSQL", "untouched", "has version 99", "apt install postgresql-")

		upgraded.BinDirs = append(upgraded.BinDirs, p.BinDirs...)
		wantData(t, upgraded.start(t).URL())
	})

	t.Run("moves with the clone", func(t *testing.T) {
		moved := filepath.Join(filepath.Dir(p.Dir), "moved")
		check(t, os.Rename(p.Dir, moved))
		p.Dir = moved
		wantData(t, p.start(t).URL())
	})

	t.Run("starts afresh once the state folder is deleted", func(t *testing.T) {
		check(t, os.RemoveAll(p.Dir))
		wantValue(t, p.start(t).URL(), "SELECT to_regclass('kept') IS NULL", "t")
	})
}

func TestConcurrentStartsSucceedAfterAnInterruptedInitdb(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	midway := func() bool { return p.clusterFile("data.new/PG_VERSION") != "" }

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	failed := make(chan error, 1)
	go func() {
		_, err := p.tryStart(ctx)
		failed <- err
	}()
	eventually(t, "initdb is under way", midway)
	cancel()
	if err := <-failed; !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, want cancellation", err)
	}

	c := p.spawn(t)
	eventually(t, "initdb is under way", midway)
	c.kill(t)

	a, b := p.spawn(t), p.spawn(t)
	url := a.line(t)
	if b.line(t) != url {
		t.Error("there are two servers")
	}
	wantValue(t, url, "SELECT current_database()", "fraiseql")
}

func TestThrowawayLeavesNothingBehind(t *testing.T) {
	p := newProject(t)
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	temp := sharedDir(t)
	t.Setenv("TMPDIR", temp)

	s, err := p.Start(t.Context(), devdb.Options{Dir: p.Dir, Throwaway: true, Settings: map[string]string{"cluster_name": "it's mine"}})
	check(t, err)
	defer s.Close()
	wantValue(t, s.URL(), "SELECT current_setting('fsync') || ' ' || current_setting('cluster_name')", "off it's mine")

	// An old cluster is removed only if it is not running.
	for _, name := range []string{"fraiseql-throwaway-dead", "unrelated"} {
		check(t, os.Mkdir(filepath.Join(temp, name), 0o700))
	}
	before, _ := filepath.Glob(filepath.Join(temp, "*"))
	for _, dir := range before {
		check(t, os.Chtimes(dir, time.Time{}, time.Now().Add(-time.Hour)))
	}
	devdb.RemoveAbandoned(temp)
	if after, _ := os.ReadDir(temp); len(before) != 3 || len(after) != 2 {
		t.Errorf("removing abandoned clusters turned %v into %v", before, after)
	}

	check(t, s.Close())
	if left, _ := os.ReadDir(temp); fmt.Sprint(left) != "[d unrelated/]" {
		t.Errorf("left %v", left)
	}
	if _, err := os.Stat(p.Dir); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the state folder was touched: %v", err)
	}
}

func TestSettingsCannotOpenTheServerToOthers(t *testing.T) {
	t.Parallel()
	_, err := newProject(t).Start(t.Context(), devdb.Options{Throwaway: true, Settings: map[string]string{"Listen-Addresses": "localhost"}})
	wantError(t, err, "Listen-Addresses cannot be changed")
}
