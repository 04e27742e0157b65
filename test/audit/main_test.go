// Package audit_test checks the audit log, and that secrets stay out of all that a server reports.
package audit_test

import (
	"context"
	"net"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var signingKey = strings.Repeat("k", 32)

func TestMain(m *testing.M) {
	_ = os.Setenv("AUDIT_TEST_KEY", signingKey)
	os.Exit(gw.Main(m))
}

var access = sql.ServerAccess{Servers: []string{"audit_server"}, Audit: true}

const auditOn = "[audit]\nenabled = true\nclaims = [\"tenant\"]\nsettings = [\"App.Region\"]\n"

// A club is a database with the project in testdata, and a server that connects as a role with no privileges of its own.
type club struct {
	*gw.Gateway
	owner *gw.Gateway // has only a pool, as the owner of everything
}

func projectFile(t testing.TB, audit string) string {
	return gw.Project(t, audit+gw.ReadFile(t, "testdata/fraiseql.toml"))
}

// newDatabase returns the pools of the owner and of the server.
func newDatabase(t testing.TB, scripts ...string) (owner, server *pgxpool.Pool) {
	t.Helper()
	url := pgtest.Copy(t, []string{sql.MutationResponse(), gw.ReadFile(t, "testdata/db.sql"), sql.Audit() + access.SQL()}, scripts...)
	return pgtest.Open(t, url), pgtest.OpenAs(t, url, "audit_server", "test")
}

var (
	compileOnce sync.Once
	compiled    *compiler.Result
)

// newClub serves the project with auditOn.
func newClub(t testing.TB, opts runtime.Options, scripts ...string) *club {
	t.Helper()
	owner, server := newDatabase(t, scripts...)
	compileOnce.Do(func() {
		_, plain := newDatabase(t)
		compiled = gw.Compile(t, plain, projectFile(t, auditOn))
	})
	if compiled == nil {
		t.Fatal("the project does not compile")
	}
	c := &club{&gw.Gateway{Pool: server, Result: compiled}, &gw.Gateway{Pool: owner}}
	return c.with(t, opts)
}

func (c *club) with(t testing.TB, opts runtime.Options) *club {
	t.Helper()
	g := c.With(t, opts)
	g.LogOnFailure(t)
	return &club{g, c.owner}
}

// recompiled serves the same database with other settings of [audit].
func (c *club) recompiled(t testing.TB, audit string, opts runtime.Options) *club {
	t.Helper()
	return (&club{&gw.Gateway{Pool: c.Pool, Result: gw.Compile(t, c.Pool, projectFile(t, audit))}, c.owner}).with(t, opts)
}

// reconnected serves the same database through a pool that change has configured.
func (c *club) reconnected(t testing.TB, opts runtime.Options, change func(*pgxpool.Config)) *club {
	t.Helper()
	cfg := c.Pool.Config()
	cfg.ShouldPing = func(context.Context, pgxpool.ShouldPingParams) bool { return false }
	change(cfg)
	return (&club{&gw.Gateway{Pool: pgtest.OpenConfig(t, cfg), Result: c.Result}, c.owner}).with(t, opts)
}

// intercepted serves the same database through connections whose writes go through write.
func (c *club) intercepted(t testing.TB, opts runtime.Options, write func(net.Conn, []byte) (int, error)) *club {
	t.Helper()
	return c.reconnected(t, opts, func(cfg *pgxpool.Config) {
		dial := cfg.ConnConfig.DialFunc
		cfg.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dial(ctx, network, address)
			return interceptedConn{conn, write}, err
		}
	})
}

type interceptedConn struct {
	net.Conn
	write func(net.Conn, []byte) (int, error)
}

func (c interceptedConn) Write(p []byte) (int, error) { return c.write(c.Conn, p) }

func annsToken() string {
	claims := jwt.MapClaims{"sub": "ann", "role": "audit_user", "tenant": "north", "email": "private", "exp": time.Now().Add(time.Hour).Unix()}
	signed, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(signingKey))
	return signed
}

var asAnn = []string{"Authorization", "Bearer " + annsToken()}

func caller(subject string) *runtime.Caller {
	return &runtime.Caller{Role: "audit_user", Claims: map[string]any{"sub": subject}}
}

// do sends a document as ann.
func (c *club) do(t testing.TB, query string, variables ...string) gjson.Result {
	t.Helper()
	return c.Send(t, gw.Body(query, variables...), asAnn...).Result
}

// save returns a root field that inserts a note, and then returns a status.
func save(id, status string) string {
	return `save(id: ` + id + `, status: "` + status + `") { __typename ... on MutationError { code } }`
}

// expect waits for as many records as want has, checks some of their columns, and empties the log. The records are sorted as text.
func (c *club) expect(t testing.TB, columns string, want ...string) {
	t.Helper()
	gw.Eventually(t, func() bool {
		return gjson.Parse(c.owner.Value(t, "SELECT count(*) FROM fraiseql_audit.log")).Int() >= int64(len(want))
	}, true)
	c.owner.ExpectValue(t, `SELECT coalesce(string_agg(line, E'\n' ORDER BY line COLLATE "C"), '') FROM fraiseql_audit.log, concat_ws(' ', `+columns+`) line`,
		strings.Join(want, "\n"))
	c.owner.Exec(t, "DELETE FROM fraiseql_audit.log")
}

// expectInAll is expect once the server has written everything.
func (c *club) expectInAll(t testing.TB, columns string, want ...string) {
	t.Helper()
	c.Handler.Close()
	c.expect(t, columns, want...)
}

func (c *club) expectNotes(t testing.TB, ids string) {
	t.Helper()
	c.owner.ExpectValue(t, "ARRAY(SELECT id FROM tb_note ORDER BY id)", ids)
}
