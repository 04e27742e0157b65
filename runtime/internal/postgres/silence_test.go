package postgres_test

import (
	"context"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const countersSQL = `
CREATE TABLE tb_counter AS SELECT id, 0 AS n FROM generate_series(1, 20) id;
ALTER TABLE tb_counter ADD PRIMARY KEY (id);
CREATE VIEW v_counter AS SELECT id, n FROM tb_counter;
CREATE VIEW v_limit AS SELECT 1 AS id, concat_ws(' ', current_setting('statement_timeout'), current_setting('idle_in_transaction_session_timeout')) AS text;
CREATE FUNCTION fn_limits_here() RETURNS text STABLE LANGUAGE sql AS 'SELECT text FROM v_limit';
CREATE FUNCTION fn_limits_in_write() RETURNS text LANGUAGE sql AS 'SELECT text FROM v_limit';
CREATE FUNCTION fn_slow(seconds float8) RETURNS boolean STABLE LANGUAGE sql AS 'SELECT true FROM pg_sleep(seconds)';
CREATE FUNCTION fn_bump(counter int, seconds float8, bytes int) RETURNS text LANGUAGE sql AS $$
  UPDATE tb_counter SET n = n + 1 WHERE id = counter;
  SELECT repeat('x', bytes) FROM pg_sleep(seconds) $$`

const countersTOML = `
types.Counter = { sql_source = "v_counter", fields = { id = "ID!", n = "Int!" } }
types.Limit = { sql_source = "v_limit", fields = { id = "ID!", text = "String" } }
queries.limitsHere = { returns = "String" }
queries.slow = { returns = "Boolean", args = { seconds = "Float!" } }
mutations.limitsInWrite = { returns = "String" }
mutations.bump = { returns = "String", args = { counter = "Int!", seconds = "Float!", bytes = "Int!" } }
`

// A linked is a server whose link to its database can go silent.
type linked struct {
	*gw.Gateway
	*pgtest.Link
}

// serveLinked serves a compiled project through a new link to url. The name of the test is its application_name.
func serveLinked(t *testing.T, project *gw.Gateway, url string, opts runtime.Options) linked {
	link := pgtest.NewLink(t, url)
	config := pgtest.Config(t, link.URL+"&pool_max_conns=3&default_query_exec_mode=exec")
	config.ConnConfig.RuntimeParams["application_name"] = applicationName(t)
	g := (&gw.Gateway{Pool: pgtest.OpenConfig(t, config), Result: project.Result}).With(t, opts)
	t.Cleanup(link.Close)
	g.LogOnFailure(t)
	return linked{g, link}
}

func applicationName(t *testing.T) string { return t.Name()[strings.Index(t.Name(), "/")+1:] }

// sleeping is the condition that one of the test's statements is in pg_sleep.
func sleeping(t *testing.T) string {
	return `EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND application_name = '` + applicationName(t) + `')`
}

// together runs subtests at the same time, however few CPUs there are. They spend their time waiting.
func together(t *testing.T, tests map[string]func(*testing.T)) {
	var running sync.WaitGroup
	for name, test := range tests {
		running.Go(func() { t.Run(name, test) })
	}
	running.Wait()
}

// fill opens all of a pool's connections.
func fill(t *testing.T, pool *pgxpool.Pool) {
	for range pool.Stat().MaxConns() {
		conn, err := pool.Acquire(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Release()
	}
}

func expectWithin(t *testing.T, limit time.Duration, what string, do func()) {
	t.Helper()
	start := time.Now()
	do()
	t.Logf("%s after %s", what, time.Since(start).Round(100*time.Millisecond))
	if time.Since(start) > limit {
		t.Errorf("that is more than %s", limit)
	}
}

func TestSilentConnectionsAreReplacedAndSlowOnesAreNot(t *testing.T) {
	t.Parallel()
	admin := gw.New(t, countersTOML, countersSQL)
	direct := admin.Pool.Config().ConnString()
	pooler := pgtest.PgBouncer(t, direct)
	const read = `{counter(id: 1) {n}}`
	served := func(t *testing.T, g linked, query string) {
		expectWithin(t, 10*time.Second, "served", func() {
			var clients sync.WaitGroup
			for range 4 {
				clients.Go(func() { gw.Eventually(t, func() string { return g.Do(t, query).Get("errors").Raw }, "") })
			}
			clients.Wait()
		})
	}
	inUse := func(url string) func(*testing.T) {
		return func(t *testing.T) {
			g := serveLinked(t, admin, url, runtime.Options{})
			fill(t, g.Pool)
			g.Do(t, read)
			g.Silence()
			served(t, g, read)
		}
	}
	slow := func(url string) func(*testing.T) {
		return func(t *testing.T) {
			g := serveLinked(t, admin, url, runtime.Options{})
			gw.Data(t, g.Do(t, `{slow(seconds: 5)}`), `{"slow": true}`)
			gw.Lacks(t, g.Log(), "replaced")
		}
	}
	together(t, map[string]func(*testing.T){
		"in_use":                  inUse(direct),
		"in_use_behind_PgBouncer": inUse(pooler),
		"slow":                    slow(direct),
		"slow_behind_PgBouncer":   slow(pooler),
		"idle": func(t *testing.T) {
			g := serveLinked(t, admin, direct, runtime.Options{})
			fill(t, g.Pool)
			g.Silence()
			time.Sleep(1100 * time.Millisecond) // the pool pings only after a second
			served(t, g, read)
		},
		"replica": func(t *testing.T) {
			link := pgtest.NewLink(t, direct)
			g := serveLinked(t, admin, direct, runtime.Options{Replicas: []*pgxpool.Pool{pgtest.Open(t, link.URL)}})
			t.Cleanup(link.Close)
			g.Do(t, read)
			link.Silence()
			expectWithin(t, 10*time.Second, "served", func() { gw.Data(t, g.Do(t, read), `{"counter": {"n": 0}}`) })
		},
		"holding_a_lock": func(t *testing.T) {
			g := serveLinked(t, admin, direct, runtime.Options{})
			g.Do(t, read)
			var first sync.WaitGroup
			first.Go(func() { g.Do(t, `mutation {bump(counter: 2, seconds: 1, bytes: 0)}`) })
			admin.Await(t, sleeping(t))
			g.Silence()
			served(t, g, `mutation {bump(counter: 2, seconds: 0, bytes: 0)}`)
			first.Wait()
			admin.ExpectValue(t, `SELECT n FROM tb_counter WHERE id = 2`, "4")
		},
	})
}

func TestPostgreSQLEndsTheWorkOfAGatewayThatIsCutOff(t *testing.T) {
	t.Parallel()
	admin := gw.New(t, `limits.statement_timeout = "1500ms"`+countersTOML, countersSQL)
	direct := admin.Pool.Config().ConnString()
	pooler := pgtest.PgBouncer(t, direct)
	// Through this link, not even a cancel request arrives.
	cutOff := func(url, query string) func(*testing.T) {
		return func(t *testing.T) {
			g := serveLinked(t, admin, url, runtime.Options{})
			var request sync.WaitGroup
			defer request.Wait()
			request.Go(func() { g.Do(t, query) })
			admin.Await(t, sleeping(t))
			g.Cut()
			expectWithin(t, 10*time.Second, "ended", func() {
				admin.Await(t, `NOT EXISTS (SELECT FROM pg_locks JOIN pg_stat_activity USING (pid) WHERE application_name = '`+applicationName(t)+`')`)
			})
		}
	}
	together(t, map[string]func(*testing.T){
		"query":                     cutOff(direct, `{slow(seconds: 60)}`),
		"running":                   cutOff(direct, `mutation {bump(counter: 1, seconds: 60, bytes: 0)}`),
		"awaiting_COMMIT":           cutOff(direct, `mutation {bump(counter: 2, seconds: 1, bytes: 0)}`),
		"sending":                   cutOff(direct, `mutation {bump(counter: 3, seconds: 0.5, bytes: 12000000)}`),
		"query_behind_PgBouncer":    cutOff(pooler, `{slow(seconds: 60)}`),
		"mutation_behind_PgBouncer": cutOff(pooler, `mutation {bump(counter: 4, seconds: 1, bytes: 0)}`),
		"slow_Go_code": func(t *testing.T) {
			// Together these take longer than a transaction may be idle, and each is within its limit.
			pauseAt := func(name string) func(context.Context, *runtime.Mutation) error {
				return func(_ context.Context, m *runtime.Mutation) error {
					if m.Name == name {
						new(pauser).Pause()
					}
					return nil
				}
			}
			g := admin.With(t, runtime.Options{AfterMutation: pauseAt("pause"), BeforeMutation: pauseAt("limitsInWrite"),
				Resolvers: runtime.Resolvers{SDL: `type Mutation { pause: Boolean! }`, Root: new(pauser)}})
			gw.Data(t, g.Do(t, `mutation @transaction {a: pause b: limitsInWrite}`), `{"a": true, "b": "1500ms 3500ms"}`)
		},
	})
}

type pauser struct{}

func (*pauser) Pause() bool {
	time.Sleep(1300 * time.Millisecond)
	return true
}

func TestTimeoutsOnlyShortenAndOnlyLastForTheTransaction(t *testing.T) {
	t.Parallel()
	admin := gw.New(t, countersTOML, countersSQL)
	direct := admin.Pool.Config().ConnString()
	for url, want := range map[string]string{
		direct:                            "30s 32s",
		direct + "&statement_timeout=1h":  "30s 32s",
		direct + "&statement_timeout=20s": "20s 32s",
		pgtest.PgBouncer(t, direct, "default_pool_size = 1") + "&default_query_exec_mode=exec": "30s 32s",
	} {
		g := gw.Serve(t, admin.Result, pgtest.Open(t, url+"&pool_max_conns=1"))
		own := g.Value(t, `SELECT text FROM v_limit`)
		for range 2 { // the first transaction finds out what the session lacks
			gw.Data(t, g.Do(t, `{limitsHere}`), `{"limitsHere": "`+want+`"}`)
			gw.Data(t, g.Do(t, `mutation {limitsInWrite}`), `{"limitsInWrite": "`+want+`"}`)
			gw.Contains(t, g.Do(t, `{limit(id: 1) {text}}`).Raw, `"text":"`+want[:4])
			g.ExpectValue(t, `SELECT text FROM v_limit`, own)
		}
	}

	tx, err := admin.Pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer tx.Rollback(t.Context()) //nolint:errcheck // the test is over
	gw.Data(t, admin.Execute(t, runtime.Request{Query: `mutation {limitsInWrite}`, Tx: tx}), `{"limitsInWrite": "0 0"}`)
	gw.Data(t, admin.Execute(t, runtime.Request{Query: `{limitsHere}`, Tx: tx}), `{"limitsHere": "0 0"}`)
}
