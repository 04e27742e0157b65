package migrate_test

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func script(name, sql string) sqlscript.Script { return sqlscript.Script{Name: name, SQL: sql} }

// numbered returns the migrations 1.sql, 2.sql and so on. In each text, the part after " ↩ " is the down script.
func numbered(texts ...string) (all []sqlscript.Migration) {
	for i, text := range texts {
		up, down, _ := strings.Cut(text, " ↩ ")
		all = append(all, sqlscript.Migration{Number: int64(i + 1), Up: script(fmt.Sprint(i+1, ".sql"), up), Down: script(fmt.Sprint(i+1, ".down.sql"), down)})
	}
	return all
}

// lettered returns a.sql, b.sql and so on.
func lettered(texts ...string) (all []sqlscript.Script) {
	for i, text := range texts {
		all = append(all, script(fmt.Sprintf("%c.sql", 'a'+i), text))
	}
	return all
}

// withMigrator calls work with a migrator, and returns the steps that it reported.
func withMigrator(t *testing.T, url string, p migrate.Project, work func(context.Context, *migrate.Migrator) error) (steps []string, _ error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	p.Schema = "fraiseql_migrate"
	m, err := migrate.Open(t.Context(), config, p, func(step string) {
		if !strings.HasPrefix(step, "waiting") { // the server may not have noticed yet that the previous migrator has disconnected
			steps = append(steps, step)
		}
	})
	if err != nil {
		return nil, err
	}
	defer m.Close(t.Context())
	err = work(t.Context(), m)
	return steps, err
}

func up(t *testing.T, url string, p migrate.Project) ([]string, error) {
	return withMigrator(t, url, p, func(ctx context.Context, m *migrate.Migrator) error { return m.Up(ctx, migrate.Latest) })
}

func down(t *testing.T, url string, p migrate.Project, to int64) ([]string, error) {
	return withMigrator(t, url, p, func(ctx context.Context, m *migrate.Migrator) error { return m.Down(ctx, to) })
}

func applied(steps []string) (names []string) {
	for _, step := range steps {
		names = append(names, strings.TrimPrefix(step, "applied "))
	}
	return names
}

func wantUp(t *testing.T, url string, p migrate.Project, want ...string) {
	t.Helper()
	if steps, err := up(t, url, p); err != nil || !slices.Equal(applied(steps), want) {
		t.Fatalf("got %q, %v; want %q", steps, err, want)
	}
}

func wantUpError(t *testing.T, url string, p migrate.Project, parts ...string) {
	t.Helper()
	_, err := up(t, url, p)
	wantError(t, err, parts...)
}

func wantStatus(t *testing.T, url string, p migrate.Project, want string) {
	t.Helper()
	var got []string
	_, err := withMigrator(t, url, p, func(ctx context.Context, m *migrate.Migrator) error {
		all, err := m.Status(ctx)
		for _, s := range all {
			got = append(got, s.Name+" "+string(s.State))
		}
		return err
	})
	if err != nil || strings.Join(got, ", ") != want {
		t.Fatalf("got %q, %v; want %s", got, err, want)
	}
}

func connect(t *testing.T, url string) *gatewaytest.Gateway {
	return &gatewaytest.Gateway{Pool: pgtest.Open(t, url)}
}

func wantValue(t *testing.T, url, sql, want string) {
	t.Helper()
	if got := connect(t, url).Value(t, sql); got != want {
		t.Errorf("%s: got %q, want %q", sql, got, want)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(fmt.Sprint(err), part) }) {
		t.Fatalf("got error %v, want one with %q", err, parts)
	}
}
