package postgres

import (
	"context"
	"crypto/rand"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// A fixture is a test database. Its url logs in as a role with no privileges except to switch to the other roles.
type fixture struct {
	admin              *pgxpool.Pool
	url                string
	user, other, guest string // role names; guest may read the table, but lacks USAGE on its schema
}

func newFixture(t testing.TB) *fixture {
	t.Helper()
	prefix := "r" + strings.ToLower(rand.Text()[:8]) + "_"
	f := &fixture{user: prefix + "user", other: prefix + "other", guest: prefix + "guest"}
	f.admin = pgtest.Pool(t, strings.ReplaceAll(`
		CREATE ROLE @user; CREATE ROLE @other; CREATE ROLE @guest;
		CREATE ROLE @login LOGIN NOINHERIT PASSWORD 'secret' IN ROLE @user, @other, @guest;
		CREATE SCHEMA app;
		CREATE TABLE app.note (id int PRIMARY KEY, tenant text);
		INSERT INTO app.note VALUES (1, 'a'), (2, 'b'), (3, 'public');
		ALTER TABLE app.note ENABLE ROW LEVEL SECURITY;
		CREATE POLICY own ON app.note TO @user USING (tenant = current_setting('app.tenant', true));
		CREATE POLICY shared ON app.note TO @other, @guest USING (tenant = 'public');
		GRANT USAGE ON SCHEMA app TO @user, @other;
		GRANT ALL ON app.note TO @user, @other, @guest`, "@", prefix))
	u := must(url.Parse(f.admin.Config().ConnString()))
	u.User = url.UserPassword(prefix+"login", "secret")
	f.url = u.String()
	return f
}

func (f *fixture) tenant(name string) *Session {
	return as(f.user, map[string]string{"app.tenant": name})
}

// poolRole is a caller that runs as the role that the pool connects as.
var poolRole = request.Caller{UsePoolRole: true}

// as returns a session with a role and settings. The empty role is the pool's.
func as(role string, settings map[string]string) *Session {
	return &Session{Caller: request.Caller{Role: role, Settings: settings, UsePoolRole: role == ""}}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// run sends one statement in a transaction of its own, and returns the first column of its rows.
func run(ctx context.Context, db *DB, s *Session, access Access, sql string, args ...any) (string, error) {
	c, err := db.Acquire(ctx, s, access)
	if err != nil {
		return "", err
	}
	defer c.Release(ctx)
	c.Queue(sql, args, false)
	c.Send(ctx)
	var values []string
	for rows := c.Next(); rows.Next(); {
		values = append(values, string(rows.Values()[0]))
	}
	err = c.Finish()
	if err == nil && access == ReadWrite {
		err = c.Commit(ctx)
	}
	return strings.Join(values, ","), err
}

func expect(t *testing.T, db *DB, s *Session, access Access, want, sql string, args ...any) {
	t.Helper()
	if got, err := run(t.Context(), db, s, access, sql, args...); err != nil || got != want {
		t.Errorf("%s\n got %q, %v\nwant %q", sql, got, err, want)
	}
}

type querier interface {
	QueryRow(context.Context, string, ...any) pgx.Row
}

func value(t *testing.T, q querier, sql string) (text string) {
	t.Helper()
	if err := q.QueryRow(t.Context(), "SELECT coalesce(("+sql+")::text, 'NULL')").Scan(&text); err != nil {
		t.Fatal(err)
	}
	return text
}

// Await waits until holds returns true. It is exported for the tests in package postgres_test.
func Await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never true: %s", what)
		}
	}
}

const (
	notes  = "SELECT id::text FROM app.note ORDER BY id"
	whoAmI = "SELECT concat_ws(' ', current_setting('role'), nullif(current_setting('app.tenant', true), ''))"
)

var accesses = []Access{SingleRead, ReadOnly, ReadWrite}
