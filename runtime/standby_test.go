package runtime_test

import (
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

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
	pool := pgtest.OpenConfig(t, config)
	serve := func(timeout string) *gw.Gateway {
		const toml = `mutations.pay = { returns = "Boolean", args = { amount = "Int!" } }` + "\nlimits.statement_timeout = "
		return gw.Serve(t, gw.Compile(t, pool, gw.Project(t, toml+timeout)), pool)
	}
	shortTimeout, longTimeout := serve(`"1s"`), serve(`"1m"`)
	requireStandby := func(name string) {
		admin.Exec(t, `ALTER SYSTEM SET synchronous_standby_names = '`+name+`'`)
		admin.Exec(t, `SELECT pg_reload_conf()`)
		admin.Await(t, `current_setting('synchronous_standby_names') = '`+name+`'`)
		admin.Exec(t, `CHECKPOINT`) // It is the checkpointer that makes commits start or stop waiting.
	}
	const cancelWait = `SELECT bool_or(pg_cancel_backend(pid)) FROM pg_stat_activity WHERE wait_event = 'SyncRep'`
	body := gw.Body(`mutation { pay(amount: 1) }`)
	canceled := func(g *gw.Gateway, headers ...string) gw.Reply {
		reply := make(chan gw.Reply, 1)
		go func() { reply <- g.Send(t, body, headers...) }()
		admin.Await(t, cancelWait)
		return <-reply
	}

	requireStandby("away")
	gw.Error(t, canceled(longTimeout).Result, "OUTCOME_UNKNOWN", "")
	gw.Error(t, canceled(longTimeout.With(t, runtime.Options{PipelineCommits: true})).Result, "OUTCOME_UNKNOWN", "")
	for range 2 {
		gw.Error(t, canceled(longTimeout, "Idempotency-Key", "k").Result, "OUTCOME_UNKNOWN", "")
	}
	if notices.Load() != 4 {
		t.Errorf("the pool's own handler got %d notices", notices.Load())
	}
	gw.Error(t, shortTimeout.Send(t, body, "Idempotency-Key", "k").Result, "OUTCOME_UNKNOWN", "")

	requireStandby("")
	gw.Data(t, longTimeout.Send(t, body, "Idempotency-Key", "k").Result, `{"pay": true}`)
	expectPayments(t, admin, "1 1 1")
}
