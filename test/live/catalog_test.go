package live_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// In memosSQL, callers have the role @clerk, which can read as a member of @staff. @ stands for a unique prefix.
const memosSQL = `
CREATE ROLE @staff; CREATE ROLE @clerk IN ROLE @staff;
CREATE TABLE memo (id int, year int, body text) PARTITION BY LIST (year);
CREATE TABLE memo_1 PARTITION OF memo FOR VALUES IN (1);
CREATE TABLE memo_2 PARTITION OF memo FOR VALUES IN (2);
CREATE TABLE hushed (id int);
INSERT INTO memo VALUES (1, 1, 'old'), (2, 2, 'new');
CREATE FUNCTION shown(body text) RETURNS text LANGUAGE sql STABLE AS 'SELECT body';
CREATE VIEW v_memo AS SELECT id, shown(body) AS body FROM memo;
CREATE FUNCTION fn_run(p_sql text) RETURNS void LANGUAGE plpgsql AS 'BEGIN EXECUTE p_sql; END';
GRANT SELECT ON memo, v_memo TO @staff;`

const memosTOML = `
cache.enabled = true
subscriptions = { enabled = true, poll_interval = "50ms" }
types.Memo = { sql_source = "v_memo", fields = { id = "ID!", body = "String" } }
mutations.run = { returns = "Boolean", cascade = "auto", args.sql = "String!" }`

const (
	memos     = `{ memos { body } }`
	bothMemos = `{"memos": [{"body": "old"}, {"body": "new"}]}`
)

func serveMemos(t *testing.T) (_ server, roles *strings.Replacer) {
	t.Parallel()
	roles = strings.NewReplacer("@", pgtest.RoleName())
	return serveAt(t, pgtest.URL(t, roles.Replace(memosSQL)), memosTOML), roles
}

func TestCatalogChangesReachTheCacheAndSubscribers(t *testing.T) {
	t.Parallel()
	const onlyNew = `{"memos": [{"body": "new"}]}`
	for name, c := range map[string]struct{ change, data string }{
		"a revoked privilege":  {`REVOKE ALL ON v_memo FROM @staff`, "null"},
		"a revoked membership": {`REVOKE @staff FROM @clerk`, "null"},
		"a revoked function":   {`REVOKE ALL ON FUNCTION shown FROM PUBLIC`, "null"},
		"a new policy":         {`ALTER VIEW v_memo OWNER TO @staff; ALTER TABLE memo ENABLE ROW LEVEL SECURITY; CREATE POLICY recent ON memo USING (year = 2)`, onlyNew},
		"a replaced view":      {`CREATE OR REPLACE VIEW v_memo AS SELECT id, body FROM memo WHERE year = 2`, onlyNew},
		"a detached partition": {`ALTER TABLE memo DETACH PARTITION memo_1`, onlyNew},
		"a dropped partition":  {`DROP TABLE memo_1`, onlyNew},
		"a replaced function":  {`CREATE OR REPLACE FUNCTION shown(body text) RETURNS text LANGUAGE sql STABLE AS 'SELECT left(body, 1)'`, `{"memos": [{"body": "o"}, {"body": "n"}]}`},
		"a load without triggers": {
			`ALTER TABLE memo DISABLE TRIGGER fraiseql_capture_delete; DELETE FROM memo WHERE year = 1; ALTER TABLE memo ENABLE ALWAYS TRIGGER fraiseql_capture_delete`, onlyNew},
	} {
		t.Run(name, func(t *testing.T) {
			s, roles := serveMemos(t)
			clerk := []string{"Role", roles.Replace("@clerk")}
			s.expectLookup(t, "miss", memos, bothMemos, clerk...)
			s.expectLookup(t, "hit", memos, bothMemos, clerk...)
			socket := s.Connect(t, clerk...).Subscribe("1", "subscription "+memos)
			socket.Next(bothMemos)

			s.Exec(t, roles.Replace(c.change))
			time.Sleep(gw.CatalogDelay)
			gw.Equal(t, s.Send(t, gw.Body(memos), clerk...).Result, "data", c.data)
			gw.Equal(t, socket.Read(), "payload.data", c.data)
		})
	}
}

func TestTriggersThatCouldMissAWriteAreNotTrusted(t *testing.T) {
	t.Parallel()
	const (
		remove  = `DELETE FROM memo WHERE id = 1`
		onlyNew = `{"memos": [{"body": "new"}]}`
	)
	for name, c := range map[string]struct{ change, write, data, logged string }{
		"a dropped trigger":  {`DROP TRIGGER fraiseql_capture_delete ON memo`, remove, onlyNew, "the table public.memo lacks a trigger"},
		"a disabled trigger": {`ALTER TABLE memo DISABLE TRIGGER ALL`, remove, onlyNew, "the table public.memo lacks a trigger"},
		"a dropped capture":  {`DROP SCHEMA fraiseql_capture CASCADE`, remove, onlyNew, "the capture cannot be checked"},
		"a new partition": {`CREATE TABLE memo_3 PARTITION OF memo FOR VALUES IN (3)`, `INSERT INTO memo_3 VALUES (3, 3, 'next')`,
			`{"memos": [{"body": "old"}, {"body": "new"}, {"body": "next"}]}`, "the table public.memo_3 lacks a trigger"},
		"a view that reads more": {`CREATE OR REPLACE VIEW v_memo AS SELECT id, body FROM memo WHERE id NOT IN (TABLE hushed)`,
			`INSERT INTO hushed VALUES (1)`, onlyNew, "public.v_memo has changed"},
		"a function that reads more": {`CREATE OR REPLACE FUNCTION shown(body text) RETURNS text LANGUAGE sql STABLE AS 'SELECT body WHERE NOT EXISTS (TABLE hushed)'`,
			`INSERT INTO hushed VALUES (1)`, `{"memos": [{"body": null}, {"body": null}]}`, "public.shown(pg_catalog.text) has changed"},
	} {
		t.Run(name, func(t *testing.T) {
			running, _ := serveMemos(t)
			running.Exec(t, c.change)
			time.Sleep(gw.CatalogDelay)
			// A server that starts now did not see the change happen, and must detect it too.
			servers := []server{running}
			if name != "a dropped capture" {
				servers = append(servers, newServer(t, running.Gateway))
			}
			var sockets []*gw.Socket
			for _, s := range servers {
				gw.Data(t, s.Do(t, memos), bothMemos)
				sockets = append(sockets, s.Connect(t).Subscribe("1", "subscription "+memos))
				sockets[len(sockets)-1].Next(bothMemos)
			}
			stream := subscribeToCascade(t, running)

			response := running.DoWithCascade(t, `mutation { run(sql: "`+c.write+`") }`)
			gw.Equal(t, response, "[data.run,extensions.cascade.metadata.truncated]", "[true, true]")
			for i, s := range servers {
				gw.Data(t, s.Do(t, memos), c.data)
				sockets[i].Next(c.data)
				if !strings.Contains(s.Log(), c.logged) || s.metric(t, "catalog_faults", "capture") != 1 || s.metric(t, "lookups_total", "hit") != 0 {
					t.Errorf("the log or a metric of server %d does not report the fault:\n%s", i, s.Log())
				}
			}
			for !stream().Get(`invalidations.#(query_name=="memos")`).Exists() {
				continue
			}

			gw.Capture(t, running.Pool, gw.Project(t, memosTOML))
			gw.Eventually(t, func() string {
				gw.Data(t, running.Do(t, memos), c.data)
				return fmt.Sprint(running.metric(t, "catalog_faults", "capture"), running.metric(t, "lookups_total", "hit") > 0)
			}, "0 true")
		})
	}
}

func TestAChangeThatTheTriggersCoverLeavesTheCacheInUse(t *testing.T) {
	s, roles := serveMemos(t)
	s.Exec(t, roles.Replace(`ALTER TABLE memo ADD extra int; CREATE INDEX ON memo (id); GRANT INSERT ON memo TO @staff;
		ALTER TABLE memo DETACH PARTITION memo_1; DROP TABLE memo_1; CREATE VIEW other AS TABLE memo`))
	time.Sleep(gw.CatalogDelay)
	s.expectLookup(t, "miss", memos, `{"memos": [{"body": "new"}]}`)
	s.expectLookup(t, "hit", memos, `{"memos": [{"body": "new"}]}`)
}

func TestASubscriberGetsAnErrorAsSoonAsItsSourceIsRefusedForALeak(t *testing.T) {
	s := serve(t, live+`subscriptions.poll_interval = "1h"
		types.Greeting = { sql_source = "v_greeting", fields = { id = "ID!", who = "String" } }`, `
		CREATE FUNCTION who() RETURNS text LANGUAGE sql STABLE RETURN current_setting('app.user', true);
		CREATE VIEW v_greeting AS SELECT 1 AS id, who()`)
	socket := s.Connect(t, "User", "ann").Subscribe("1", `subscription { greetings { who } }`)
	socket.Next(`{"greetings": [{"who": "ann"}]}`)
	s.Exec(t, `ALTER FUNCTION who IMMUTABLE`)
	gw.Error(t, socket.Read().Get("payload"), "INTERNAL_ERROR", "this is not served")
}
