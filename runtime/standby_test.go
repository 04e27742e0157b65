package runtime_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestNoSuccessIsReportedUntilASynchronousStandbyHasConfirmed(t *testing.T) {
	t.Parallel()
	primary := pgtest.Own(t, sql.MutationResponse(), sql.Idempotency(), tillSQL,
		`ALTER ROLE CURRENT_USER SET synchronous_commit = on; ALTER ROLE CURRENT_USER SET client_min_messages = error`)
	admin := &gw.Gateway{Pool: pgtest.Open(t, primary.URL())}
	config, notices := admin.Pool.Config(), new(atomic.Int32)
	config.ConnConfig.OnNotice = func(*pgconn.PgConn, *pgconn.Notice) { notices.Add(1) }
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	serve := func(timeout string) *gw.Gateway {
		const toml = `mutations.pay = { returns = "Boolean", args = { amount = "Int!" } }` + "\nlimits.statement_timeout = "
		return gw.Serve(t, gw.Compile(t, pool, gw.Project(t, toml+timeout)), pool)
	}
	hasty, patient := serve(`"1s"`), serve(`"1m"`)
	until := func(condition string) {
		for deadline := time.Now().Add(time.Minute); admin.Value(t, condition) != "true"; time.Sleep(10 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("never true: %s", condition)
			}
		}
	}
	requireStandby := func(name string) {
		admin.Exec(t, `ALTER SYSTEM SET synchronous_standby_names = '`+name+`'`)
		admin.Exec(t, `SELECT pg_reload_conf()`)
		until(`current_setting('synchronous_standby_names') = '` + name + `'`)
		admin.Exec(t, `CHECKPOINT`) // it is the checkpointer that has commits start or stop waiting
	}
	const cancelWait = `SELECT bool_or(pg_cancel_backend(pid)) FROM pg_stat_activity WHERE wait_event = 'SyncRep'`
	body := gw.Body(`mutation { pay(amount: 1) }`)
	canceled := func(g *gw.Gateway, headers ...string) gw.Reply {
		reply := make(chan gw.Reply, 1)
		go func() { reply <- g.Send(t, body, headers...) }()
		until(cancelWait)
		return <-reply
	}

	requireStandby("away")
	gw.Error(t, canceled(patient).Result, "OUTCOME_UNKNOWN", "")
	gw.Error(t, canceled(patient.With(t, runtime.Options{PipelineCommits: true})).Result, "OUTCOME_UNKNOWN", "")
	for range 2 {
		gw.Error(t, canceled(patient, "Idempotency-Key", "k").Result, "OUTCOME_UNKNOWN", "")
	}
	if notices.Load() != 4 {
		t.Errorf("the pool's own handler got %d notices", notices.Load())
	}
	gw.Error(t, hasty.Send(t, body, "Idempotency-Key", "k").Result, "OUTCOME_UNKNOWN", "")

	requireStandby("")
	gw.Data(t, patient.Send(t, body, "Idempotency-Key", "k").Result, `{"pay": true}`)
	paid(t, admin, "1 1 1")
}
