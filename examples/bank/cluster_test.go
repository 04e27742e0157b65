package bank_test

import (
	"bufio"
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A cluster is two gateway processes, which reach a PostgreSQL of their own through a proxy, and send events to a receiver.
type cluster struct {
	db       pgtest.Server
	proxy    *proxy
	gateways [2]*gateway
	receiver *receiver
}

func newCluster(t *testing.T) *cluster {
	t.Helper()
	scripts, err := sqlscript.Read(".", []string{"db", "testdata/faults.sql"})
	check(t, err)
	// With the WAL writer delayed, a crash loses any recent commit that did not wait for the WAL to be flushed.
	texts := []string{"ALTER SYSTEM SET wal_writer_delay = '10s'", "SELECT pg_reload_conf()", sql.MutationResponse(), sql.Idempotency(), sql.Audit()}
	for _, s := range scripts {
		texts = append(texts, s.SQL)
	}
	c := &cluster{db: pgtest.Own(t, texts...), proxy: newProxy(t), receiver: newReceiver(t)}

	const project = "testdata/fraiseql.toml"
	// Commits are pipelined only when there is no replica, so the two gateways commit in different ways.
	const settings = `database = { replicas = ["${REPLICA_URL:-}"], pipeline_commits = true }
		delivery = { timeout = "5s" }`
	pool, artifact := pgtest.Open(t, c.db.URL()), filepath.Join(t.TempDir(), "schema.compiled.json")
	gw.Capture(t, pool, project)
	check(t, os.WriteFile(artifact, gw.Compile(t, pool, project).Artifact, 0o600))
	pool.Close()
	check(t, os.WriteFile(filepath.Join(filepath.Dir(artifact), "fraiseql.toml"), []byte(settings), 0o600))

	url := c.proxy.forwardTo(t, c.db.URL()) + "&pool_max_conns=4&application_name="
	c.gateways = [2]*gateway{
		{name: "gateway_a", artifact: artifact, env: []string{"DATABASE_URL=" + url + "gateway_a", "REPLICA_URL="}},
		// With a replica, even one that is the primary itself, a commit also reads its WAL position.
		{name: "gateway_b", artifact: artifact, env: []string{"DATABASE_URL=" + url + "gateway_b", "REPLICA_URL=" + url + "gateway_b"}},
	}
	command := gw.BuildCommand(t)
	for _, g := range c.gateways {
		g.command, g.env = command, append(g.env, "HOOK_URL="+c.receiver.url, "HOOK_SECRET="+hookSecret)
		t.Cleanup(func() { g.kill(t) })
		g.start(t)
	}
	return c
}

// connect opens a connection that bypasses the proxy. The caller closes it.
func (c *cluster) connect(t *testing.T) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), c.db.URL())
	check(t, err)
	return conn
}

// exec runs each script in a transaction of its own, and returns how many rows the last statement had.
func (c *cluster) exec(t *testing.T, scripts ...string) (rows int64) {
	t.Helper()
	conn := c.connect(t)
	defer conn.Close(context.Background())
	for _, script := range scripts {
		tag, err := conn.Exec(t.Context(), script)
		check(t, err)
		rows = tag.RowsAffected()
	}
	return rows
}

func (c *cluster) restart(t *testing.T, how devdb.Shutdown) {
	t.Helper()
	recovered := c.recovers(t, func() {
		c.proxy.target.Store(nil)
		check(t, c.db.Restart(t.Context(), how))
		c.proxy.forwardTo(t, c.db.URL())
	})
	if recovered != (how == devdb.Immediate) {
		t.Errorf("after signal %d, recovery from the log is %v", how, recovered)
	}
}

// recovers calls stop, and reports whether PostgreSQL went through crash recovery, which empties unlogged tables.
func (c *cluster) recovers(t *testing.T, stop func()) bool {
	t.Helper()
	c.exec(t, "INSERT INTO witness DEFAULT VALUES")
	stop()
	return c.exec(t, "DELETE FROM witness") == 0
}

type gateway struct {
	name, command, artifact string
	env                     []string

	url       atomic.Pointer[string] // nil while the gateway is down
	positions atomic.Int64           // the number of responses that had a WAL position
	cmd       *exec.Cmd
	watchdog  *exec.Cmd // kills the gateway if the test's process dies first
	log       bytes.Buffer
}

var (
	serving = regexp.MustCompile(`^Serving .* at (http://\S+)`)
	// The gateway must retry a stale plan instead of logging it, and must never find a replaced view missing.
	mustNotBeLogged = regexp.MustCompile(`.*(panic|DATA RACE|SQLSTATE (0A000|26000|42...)).*`)
)

func (g *gateway) start(t *testing.T) {
	t.Helper()
	cmd := exec.Command(g.command, "run", g.artifact, "--port", "0")
	cmd.Env, cmd.Stderr = append(os.Environ(), g.env...), &g.log
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	g.cmd = cmd
	g.watchdog = exec.Command("sh", "-c", `read -r line; kill -9 "$0"`, strconv.Itoa(cmd.Process.Pid))
	_, err = g.watchdog.StdinPipe()
	check(t, err)
	check(t, g.watchdog.Start())
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if match := serving.FindStringSubmatch(lines.Text()); match != nil {
			g.url.Store(&match[1])
			return
		}
	}
	t.Fatalf("%s did not start", g.name)
}

// kill sends SIGKILL, and then fails the test if the gateway had already exited or had logged a forbidden error.
func (g *gateway) kill(t *testing.T) {
	t.Helper()
	if g.cmd == nil {
		return
	}
	g.url.Store(nil)
	_ = g.watchdog.Process.Kill()
	_ = g.watchdog.Wait()
	_ = g.cmd.Process.Kill()
	_ = g.cmd.Wait()
	if g.cmd.ProcessState.Exited() {
		t.Errorf("%s had ended by itself:\n%s", g.name, g.log.Bytes()[max(0, g.log.Len()-4000):])
	} else if line := mustNotBeLogged.Find(g.log.Bytes()); line != nil {
		t.Errorf("%s logged: %s", g.name, line)
	}
	g.cmd = nil
	g.log.Reset()
}
