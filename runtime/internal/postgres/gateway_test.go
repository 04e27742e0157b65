package postgres_test

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"
	"go.opentelemetry.io/otel/codes"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

// In notesSQL, each title starts with its tenant's name. fn_add runs the SQL in p_then after its write, and app.ask
// runs any SQL from a query.
const notesSQL = `
CREATE ROLE @user;
CREATE ROLE @login LOGIN NOINHERIT PASSWORD 'secret' IN ROLE @user;
CREATE SCHEMA app;
CREATE TABLE app.tb_note (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, title text UNIQUE DEFERRABLE INITIALLY DEFERRED,
  tenant text NOT NULL DEFAULT current_setting('app.tenant'));
ALTER TABLE app.tb_note ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON app.tb_note USING (tenant = current_setting('app.tenant', true));
INSERT INTO app.tb_note (title, tenant) VALUES ('ada', 'ada'), ('bob', 'bob');
CREATE VIEW app.v_note AS SELECT id, title FROM app.tb_note;
DO $$ BEGIN
  ALTER VIEW app.v_note SET (security_invoker);
EXCEPTION WHEN invalid_parameter_value THEN -- PostgreSQL 14 lacks that
  CREATE OR REPLACE VIEW app.v_note AS SELECT id, title FROM app.tb_note
    WHERE tenant = current_setting('app.tenant', true) OR NOT row_security_active('app.tb_note');
END $$;
CREATE SEQUENCE app.calls;
CREATE FUNCTION app.fn_add(p_title text, p_then text DEFAULT 'SELECT', p_status text DEFAULT 'created') RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE r mutation_response;
BEGIN
  PERFORM nextval('app.calls');
  INSERT INTO app.tb_note (title) VALUES (p_title) RETURNING id INTO r.entity_id;
  EXECUTE p_then;
  r.status := p_status;
  RETURN r;
END $$;
CREATE FUNCTION app.ask(p_sql text) RETURNS text LANGUAGE plpgsql STABLE AS $$ DECLARE r text; BEGIN EXECUTE p_sql INTO r; RETURN r; END $$;
CREATE VIEW app.v_server AS SELECT 1 AS id, pg_is_in_recovery() AS replica;
GRANT USAGE ON SCHEMA app TO @user;
GRANT ALL ON app.tb_note, app.v_note, app.v_server, app.calls TO @user`

const notesTOML = `
types.Note = { sql_source = "app.v_note", fields = { id = "ID!", title = "String" } }
types.Server = { sql_source = "app.v_server", fields = { id = "ID!", replica = "Boolean!" } }
queries.ask = { sql_source = "app.ask", returns = "String", args.sql = "String!" }
mutations.add = { sql_source = "app.fn_add", returns = "Note", cascade = "auto", args = { title = "String!", then = "String", status = "String" } }
mutations.plain = { sql_source = "app.fn_add", returns = "Note", args = { title = "String!", then = "String", status = "String" } }
`

const (
	added  = `{... on AddSuccess {note {title} cascade {updated {entity {... on Note {title}}}}} ... on MutationError {code}}`
	status = `{... on MutationResponse {status} ... on MutationError {code httpStatus}}`
)

// A project is a gateway that connects as the superuser. login is the URL of a role whose only privilege is to switch
// to user.
type project struct {
	*gw.Gateway
	file, user, login string
}

func scripts() (prefix string, all []string) {
	prefix = "r" + strings.ToLower(rand.Text()[:8]) + "_"
	return prefix, []string{sql.MutationResponse(), strings.ReplaceAll(notesSQL, "@", prefix)}
}

func newProject(t *testing.T) *project {
	t.Helper()
	prefix, all := scripts()
	return serve(t, prefix, pgtest.Pool(t, all...))
}

func serve(t *testing.T, prefix string, pool *pgxpool.Pool) *project {
	t.Helper()
	file := gw.Project(t, notesTOML)
	gw.Capture(t, pool, file)
	u, _ := url.Parse(pool.Config().ConnString())
	u.User = url.UserPassword(prefix+"login", "secret")
	return &project{gw.Serve(t, gw.Compile(t, pool, file), pool), file, prefix + "user", u.String()}
}

func (p *project) as(tenant, query string) runtime.Request {
	return runtime.Request{Query: query, Caller: &runtime.Caller{Role: p.user, Settings: map[string]string{"app.tenant": tenant}}}
}

func execute(ctx context.Context, g *gw.Gateway, req runtime.Request) gjson.Result {
	text, _ := json.Marshal(g.Handler.Execute(ctx, req))
	return gjson.ParseBytes(text)
}

func await(t *testing.T, g *gw.Gateway, query string) {
	t.Helper()
	postgres.Await(t, query, func() bool { return g.Value(t, query) == "true" })
}

const sleepers = `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'`

func TestEveryWayToConnect(t *testing.T) {
	t.Parallel()
	for name, way := range map[string]struct{ pgbouncer, mode string }{
		"direct":                        {"", "cache_statement"},
		"PgBouncer":                     {"; as it comes", "exec"},
		"PgBouncer with cache_describe": {"; as it comes", "cache_describe"},
		"PgBouncer that prepares":       {"max_prepared_statements = 200", "cache_statement"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if strings.HasPrefix(way.pgbouncer, "max_prepared") && !pgtest.PgBouncerPrepares(t) {
				t.Skip("this PgBouncer is older than max_prepared_statements")
			}
			p := newProject(t)
			connect := func(direct string) *pgxpool.Pool {
				if way.pgbouncer == "" {
					return pgtest.Open(t, direct+"&pool_max_conns=2")
				}
				return pgtest.Open(t, pgtest.PgBouncer(t, direct, "default_pool_size = 2", way.pgbouncer)+"&pool_max_conns=6&default_query_exec_mode="+way.mode)
			}
			owner := connect(p.Pool.Config().ConnString())
			gw.Capture(t, owner, p.file)
			if compiled := gw.Compile(t, owner, p.file); string(compiled.Artifact) != string(p.Artifact) {
				t.Error("the compiler gives another artifact")
			}
			plain, g := gw.Serve(t, p.Result, owner), gw.Serve(t, p.Result, connect(p.login))

			t.Run("no role", func(t *testing.T) {
				plain.Exec(t, `ALTER TABLE app.tb_note ALTER tenant SET DEFAULT coalesce(current_setting('app.tenant', true), '')`)
				var all sync.WaitGroup
				for i := range 6 {
					all.Go(func() {
						title := fmt.Sprint("plain", i)
						gw.Data(t, plain.Do(t, `{note(id: 1) {title}}`), `{"note": {"title": "ada"}}`)
						gw.Data(t, plain.Do(t, `{note(id: 2) {title} ask(sql: "SELECT 1")}`), `{"note": {"title": "bob"}, "ask": "1"}`)
						gw.Equal(t, plain.Do(t, `mutation {add(title: "`+title+`") `+added+`}`), "data.add.cascade.updated.#.entity.title", `["`+title+`"]`)
					})
				}
				all.Wait()
			})
			t.Run("cancellation", func(t *testing.T) {
				for _, query := range []string{`{ask(sql: "SELECT pg_sleep(60)")}`, `mutation {add(title: "ada gone", then: "SELECT pg_sleep(60)") {__typename}}`} {
					ctx, cancel := context.WithCancel(t.Context())
					var request sync.WaitGroup
					request.Go(func() { execute(ctx, g, p.as("ada", query)) })
					await(t, p.Gateway, "("+sleepers+") = 1")
					cancel()
					request.Wait()
					await(t, p.Gateway, "("+sleepers+") = 0")
				}
				gw.Data(t, execute(t.Context(), g, p.as("ada", `{notes {title}}`)), `{"notes": [{"title": "ada"}]}`)
			})
			t.Run("tenants", func(t *testing.T) { tenantsStayApart(t, p, g) })
		})
	}
}

func tenantsStayApart(t *testing.T, p *project, g *gw.Gateway) {
	var all sync.WaitGroup
	for worker := range 8 {
		all.Go(func() {
			own, other := []string{"ada", "bob"}[worker%2], []string{"bob", "ada"}[worker%2]
			do := func(query string) gjson.Result {
				res := execute(t.Context(), g, p.as(own, query))
				if strings.Contains(res.Raw, other) {
					t.Errorf("%s got %s", own, res.Raw)
				}
				return res
			}
			for i := range 12 {
				title := fmt.Sprint(own, worker, "-", i)
				gw.Equal(t, do(`{notes {title}}`), "data.notes.0.title", `"`+own+`"`)
				gw.Equal(t, do(`mutation {add(title: "`+title+`") `+added+`}`), "data.add.cascade.updated.#.entity.title", `["`+title+`"]`)
				gw.Equal(t, do(`mutation {add(title: "`+own+`") `+added+`}`), "data.add.code", `"CONFLICT"`)
				gw.Equal(t, do(`{ask(sql: "SELECT 1/0") notes {title}}`), "data.notes.0.title", `"`+own+`"`)
				res := do(`{notes {title} notesAggregate {aggregate {count}}}`)
				gw.Equal(t, res, "data.notesAggregate.aggregate.count", res.Get("data.notes.#").Raw)

				roleOnly := runtime.Request{Query: `{notes {title}}`, Caller: &runtime.Caller{Role: p.user}}
				gw.Equal(t, execute(t.Context(), g, roleOnly), `data.notes.#(title!%"plain*")#`, `[]`)
				gw.Error(t, g.Do(t, `{notes {title}}`), "FORBIDDEN", "permission denied")
			}
		})
	}
	all.Wait()
}

func TestAnIdentityThatCannotBeSetIsForbidden(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	req := p.as("ada", `{note(id: 1) {title} notes {title}}`)
	req.Caller.Role = "missing"
	gw.Error(t, execute(t.Context(), p.Gateway, req), "FORBIDDEN", "role or settings")
	req.Query = `mutation {plain(title: "x") ` + status + `}`
	gw.Equal(t, execute(t.Context(), p.Gateway, req), "data.plain.code", `"FORBIDDEN"`)
	if !strings.Contains(p.Log(), "does not exist") {
		t.Errorf("the log does not say why:\n%s", p.Log())
	}
}

func TestOperationsInTheProgramsTransaction(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	tx, err := p.Pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = tx.Rollback(context.Background()) }()
	exec := func(sql string) {
		t.Helper()
		if _, err := tx.Exec(t.Context(), sql); err != nil {
			t.Fatal(err)
		}
	}
	do := func(query string) gjson.Result {
		req := p.as("ada", query)
		req.Tx = tx
		return execute(t.Context(), p.Gateway, req)
	}
	const duplicate = `INSERT INTO app.tb_note (title, tenant) VALUES ('bob', 'twin')`
	exec(duplicate) // the program removes the duplicate before it commits

	for _, title := range []string{"one", "two"} {
		gw.Data(t, do(`mutation {add(title: "`+title+`") `+added+`}`),
			fmt.Sprintf(`{"add": {"note": {"title": %q}, "cascade": {"updated": [{"entity": {"title": %[1]q}}]}}}`, title))
		gw.Equal(t, do(`mutation {add(title: "x", status: "conflict") `+added+`}`), "data.add.code", `"CONFLICT"`)
		gw.Equal(t, do(`mutation {add(title: "x", then: "SELECT 1/0") `+added+`}`), "data.add.code", `"VALIDATION_ERROR"`)
	}
	gw.Equal(t, do(`mutation {plain(title: "three") {... on PlainSuccess {note {title}}}}`), "data.plain.note.title", `"three"`)
	gw.Equal(t, do(`mutation @transaction {a: plain(title: "x") `+status+` b: plain(title: "y", status: "failed") `+status+`}`), "data.a.code", `"ROLLED_BACK"`)

	before := p.Value(t, `SELECT last_value FROM app.calls`)
	do(`mutation {plain(title: "x", then: "DO $$ BEGIN RAISE serialization_failure; END $$") {__typename}}`)
	if calls := p.Value(t, `SELECT last_value - `+before+` FROM app.calls`); calls != "1" {
		t.Errorf("after a serialization failure the function has run %s times", calls)
	}

	res := do(`{ask(sql: "SELECT nextval('app.calls')") notes {title}}`)
	gw.Equal(t, res, "data", `{"ask": null, "notes": [{"title": "ada"}, {"title": "one"}, {"title": "two"}, {"title": "three"}]}`)
	gw.Data(t, p.Do(t, `{notes {title}}`), `{"notes": [{"title": "ada"}, {"title": "bob"}]}`)

	exec(duplicate + `; DELETE FROM app.tb_note WHERE tenant = 'twin'`) // still deferred, and as the program's role
	if err := tx.Commit(t.Context()); err != nil {
		t.Fatal(err)
	}
	gw.Equal(t, p.Do(t, `{notes {title}}`), "data.notes.#.title", `["ada", "bob", "one", "two", "three"]`)
}

func TestAShedRequestGets503AndHasNoEffect(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	config, allowRelease := p.Pool.Config(), make(chan struct{})
	config.MaxConns, config.ConnConfig.RuntimeParams["app.tenant"] = 1, "ada"
	var held atomic.Bool // set once the first request, rather than a catalog check, has the connection
	config.AfterRelease = func(*pgx.Conn) bool {
		if !held.Load() {
			return true
		}
		select {
		case <-allowRelease:
		case <-t.Context().Done():
		}
		return true
	}
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	g := gw.Serve(t, p.Result, pool).With(t, runtime.Options{MaxWaiting: 1})
	lock, err := p.Pool.Begin(t.Context())
	if err == nil {
		_, err = lock.Exec(t.Context(), `SELECT pg_advisory_xact_lock(1)`)
	}
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = lock.Rollback(context.Background()) }()

	// One request holds the connection. Of the next two, one waits and one is shed.
	var holder sync.WaitGroup
	holder.Go(func() {
		// Its second field also finds the queue full, but by then the first field has committed.
		res := g.Send(t, gw.Body(`mutation {a: plain(title: "a", then: "SELECT pg_advisory_xact_lock(1)") `+status+` z: plain(title: "z") `+status+`}`))
		gw.Data(t, res.Result, `{"a": {"status": "created"}, "z": {"status": "failed:error", "code": "INTERNAL_ERROR", "httpStatus": 503}}`)
	})
	await(t, p.Gateway, `SELECT count(*) = 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`)
	held.Store(true)
	replies := make(chan gw.Reply)
	for i := range 2 {
		go func() {
			replies <- g.Send(t, gw.Body(fmt.Sprintf(`mutation {b: plain(title: "b%d") %[2]s c: plain(title: "c%[1]d") %[2]s}`, i, status)))
		}()
	}
	if shed := <-replies; shed.Status != http.StatusServiceUnavailable || shed.Header.Get("Retry-After") == "" {
		t.Errorf("got %d %v %s", shed.Status, shed.Header, shed.Raw)
	}
	if shed := g.Send(t, gw.Body(`{notes {id}}`)); shed.Status != http.StatusServiceUnavailable {
		t.Errorf("got %d %s", shed.Status, shed.Raw)
	}
	_ = lock.Rollback(t.Context())
	holder.Wait()
	close(allowRelease)
	gw.Data(t, (<-replies).Result, `{"b": {"status": "created"}, "c": {"status": "created"}}`)
	if got := p.Value(t, `SELECT count(*) FROM app.tb_note`); got != "5" {
		t.Errorf("there are %s notes", got)
	}
}

func TestReadYourWrites(t *testing.T) {
	t.Parallel()
	prefix, all := scripts()
	first, second := pgtest.Replicated(t, all...)
	p := serve(t, prefix, pgtest.Open(t, first.URL()+"&app.tenant=ada"))
	replica := &gw.Gateway{Pool: pgtest.Open(t, second.URL())}
	g := p.With(t, runtime.Options{Replicas: []*pgxpool.Pool{replica.Pool}})
	const header, read = "Fraiseql-Read-After", `{server(id: 1) {replica} notesAggregate {aggregate {count}}}`
	expect := func(res gjson.Result, onReplica bool, count int) {
		t.Helper()
		gw.Equal(t, res, "", fmt.Sprintf(`{"data": {"server": {"replica": %v}, "notesAggregate": {"aggregate": {"count": %d}}}}`, onReplica, count))
	}

	replica.Exec(t, `SELECT pg_wal_replay_pause()`)
	await(t, replica, `pg_get_wal_replay_pause_state() = 'paused'`)
	token := g.Send(t, gw.Body(`mutation {plain(title: "new") {__typename}}`)).Header.Get(header)
	expect(g.Do(t, read), true, 2)
	expect(g.Send(t, gw.Body(read), header, token).Result, false, 3)
	gw.Data(t, g.Send(t, gw.Body(`{note(id: 3) {title}}`), header, token).Result, `{"note": {"title": "new"}}`)
	gw.Error(t, g.Send(t, gw.Body(read), header, "yesterday").Result, "BAD_REQUEST", "malformed")
	if failed := g.Send(t, gw.Body(`mutation {plain(title: "new") {__typename}}`)); failed.Header.Get(header) != "" {
		t.Errorf("a mutation that failed has a position: %s", failed.Raw)
	}

	replica.Exec(t, `SELECT pg_wal_replay_resume()`)
	await(t, replica, `pg_last_wal_replay_lsn() >= '`+token+`'`)
	expect(g.Send(t, gw.Body(read), header, token).Result, true, 3)
	req := p.as("bob", read)
	req.ReadAfter = token
	expect(execute(t.Context(), g, req), true, 1)

	// Each of these interrupts a query on the replica after it has returned some rows.
	for _, interrupt := range []func(){
		func() { p.Exec(t, `BEGIN; LOCK app.tb_note; COMMIT`) }, // replaying the lock conflicts with the query
		func() { _ = second.Close() },
	} {
		var request sync.WaitGroup
		request.Go(func() {
			gw.Data(t, g.Do(t, `{note(id: 1) {title} ask(sql: "SELECT pg_is_in_recovery() FROM pg_sleep(60 * pg_is_in_recovery()::int)")}`),
				`{"note": {"title": "ada"}, "ask": "false"}`)
		})
		await(t, replica, "("+sleepers+") = 1")
		interrupt()
		request.Wait()
	}
	for range 5 {
		expect(g.Do(t, read), false, 3)
	}
}

func TestExplainRunsNoFunctionTwice(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	explain := func(query string) gjson.Result {
		req := p.as("ada", query)
		req.Explain = true
		return execute(t.Context(), p.Gateway, req)
	}
	res := explain(`{note(id: 1) {title} ask(sql: "SELECT 1")}`)
	gw.Equal(t, res, "data", `{"note": {"title": "ada"}, "ask": "1"}`)
	gw.Equal(t, res, `extensions.explain.#(plan%"*app.tenant*")#|#(plan%"*actual time*")#|#(sql%"*v_note*")#|#`, "1") // with the role's policy
	gw.Equal(t, res, `extensions.explain.#(sql%"*ask*")#|#(plan%"*cost*")#|#(plan!%"*actual*")#|#`, "1")

	res = explain(`mutation {add(title: "once") ` + added + `}`)
	gw.Equal(t, res, "data.add.cascade.updated.#.entity.title", `["once"]`)
	gw.Equal(t, res, `extensions.explain.#(sql%"*fn_add*")#|#(plan%"*cost*")#|#`, "1")
	if calls := p.Value(t, `SELECT last_value FROM app.calls`); calls != "1" {
		t.Errorf("the function has run %s times", calls)
	}

	p.Exec(t, `REVOKE ALL ON app.v_note FROM `+p.user)
	res = explain(`{notes {title}}`)
	gw.Error(t, res, "FORBIDDEN", "")
	gw.Equal(t, res, `extensions.explain.#(sql%"*v_note*")#.plan`, `[""]`)
}

func TestEachRoundTripHasASpanWithoutValues(t *testing.T) {
	t.Parallel()
	p, spans := newProject(t), tracetest.NewSpanRecorder()
	ctx, root := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans)).Tracer("").Start(t.Context(), "request")
	execute(ctx, p.Gateway, runtime.Request{Query: `{notes(where: {title: {_eq: "SECRET"}}) {id}}`})
	execute(ctx, p.Gateway, p.as("SECRET", `mutation {add(title: "SECRET") {__typename}}`))
	execute(ctx, p.Gateway, p.as("SECRET", `{ask(sql: "SELECT 'SECRET'::int")}`))

	want := []string{"v_note", "fn_add", "COMMIT", "22P02", "ROLLBACK"}
	if len(spans.Ended()) != len(want) || len(spans.Started()) != 1+len(want) {
		t.Fatalf("%d spans started, and %d ended", len(spans.Started()), len(spans.Ended()))
	}
	for i, span := range spans.Ended() {
		var said strings.Builder
		for _, a := range span.Attributes() {
			fmt.Fprintln(&said, a.Key, a.Value.AsInterface())
		}
		fmt.Fprintln(&said, span.Name(), span.Status(), span.Events())
		if !strings.Contains(said.String(), want[i]) || strings.Contains(said.String(), "SECRET") || (span.Status().Code == codes.Error) != (i == 3) ||
			span.SpanKind() != trace.SpanKindClient || span.Parent().SpanID() != root.SpanContext().SpanID() {
			t.Errorf("span %d, which should have %s:\n%s", i, want[i], &said)
		}
	}
}
