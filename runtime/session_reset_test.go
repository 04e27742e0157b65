package runtime_test

import (
	"context"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// In litterSQL, each view and function leaves as much state in the session as it can, and fn_session reports the state
// that is there. @ stands for a role.
const litterSQL = `
CREATE ROLE @;
CREATE FUNCTION litter_settings() RETURNS text LANGUAGE sql STABLE AS $$
  SELECT concat(set_config('app.who', 'ada', false), set_config('app.region', 'us', false), set_config('work_mem', '77MB', false),
    set_config('role', '@', false)) $$;
CREATE FUNCTION fn_litter(p_status text) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE r mutation_response;
BEGIN
  CREATE TEMP TABLE basket AS SELECT 'ada';
  PERFORM pg_advisory_lock(7);
  EXECUTE 'DECLARE held CURSOR WITH HOLD FOR SELECT 1';
  PERFORM litter_settings();
  SET SESSION AUTHORIZATION @;
  r.status := p_status;
  RETURN r;
END $$;

CREATE TABLE late (id int PRIMARY KEY);
CREATE FUNCTION litter_late() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM litter_settings(); RETURN NULL; END';
CREATE CONSTRAINT TRIGGER litter AFTER INSERT ON late INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION litter_late();
CREATE FUNCTION fn_litter_late() RETURNS void LANGUAGE sql AS 'INSERT INTO late VALUES (1) ON CONFLICT DO NOTHING';

CREATE VIEW v_messy AS SELECT 1 AS id WHERE litter_settings() <> '';
CREATE VIEW v_blunt AS SELECT 1 AS id WHERE set_config('app.who', 'ada', false) <> '';

CREATE FUNCTION fn_session() RETURNS text LANGUAGE sql STABLE AS $$
  SELECT concat_ws(' ', nullif(current_setting('app.who', true), ''), nullif(current_setting('app.region', true), ''), current_setting('work_mem'),
    current_setting('TimeZone'), nullif(current_user, 'postgres'), nullif(session_user, 'postgres'), to_regclass('basket'),
    (SELECT 'lock' FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()), (SELECT name FROM pg_cursors WHERE is_holdable)) $$;`

const litterTOML = `
[types]
Messy = { sql_source = "v_messy", fields.id = "ID!" }
Blunt = { sql_source = "v_blunt", fields.id = "ID!" }
[queries]
session.returns = "String"
litterSettings = { sql_source = "litter_settings", returns = "String" }
[mutations]
litter = { returns = "Boolean", args.status = "String!" }
litterLate.returns = "Boolean"`

func TestNothingThatAFunctionLeavesInTheSessionReachesTheNextCaller(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, want   string
		pooler       bool
		afterConnect string
		options      runtime.Options
	}{
		{name: "plain", want: "4MB Asia/Tokyo"},
		{name: "pipelined", want: "4MB Asia/Tokyo", options: runtime.Options{PipelineCommits: true}},
		{name: "PgBouncer", want: "4MB Asia/Tokyo", pooler: true},
		{name: "pipelined through PgBouncer", want: "4MB Asia/Tokyo", pooler: true, options: runtime.Options{PipelineCommits: true}},
		{name: "AfterConnect", want: "eu 5MB Asia/Tokyo", afterConnect: "SET app.region = 'eu'; SET work_mem = '5MB'"},
		{name: "AfterConnect that cannot run twice", want: "eu 4MB Asia/Tokyo", afterConnect: "SET app.region = 'eu'; PREPARE once AS SELECT"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			role := pgtest.RoleName()
			url := pgtest.Copy(t, []string{sql.MutationResponse()}, strings.ReplaceAll(litterSQL, "@", role))
			compiled := gw.Compile(t, pgtest.Open(t, url), gw.Project(t, litterTOML))
			if c.pooler {
				url = pgtest.PgBouncer(t, url, "default_pool_size = 1") + "&default_query_exec_mode=exec"
			}
			serve := func() *gw.Gateway {
				config := pgtest.Config(t, url+"&pool_max_conns=1&timezone=Asia/Tokyo")
				if c.afterConnect != "" {
					config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
						_, err := conn.Exec(ctx, c.afterConnect)
						return err
					}
				}
				pool := pgtest.OpenConfig(t, config)
				return (&gw.Gateway{Pool: pool, Result: compiled}).With(t, c.options)
			}
			servers := []*gw.Gateway{serve()}
			if c.pooler {
				servers = append(servers, serve()) // another client of the same backend
			}
			for _, step := range [][2]string{
				{`mutation { r: litter(status: "success") }`, "true"}, {`mutation { r: litter(status: "conflict") }`, "null"},
				{`mutation { r: litterLate }`, "true"}, {`{ r: litterSettings }`, `"adaus77MB` + role + `"`},
				{`{ r: messies { id } }`, `[{"id": "1"}]`}, {`{ r: blunts { id } }`, `[{"id": "1"}]`},
			} {
				gw.Equal(t, servers[0].Do(t, step[0]), "data.r", step[1])
				for _, g := range servers {
					if got := g.Do(t, `{ session }`); got.Get("data.session").Str != c.want {
						t.Errorf("after %s the next caller got %s, want %s", step[0], got.Raw, c.want)
					}
				}
			}
		})
	}
}

func TestWhatAMutationLeavesInTheProgramsTransactionDoesNotReachTheNextCaller(t *testing.T) {
	t.Parallel()
	url := pgtest.Copy(t, []string{sql.MutationResponse()}, strings.ReplaceAll(litterSQL, "@", pgtest.RoleName()))
	pool := pgtest.Open(t, url+"&pool_max_conns=1&timezone=UTC")
	g := gw.Serve(t, gw.Compile(t, pool, gw.Project(t, litterTOML)), pool)
	err := pgx.BeginFunc(t.Context(), pool, func(tx pgx.Tx) error {
		if res := g.Handler.Execute(t.Context(), runtime.Request{Query: `mutation { litter(status: "success") }`, Tx: tx}); res.Errors != nil {
			return res.Errors[0]
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	gw.Data(t, g.Do(t, `{ session }`), `{"session": "4MB UTC"}`)
}

func TestALocalSettingOfTheProgramsTransactionDoesNotOutliveItBehindAPooler(t *testing.T) {
	t.Parallel()
	for name, query := range map[string]string{"query": `{ session }`, "mutation": `mutation { litter(status: "success") }`} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := pgtest.Copy(t, []string{sql.MutationResponse()}, strings.ReplaceAll(litterSQL, "@", pgtest.RoleName()))
			compiled := gw.Compile(t, pgtest.Open(t, url), gw.Project(t, litterTOML))
			pool := pgtest.Open(t, pgtest.PgBouncer(t, url)+"&default_query_exec_mode=exec&pool_max_conns=1&timezone=UTC")
			g := gw.Serve(t, compiled, pool)
			err := pgx.BeginFunc(t.Context(), pool, func(tx pgx.Tx) error {
				if _, err := tx.Exec(t.Context(), "SET LOCAL TimeZone = 'Asia/Tokyo'"); err != nil {
					return err
				}
				if res := g.Handler.Execute(t.Context(), runtime.Request{Query: query, Tx: tx}); res.Errors != nil {
					return res.Errors[0]
				}
				return nil
			})
			if err != nil {
				t.Fatal(err)
			}
			gw.Data(t, g.Do(t, `{ session }`), `{"session": "4MB UTC"}`)
			gw.Data(t, g.Do(t, `mutation { litter(status: "success") }`), `{"litter": true}`)
			gw.Data(t, g.Do(t, `{ session }`), `{"session": "4MB UTC"}`)
		})
	}
}

type litteringRoot struct{}

func (*litteringRoot) Escape(ctx context.Context) (bool, error) {
	tx, err := runtime.Tx(ctx)
	if err == nil {
		_, err = tx.Exec(ctx, "ROLLBACK; SELECT litter_settings()")
	}
	return true, err
}

func TestWhatAResolverSetsOutsideItsTransactionDoesNotReachTheNextCaller(t *testing.T) {
	t.Parallel()
	url := pgtest.Copy(t, []string{sql.MutationResponse()}, strings.ReplaceAll(litterSQL, "@", pgtest.RoleName()))
	pool := pgtest.Open(t, url+"&pool_max_conns=1&timezone=UTC")
	g := gw.Serve(t, gw.Compile(t, pool, gw.Project(t, litterTOML)), pool).With(t,
		runtime.Options{Resolvers: runtime.Resolvers{SDL: `extend type Query { escape: Boolean! }`, Root: &litteringRoot{}}})
	gw.Data(t, g.Do(t, `{ escape }`), `{"escape": true}`)
	gw.Data(t, g.Do(t, `{ session }`), `{"session": "4MB UTC"}`)
}

func TestWhatARollbackLeavesInTheSessionDoesNotReachTheNextCaller(t *testing.T) {
	t.Parallel()
	pool := pgtest.Open(t, pgtest.URL(t, `
		CREATE SEQUENCE ticket;
		CREATE FUNCTION fn_draw() RETURNS int LANGUAGE sql AS $$ SELECT nextval('ticket')::int $$;
		CREATE FUNCTION fn_last() RETURNS int LANGUAGE sql STABLE AS 'SELECT lastval()::int';
		CREATE VIEW v_claim AS SELECT 1 AS id WHERE pg_try_advisory_lock(42)`)+"&pool_max_conns=1")
	g := gw.Serve(t, gw.Compile(t, pool, gw.Project(t, `
		types.Claim = { sql_source = "v_claim", fields.id = "ID!" }
		queries.last.returns = "Int"
		mutations.draw.returns = "Int"`)), pool)
	gw.Data(t, g.Do(t, `mutation { draw }`), `{"draw": 1}`)
	gw.Equal(t, g.Do(t, `{ last }`), "data.last", "null")
	gw.Data(t, g.Do(t, `{ claims { id } }`), `{"claims": [{"id": "1"}]}`)
	if got := g.Value(t, `SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()`); got != "0" {
		t.Errorf("%s locks are still held", got)
	}
}
