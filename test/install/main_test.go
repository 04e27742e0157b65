// Package install_test checks that change capture, projections and events can be installed and changed while tables are written.
package install_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

const tablesSQL = `
CREATE TABLE tb_user (id int PRIMARY KEY, name int NOT NULL DEFAULT 0, nickname int NOT NULL DEFAULT 0);
CREATE TABLE tb_post (id int PRIMARY KEY, author int NOT NULL REFERENCES tb_user, title int NOT NULL DEFAULT 0);
CREATE TABLE tb_score (id int PRIMARY KEY, points int NOT NULL DEFAULT 0);
CREATE INDEX ON tb_post (author);
INSERT INTO tb_user SELECT generate_series(1, 10);
INSERT INTO tb_post SELECT n, n % 10 + 1 FROM generate_series(1, 250) n;
INSERT INTO tb_score SELECT generate_series(1, 250);
CREATE FUNCTION fn_score() RETURNS void LANGUAGE sql AS 'UPDATE tb_score SET points = points + 1 WHERE id = 1';`

const viewsSQL = `
CREATE OR REPLACE VIEW v_user AS SELECT id, name FROM tb_user;
CREATE OR REPLACE VIEW v_post AS SELECT p.id, title, u.name AS byline FROM tb_post p JOIN v_user u ON u.id = author;`

// changedViewsSQL reads another column of a table that has triggers, and a table that has none.
const changedViewsSQL = `
CREATE OR REPLACE VIEW v_user AS SELECT id, name + nickname AS name FROM tb_user;
CREATE OR REPLACE VIEW v_post AS SELECT p.id, title + points AS title, u.name AS byline
FROM tb_post p JOIN v_user u ON u.id = author JOIN tb_score s ON s.id = p.id;`

const plainTOML = `
types.User = { sql_source = "v_user", fields = { id = "ID!", name = "Int!" } }
types.Post = { sql_source = "v_post", fields = { id = "ID!", title = "Int!", byline = "Int!" } }
`

// fullTOML uses everything that has triggers.
var fullTOML = strings.ReplaceAll(plainTOML, "sql_source", "projection = true, sql_source") + `
cache.enabled = true
mutations.score = { returns = "Boolean", cascade = "auto" }
events.changed = { type = "Post", select = "{ id title byline }" }
`

// A blog is a database with the tables above.
type blog struct{ *gw.Gateway }

func newBlog(t *testing.T, scripts ...string) blog {
	t.Helper()
	t.Parallel()
	return blog{&gw.Gateway{Pool: pgtest.Open(t, pgtest.Copy(t, []string{tablesSQL}, scripts...))}}
}

func (b blog) script(t *testing.T, toml string) string {
	t.Helper()
	script, diagnostics, err := compiler.CaptureSQL(t.Context(), b.Pool, gw.Project(t, toml))
	if err != nil || script == "" {
		t.Fatal(err, diagnostics)
	}
	return script
}

func (b blog) connect(t *testing.T) *pgx.Conn {
	t.Helper()
	conn, err := pgx.ConnectConfig(t.Context(), b.Pool.Config().ConnConfig)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

// run runs statements on a connection, which may leave a transaction open.
func run(t *testing.T, conn *pgx.Conn, statements string) {
	t.Helper()
	if _, err := conn.Exec(t.Context(), statements); err != nil {
		t.Error(err)
	}
}

// send sends the statements of a script one by one, outside a transaction.
func send(ctx context.Context, conn *pgx.Conn, script string) error {
	for _, st := range (sqlscript.Script{SQL: script}).Statements() {
		if err := st.Run(ctx, conn.PgConn()); err != nil {
			return err
		}
	}
	return nil
}

func (b blog) psql(t *testing.T, script string, flags ...string) {
	t.Helper()
	path := b.Value(t, "SELECT setting FROM pg_config WHERE name = 'BINDIR'") + "/psql"
	cmd := exec.CommandContext(t.Context(), path, append(flags, "-Xq", "-v", "ON_ERROR_STOP=1", "-f", "-", b.Pool.Config().ConnString())...)
	cmd.Stdin = strings.NewReader(script)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %.2000s", err, output)
	}
}

// These write the rows of the user %[1]d. Writers of different users never wait for each other.
const (
	writeUser  = "UPDATE tb_user SET name = name + 1, nickname = nickname + 1 WHERE id = %[1]d;"
	writePost  = "UPDATE tb_post SET title = title + 1 WHERE id = 9 + %[1]d;"
	writeScore = "UPDATE tb_score SET points = points + 1 WHERE id = 9 + %[1]d;"
	pause      = "SELECT pg_sleep(0.01);"
	readPost   = "SELECT FROM v_post WHERE id = 9 + %[1]d;"

	forwards  = writeUser + pause + writePost + writeScore + readPost
	backwards = writeScore + writePost + pause + writeUser + readPost
)

// write runs each transaction again and again, with no gap, until stop is called. Any failure fails the test.
func (b blog) write(t *testing.T, transactions ...string) (stop func()) {
	t.Helper()
	var running, started sync.WaitGroup
	var stopped atomic.Bool
	for i, transaction := range transactions {
		conn := b.connect(t)
		started.Add(1)
		running.Go(func() {
			once := sync.OnceFunc(started.Done)
			for !stopped.Load() {
				if _, err := conn.Exec(context.Background(), fmt.Sprintf(transaction, i+1)); err != nil {
					t.Errorf("a writer failed: %v", err)
				}
				once()
			}
		})
	}
	started.Wait()
	stop = func() {
		stopped.Store(true)
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// expectComplete checks that nothing is left to install, that the projections and the stored states equal their views, and that the
// last event of each post has its present values.
func (b blog) expectComplete(t *testing.T) {
	t.Helper()
	gw.Lacks(t, gw.Compile(t, b.Pool, gw.Project(t, fullTOML)).Diagnostics, "FQ701", "FQ702", "FQ708", "FQ711")
	b.ExpectValue(t, "SELECT count(*) FROM fraiseql_capture.projection_status() WHERE filled AND fault IS NULL", "2")
	b.ExpectValue(t, "SELECT count(*) FROM ((TABLE v_post EXCEPT TABLE tv_post) UNION ALL (TABLE tv_post EXCEPT TABLE v_post)) t", "0")
	b.ExpectValue(t, "SELECT count(*) FROM (TABLE v_user EXCEPT TABLE tv_user) t", "0")
	b.ExpectValue(t, "SELECT count(*) FROM v_post p JOIN fraiseql_events.entities e ON e.id = p.id::text AND state = to_jsonb(p)", "250")
	b.ExpectValue(t, `SELECT concat(bool_and(args ->> 'operation' = 'UPDATED'), bool_and((args ->> 'data')::jsonb = to_jsonb(p)))
		FROM (SELECT DISTINCT ON (args ->> 'key') args FROM fraiseql_events.river_job ORDER BY args ->> 'key', id DESC) j
		JOIN v_post p ON args ->> 'key' = 'Post:' || p.id`, "tt")
	b.ExpectValue(t, "SELECT count(*) FROM fraiseql_events.river_job WHERE args ->> 'operation' <> 'UPDATED'", "0")
}
