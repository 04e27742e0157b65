package runtime_test

import (
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// fn_run runs the SQL that a test passes. It returns only a status and an id, unless the test also passes a cascade.
const runSQL = `
CREATE FUNCTION fn_run(p_sql text, p_id text DEFAULT NULL, p_status text DEFAULT 'success', p_cascade text DEFAULT 'NULL')
RETURNS mutation_response LANGUAGE plpgsql SECURITY DEFINER SET search_path = public AS $$
DECLARE r mutation_response;
BEGIN
  EXECUTE p_sql;
  EXECUTE 'SELECT ' || p_cascade INTO r.cascade;
  r.status := p_status; r.entity_id := p_id;
  RETURN r;
END $$;`

const shopSQL = `
CREATE TABLE tb_shop (pk int PRIMARY KEY, id text NOT NULL UNIQUE, name text NOT NULL, secret text, visits int DEFAULT 0);
CREATE TABLE tb_item (id int PRIMARY KEY, shop int NOT NULL REFERENCES tb_shop ON DELETE CASCADE, label text NOT NULL, price numeric DEFAULT 1,
  hidden bool NOT NULL DEFAULT false, code text UNIQUE DEFERRABLE INITIALLY DEFERRED);
CREATE INDEX ON tb_item (shop);
CREATE TABLE tb_log (id int GENERATED ALWAYS AS IDENTITY, line text);
CREATE VIEW v_shop AS SELECT pk, id, jsonb_build_object('id', id, 'name', name, 'secret', secret,
  'item_count', (SELECT count(*) FROM tb_item i WHERE i.shop = s.pk)) AS data FROM tb_shop s;
CREATE VIEW v_item AS SELECT i.id, i.price, jsonb_build_object('id', i.id, 'label', i.label, 'shop', s.data) AS data
  FROM tb_item i JOIN v_shop s ON s.pk = i.shop WHERE NOT i.hidden;
INSERT INTO tb_shop VALUES (1, 'a', 'A', 'SECRET'), (2, 'b', 'B', 'SECRET');
INSERT INTO tb_item VALUES (1, 1, 'one'), (2, 1, 'two');` + runSQL

const runArgs = `args = { sql = "String!", id = "String", status = "String", cascade = "String" }`

const shopTOML = `
cascade.enabled = "auto"
types.Shop = { sql_source = "v_shop", fields = { id = "ID!", name = "String!", itemCount = "Int!" } }
types.Item = { sql_source = "v_item", fields = { id = "ID!", label = "String!", price = "Decimal", shop = "Shop!" } }
types.Log = { sql_source = "tb_log", fields = { id = "ID!", line = "String" } }
mutations.run = { returns = "Item", ` + runArgs + ` }
mutations.plain = { sql_source = "fn_run", returns = "Item", cascade = false, ` + runArgs + ` }
mutations.audited = { sql_source = "fn_run", returns = "Item", on_failure = "commit", ` + runArgs + ` }
`

// shop serves shops and their items, with automatic cascade. It makes the test parallel.
func shop(t *testing.T, toml string, scripts ...string) *gw.Gateway {
	t.Parallel()
	return gw.NewFrom(t, []string{shopSQL}, shopTOML+toml, scripts...)
}

// outline is like wholeOutline, but omits the hints for aggregates, connections and node, which follow from the other
// hints. TestAutomaticHintsReachEveryKindOfRead checks those.
func outline(c gjson.Result) string {
	return sorted(strings.TrimSpace(derivedHints.ReplaceAllString(wholeOutline(c), "")))
}

var derivedHints = regexp.MustCompile(`!(\w+(Aggregate|Connection)\S*|node\b)`)

// wholeOutline summarizes a cascade as sorted words. A word starts with + for a created entity, ~ for an updated one, -
// for a deleted one, or ! for an invalidation hint.
func wholeOutline(c gjson.Result) string {
	var parts []string
	for _, e := range append(c.Get("updated").Array(), c.Get("deleted").Array()...) {
		sign := map[string]string{"CREATED": "+", "UPDATED": "~", "DELETED": "-"}[e.Get("operation").Str]
		parts = append(parts, sign+e.Get("__typename").Str+":"+e.Get("id").Str)
	}
	for _, h := range c.Get("invalidations").Array() {
		parts = append(parts, "!"+h.Get("query_name").Str+h.Get("field").Str+strings.ReplaceAll(h.Get("fields").Raw+h.Get("arguments").Raw, `"`, ""))
	}
	if c.Get("metadata.truncated").Bool() {
		parts = append(parts, "truncated")
	}
	return sorted(strings.Join(parts, " "))
}

func sorted(words string) string {
	return strings.Join(slices.Sorted(strings.FieldsSeq(words)), " ")
}

// expectCascade runs sql in a mutation that must succeed, checks the outline of its cascade, and returns the cascade.
func expectCascade(t *testing.T, g *gw.Gateway, sql, want string) gjson.Result {
	t.Helper()
	res := g.DoWithCascade(t, `mutation {`+call("run", sql)+` {__typename}}`)
	if got := outline(res.Get("extensions.cascade")); got != sorted(want) || res.Get("data.run.__typename").Str != "RunSuccess" {
		t.Errorf("%s\n got: %.300s\nwant: %s\n%.600s\n%s", sql, got, want, res.Raw, g.Log())
	}
	return res.Get("extensions.cascade")
}

func TestAStatusAndAnIDAreEnoughForAFullPayloadAndCascade(t *testing.T) {
	g := shop(t, "")
	res := g.DoWithCascade(t, `mutation {run(sql: "INSERT INTO tb_item VALUES (3, 2, 'three', 1.50)", id: "3") {... on RunSuccess {
		item {label price shop {itemCount}} cascade {updated {typename entity {... on Shop {itemCount}}}}}}}`)
	gw.Equal(t, res, "data.run", `{"item": {"label": "three", "price": "1.50", "shop": {"itemCount": 1}},
		"cascade": {"updated": [{"typename": "Item", "entity": {}}, {"typename": "Shop", "entity": {"itemCount": 1}}]}}`)
	const shop = `{"__typename": "Shop", "id": "b", "name": "B", "itemCount": 1}`
	c := res.Get("extensions.cascade")
	gw.Equal(t, c, "updated", `[
		{"__typename": "Item", "id": "3", "operation": "CREATED", "entity": {"__typename": "Item", "id": "3", "label": "three", "price": "1.50", "shop": `+shop+`}},
		{"__typename": "Shop", "id": "b", "operation": "UPDATED", "entity": `+shop+`}]`)
	gw.Equal(t, c, "metadata.affectedCount", `2`)
	gw.Equal(t, c, "metadata.transactionId", `"`+g.Value(t, `SELECT xmin FROM tb_item WHERE id = 3`)+`"`)

	// The payload's entity is read even if it did not change.
	gw.Data(t, g.Do(t, `mutation {run(sql: "SELECT", id: "1") {... on RunSuccess {item {label} cascade {updated {id}}}}}`),
		`{"run": {"item": {"label": "one"}, "cascade": {"updated": []}}}`)
}

func TestAutomaticCascadeReportsOnlyRealChanges(t *testing.T) {
	g := shop(t, "")
	for _, step := range [][2]string{
		{`UPDATE tb_item SET label = 'uno' WHERE id = 1`, `~Item:1 !items[label]`},
		{`UPDATE tb_item SET price = 1.0 WHERE id = 1`, `~Item:1 !items[price]`},
		{`UPDATE tb_item SET label = label`, ``},
		{`UPDATE tb_shop SET visits = visits + 1, secret = 'undeclared'`, ``},
		{`UPDATE tb_shop SET name = 'A2' WHERE id = 'a'`, `~Shop:a !shops[name] !items[name]`}, // The items that nest the shop are not listed.
		{`UPDATE tb_item SET shop = 2 WHERE id = 2`, `~Shop:a ~Shop:b ~Item:2 !shops[itemCount] !items[shop,itemCount]`},
		{`UPDATE tb_item SET hidden = true WHERE id = 2`, `-Item:2 !items`},
		{`UPDATE tb_item SET label = 'unseen' WHERE id = 2`, `!items !item`},
		{`UPDATE tb_item SET hidden = false WHERE id = 2`, `+Item:2 !items !item{id:2}`},
		{`UPDATE tb_shop SET id = 'c' WHERE id = 'b'`, `+Shop:c ~Item:2 -Shop:b !shops !shop{id:c} !items[shop]`},
		{`INSERT INTO tb_log (line) VALUES ('a'); UPDATE tb_log SET line = 'b'`, `+Log:1 !logs !log{id:1}`},
		{`INSERT INTO tb_log (line) VALUES ('brief'); DELETE FROM tb_log WHERE line = 'brief'`, `!logs !log`},
		{`DO $$ BEGIN DELETE FROM tb_log; RAISE 'undo'; EXCEPTION WHEN OTHERS THEN END $$`, ``},
		{`INSERT INTO tb_item VALUES (1, 1, 'upserted') ON CONFLICT (id) DO UPDATE SET label = excluded.label`, `~Item:1 !items[label]`},
		{`WITH gone AS (DELETE FROM tb_log RETURNING line) UPDATE tb_item SET label = line FROM gone WHERE id = 1`, `~Item:1 -Log:1 !logs !items[label]`},
		{`INSERT INTO tb_shop VALUES (3, E'"],\n\\ $$', 'odd')`, "+Shop:\"],\n\\ $$ !shops !shop{id:\\],\\n\\\\ $$}"},
	} {
		expectCascade(t, g, step[0], step[1])
	}
	c := expectCascade(t, g, `DELETE FROM tb_shop WHERE id = 'a'`, `-Shop:a -Item:1 !shops !items`)
	gw.Equal(t, c, "deleted.0.entity", `{"__typename": "Shop", "id": "a", "name": "A2", "itemCount": 1}`)
}

func TestAutomaticCascadeSeesWhatTriggersWrite(t *testing.T) {
	g := shop(t, "", `
		CREATE FUNCTION write_log() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO public.tb_log (line) VALUES (TG_NAME); RETURN NULL; END $$;
		CREATE TRIGGER at_once AFTER UPDATE OF visits ON tb_shop FOR EACH ROW EXECUTE FUNCTION write_log();
		CREATE CONSTRAINT TRIGGER at_commit AFTER UPDATE OF secret ON tb_shop INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION write_log()`)
	expectCascade(t, g, `UPDATE tb_shop SET visits = 1, secret = '' WHERE pk = 1`, `+Log:1 +Log:2 !logs !log{id:1} !log{id:2}`)

	// The deferred trigger runs after the last call, and is captured although that call has no cascade.
	res := g.DoWithCascade(t, `mutation @transaction {`+call("run", `UPDATE tb_shop SET secret = '' WHERE pk = 1`)+` {__typename} `+call("plain", "SELECT")+` {__typename}}`)
	if got := outline(res.Get("extensions.cascade")); got != sorted(`+Log:3 !logs !log{id:3}`) {
		t.Error(res.Raw)
	}
	if got := g.Value(t, `SELECT count(*) FROM tb_log`); got != "3" {
		t.Errorf("the triggers wrote %s lines", got)
	}
}

func TestEachCallOfATransactionHasItsOwnCascade(t *testing.T) {
	g := shop(t, "")
	const selection = `{... on RunSuccess {cascade {updated {id entity {... on Item {label}}}}}}`
	// The codes are duplicates until the second call, so the deferred constraint must not be checked before it.
	res := g.Do(t, `mutation @transaction {
		a: `+call("run", `UPDATE tb_item SET code = 'x'; UPDATE tb_item SET label = 'first' WHERE id = 1`)+selection+`
		b: `+call("run", `UPDATE tb_item SET code = 'y', label = 'second' WHERE id = 2`)+selection+`}`)
	gw.Data(t, res, `{"a": {"cascade": {"updated": [{"id": "1", "entity": {"label": "first"}}]}}, "b": {"cascade": {"updated": [{"id": "2", "entity": {"label": "second"}}]}}}`)
}

func TestAFailureHasAnAutomaticCascadeOnlyIfItCommitted(t *testing.T) {
	g := shop(t, "")
	const write = `sql: "INSERT INTO tb_log (line) VALUES ('tried')", status: "forbidden"`
	for query, want := range map[string]string{
		`run(` + write + `)`:                                             "FORBIDDEN",
		`run(sql: "UPDATE tb_item SET code = 'x'")`:                      "CONFLICT",
		`run(sql: "UPDATE tb_item SET code = 'x'", status: "not_found")`: "NOT_FOUND", // The status wins over the violated constraint.
	} {
		gw.Data(t, g.DoWithCascade(t, `mutation {`+query+` {... on MutationError {code}}}`), `{"run": {"code": "`+want+`"}}`)
	}
	if got := g.Value(t, `SELECT count(code) + (SELECT count(*) FROM tb_log) FROM tb_item`); got != "0" {
		t.Errorf("%s writes were committed, want none", got)
	}
	res := g.DoWithCascade(t, `mutation {audited(`+write+`) {... on MutationError {code}}}`)
	if got := outline(res.Get("extensions.cascade")); got != sorted(`+Log:2 !logs !log{id:2}`) || res.Get("data.audited.code").Str != "FORBIDDEN" {
		t.Error(res.Raw)
	}
}

func TestTheFunctionsOwnCascadeIsMergedWithTheAutomaticOne(t *testing.T) {
	g := shop(t, "")
	res := g.DoWithCascade(t, `mutation {run(sql: "UPDATE tb_item SET label = 'true' WHERE id = 1", cascade: """cascade_merge(
		cascade_updated('Item', 1, '{"label": "false"}'), cascade_updated('Shop', 'b', NULL), cascade_deleted('Log', 9), cascade_invalidate('items', 'REFETCH'))""") {__typename}}`)
	c := res.Get("extensions.cascade")
	if got := outline(c); got != sorted(`~Shop:b ~Item:1 -Log:9 !items`) {
		t.Error(got)
	}
	gw.Equal(t, c, "[updated.0.entity.name,updated.1.entity.label,invalidations.0.strategy,metadata.affectedCount]", `["B", "true", "REFETCH", 3]`)
}

func TestAHintFromTheFunctionIsNotDuplicated(t *testing.T) {
	g := shop(t, "")
	for _, step := range [][3]string{
		{`UPDATE tb_item SET price = 7 WHERE id = 1`, `cascade_invalidate_by('items', '{price}')`, `~Item:1 !items[price]`},
		{`UPDATE tb_item SET price = 8 WHERE id = 1`, `cascade_invalidate_by('items', '{label}')`, `~Item:1 !items[label] !items[price]`},
		{`INSERT INTO tb_log (line) VALUES ('a')`, `cascade_invalidate('log', arguments => '{"id": "1"}')`, `+Log:1 !logs !log{id:1}`},
	} {
		res := g.DoWithCascade(t, `mutation {run(sql: "`+step[0]+`", cascade: """`+step[1]+`""") {__typename}}`)
		if got := outline(res.Get("extensions.cascade")); got != sorted(step[2]) {
			t.Errorf("%s: got %s", step[1], got)
		}
	}
}

func TestChangesThatCannotBeTracedToEntitiesGiveHints(t *testing.T) {
	g := shop(t, `
		types.Total = { sql_source = "v_total", by_id = false, fields = { id = "ID!", lines = "Int!" } }
		types.Nameless = { sql_source = "tb_nameless", by_id = false, list = "nameless", fields = { word = "String" } }
		queries.cheapest = { returns = "Item" }`, `
		CREATE VIEW v_total AS SELECT 1 AS id, count(*)::int AS lines FROM tb_log;
		CREATE TABLE tb_nameless (id int, word text);
		CREATE TABLE "Odd ""Rate""" (factor int);
		CREATE FUNCTION rate() RETURNS int STABLE LANGUAGE plpgsql AS $$ BEGIN RETURN (SELECT max(factor) FROM "Odd ""Rate"""); END $$;
		CREATE FUNCTION fn_cheapest() RETURNS jsonb STABLE LANGUAGE sql AS $$ SELECT data FROM V_ITEM ORDER BY price * rate() LIMIT 1 $$`)
	for _, step := range [][2]string{
		{`INSERT INTO tb_log (line) VALUES ('a')`, `+Log:1 !logs !totals !log{id:1}`},
		{`UPDATE tb_log SET line = 'b'`, `~Log:1 !logs[line]`}, // The count reads no column, so totals is not invalidated.
		{`INSERT INTO tb_log (line) SELECT 'bulk' FROM generate_series(1, 501)`, `!logs !log !totals`},
		{`UPDATE tb_log SET line = 'all'`, `!logs !log !totals`},
		{`TRUNCATE tb_log`, `!logs !log !totals`},
		{`INSERT INTO tb_nameless VALUES (7, 'a')`, `!nameless`},
		{`INSERT INTO "Odd ""Rate""" VALUES (2)`, `!cheapest`},
		{`UPDATE tb_item SET price = 5 WHERE id = 1`, `~Item:1 !cheapest !items[price]`},
		{`INSERT INTO tb_shop SELECT n, n, 'many' FROM generate_series(10, 600) n`, `!shops !shop !items !item !cheapest`}, // Items nest shops.
		{`TRUNCATE tb_shop CASCADE`, `!shops !shop !items !item !cheapest`},
	} {
		expectCascade(t, g, step[0], step[1])
	}

	c := g.DoWithCascade(t, `mutation {`+call("run", `DO $$ BEGIN FOR n IN 1..520 LOOP INSERT INTO tb_log DEFAULT VALUES; END LOOP; END $$`)+` {__typename}}`).Get("extensions.cascade")
	gw.Equal(t, c, `[updated.#,invalidations.#(query_name=="log")#.scope,metadata.truncated]`, `[499, ["EXACT"], false]`)
	c = g.DoWithCascade(t, `mutation {`+call("run", `UPDATE tb_log SET line = 'some' WHERE id IN (SELECT id FROM tb_log LIMIT 400)`)+` {__typename}}`).Get("extensions.cascade")
	gw.Equal(t, c, `updated.#`, `400`)
}

func TestASourceThatNoTriggerWatchesIsAlwaysHinted(t *testing.T) {
	g := shop(t, `types.Stat = { sql_source = "mv_stat", fields = { id = "ID!" } }`, `CREATE MATERIALIZED VIEW mv_stat AS SELECT id FROM tb_log`)
	expectCascade(t, g, `REFRESH MATERIALIZED VIEW mv_stat`, `!stats !stat`)
}

func TestWritesThroughAnyPartitionOrParentAreSeen(t *testing.T) {
	g := shop(t, `
		types.Event = { sql_source = "tb_event", fields = { id = "ID!", year = "Int!" } }
		types.Recent = { sql_source = "tb_event_new", fields = { id = "ID!" } }
		types.Dog = { sql_source = "tb_dog", fields = { id = "ID!", bark = "Int" } }`, `
		CREATE TABLE tb_event (id int, year int) PARTITION BY RANGE (year);
		CREATE TABLE tb_event_old PARTITION OF tb_event FOR VALUES FROM (0) TO (2000);
		CREATE TABLE tb_event_new (year int, id int);
		ALTER TABLE tb_event ATTACH PARTITION tb_event_new DEFAULT;
		CREATE TABLE tb_animal (id int);
		CREATE TABLE tb_dog (bark int) INHERITS (tb_animal);
		INSERT INTO tb_dog VALUES (1, 1)`)
	expectCascade(t, g, `INSERT INTO tb_event_old VALUES (1, 1990)`, `+Event:1 !events !event{id:1}`)
	expectCascade(t, g, `INSERT INTO tb_event VALUES (2, 2020)`, `+Event:2 +Recent:2 !events !recents !event{id:2} !recent{id:2}`)
	expectCascade(t, g, `UPDATE tb_event SET year = 2001 WHERE id = 1`, `~Event:1 +Recent:1 !recents !events[year] !recent{id:1}`)
	expectCascade(t, g, `DELETE FROM tb_animal`, `-Dog:1 !dogs`)

	// A row is deleted if a trigger discards it while it moves to another partition.
	g.Exec(t, `INSERT INTO tb_event VALUES (3, 1990), (4, 1990), (5, 1990);
		CREATE FUNCTION drop_row() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
		CREATE TRIGGER drop_row BEFORE INSERT ON tb_event_new FOR EACH ROW EXECUTE FUNCTION drop_row()`)
	expectCascade(t, g, `UPDATE tb_event SET year = 2001 WHERE id = 3`, `-Event:3 !events !recent !recents`)
	expectCascade(t, g, `UPDATE tb_event SET year = CASE id WHEN 5 THEN 2001 ELSE year END WHERE id > 3`, `-Event:5 !events !recent !recents`)
}

func TestACascadeHasNoIDOfARowThatTheCallerCannotSee(t *testing.T) {
	owner := shop(t, `types.Memo = { sql_source = "tb_memo", fields = { id = "ID!", text = "String" } }`, `
		CREATE ROLE memo_reader;
		CREATE TABLE tb_member (team int, who text);
		CREATE TABLE tb_memo (id text PRIMARY KEY, team int, text text);
		CREATE INDEX ON tb_memo (team);
		ALTER TABLE tb_memo ENABLE ROW LEVEL SECURITY;
		CREATE POLICY own ON tb_memo USING (EXISTS (SELECT FROM tb_member m WHERE m.team = tb_memo.team AND m.who = current_user));
		GRANT SELECT ON tb_memo, tb_member, tb_log, v_shop, v_item TO memo_reader;
		INSERT INTO tb_member VALUES (1, 'memo_reader');
		INSERT INTO tb_memo VALUES ('mine', 1, 'a'), ('SECRET-1', 2, 'SECRET'), ('later', 3, 'a')`)
	cfg := owner.Pool.Config()
	cfg.ConnConfig.RuntimeParams["role"] = "memo_reader"
	pool := pgtest.OpenConfig(t, cfg)
	g := gw.Serve(t, owner.Result, pool)

	for _, step := range [][2]string{
		{`INSERT INTO tb_memo VALUES ('SECRET-2', 2, 'SECRET')`, `!memos !memo`},
		{`UPDATE tb_memo SET text = text || '.'`, `~Memo:mine !memos !memo`},
		{`DELETE FROM tb_memo WHERE team = 2`, `!memos !memo`},
		{`INSERT INTO tb_member VALUES (3, 'memo_reader')`, `+Memo:later !memos !memo{id:later}`},
		{`UPDATE tb_memo SET team = 2, text = 'SECRET' WHERE id = 'mine'`, `-Memo:mine !memos`},
		{`UPDATE tb_shop SET name = 'through a view' WHERE pk = 1`, `~Shop:a !shops[name] !items[name]`},
	} {
		c := expectCascade(t, g, step[0], step[1])
		if entries := c.Get("updated.#").Int() + c.Get("deleted.#").Int(); strings.Contains(c.Raw, "SECRET") || c.Get("metadata.affectedCount").Int() != entries {
			t.Error(c.Raw)
		}
	}

	// If the function leaves a more privileged role set, the rows would be read as that role. So the cascade is
	// truncated.
	owner.Exec(t, `ALTER FUNCTION fn_run SECURITY INVOKER`)
	expectCascade(t, g, `SET LOCAL ROLE NONE; INSERT INTO tb_memo VALUES ('SECRET-3', 2, 'SECRET')`, `! truncated`)
}

func TestAFaultInTheCaptureNeverFailsTheWrite(t *testing.T) {
	g := shop(t, "")
	for i, step := range [][3]string{
		{`SELECT`, `RESET ALL`, "reset all settings"},
		{`SELECT`, `CLOSE ALL`, "does not exist"},
		{`SELECT`, `INSERT INTO tb_log (line) VALUES (repeat('x', 33 * 1024 * 1024))`, "more than 32 MiB"},
		{`ALTER TABLE tb_item RENAME label TO title`, `UPDATE tb_item SET title = 'b'`, "column t.label does not exist"},
		{`ALTER VIEW v_shop RENAME TO v_store`, `UPDATE tb_shop SET name = 'c'`, "public.v_shop"},
	} {
		g.Exec(t, step[0])
		expectCascade(t, g, step[1]+`; UPDATE tb_shop SET visits = visits + 1 WHERE pk = 1`, `! truncated`)
		// The server may notice the change to the catalog before the capture fails on it.
		logged := strings.Contains(g.Log(), step[2]) || step[0] != `SELECT` && strings.Contains(g.Log(), "has changed since the triggers were made")
		if got := g.Value(t, `SELECT visits FROM tb_shop WHERE pk = 1`); got != fmt.Sprint(i+1) || !logged {
			t.Errorf("%s: %s writes were kept; log:\n%s", step[1], got, g.Log())
		}
	}
}

func TestACaptureEndsWithItsTransaction(t *testing.T) {
	g := shop(t, "")
	g.Do(t, `mutation {run(sql: "UPDATE tb_item SET label = 'lost'", status: "conflict") {__typename}}`)
	g.Exec(t, `UPDATE tb_item SET label = 'by hand'`)
	gw.Data(t, g.DoWithCascade(t, `mutation {`+call("plain", `UPDATE tb_item SET label = 'quiet'`)+` {__typename}}`), `{"plain": {"__typename": "PlainSuccess"}}`)
	expectCascade(t, g, `SELECT`, ``)
}

func TestOverwritingAConcurrentChangeWithTheOldValueIsReported(t *testing.T) {
	g := shop(t, "")
	tx, err := g.Pool.Begin(t.Context())
	if err == nil {
		_, err = tx.Exec(t.Context(), `UPDATE tb_item SET label = 'meanwhile' WHERE id = 1`)
	}
	if err != nil {
		t.Fatal(err)
	}
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() { expectCascade(t, g, `UPDATE tb_item SET label = 'one' WHERE id = 1`, `~Item:1 !items`) })
	g.Await(t, `SELECT count(*) = 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`)
	if err := tx.Commit(t.Context()); err != nil {
		t.Error(err)
	}
}

func TestAutomaticCascadeTakesNoMoreRoundTrips(t *testing.T) {
	var roundTrips atomic.Int32
	g := interceptWrites(t, shop(t, ""), func(conn net.Conn, sent []byte) (int, error) {
		roundTrips.Add(1)
		return conn.Write(sent)
	})
	got := minIncrease(&roundTrips, func() {
		gw.Equal(t, g.Do(t, `mutation {run(sql: "UPDATE tb_item SET price = price + 1", id: "1") {... on RunSuccess {item {label}}}}`), "data.run.item.label", `"one"`)
	})
	if got != 2 {
		t.Errorf("got %d round trips, want 2", got)
	}
}

// A VOLATILE function and a truncated table cannot be read as of the old snapshot. With either, a row that was hidden
// would seem to have been visible, and its id would leak.
func TestARowThatWasHiddenIsNotReportedAsDeleted(t *testing.T) {
	g := shop(t, `
		types.Doc = { sql_source = "v_doc", fields = { id = "ID!" } }
		types.Page = { sql_source = "v_page", fields = { id = "ID!" } }`, `
		CREATE TABLE tb_doc (id text PRIMARY KEY);
		CREATE TABLE tb_block (doc text REFERENCES tb_doc ON DELETE CASCADE);
		CREATE FUNCTION blocked(p text) RETURNS bool LANGUAGE plpgsql AS $$ BEGIN RETURN EXISTS (SELECT FROM tb_block WHERE doc = p); END $$;
		CREATE VIEW v_doc AS SELECT id FROM tb_doc WHERE NOT blocked(id);
		CREATE TABLE tb_page (id text PRIMARY KEY);
		CREATE TABLE tb_ban (page text);
		CREATE VIEW v_page AS SELECT id FROM tb_page WHERE NOT EXISTS (SELECT FROM tb_ban WHERE page = id);
		INSERT INTO tb_doc VALUES ('SECRET'); INSERT INTO tb_block VALUES ('SECRET');
		INSERT INTO tb_page VALUES ('SECRET'); INSERT INTO tb_ban VALUES ('SECRET')`)
	expectCascade(t, g, `DELETE FROM tb_doc`, `!docs !doc`)
	expectCascade(t, g, `DELETE FROM tb_page; TRUNCATE tb_ban`, `!pages !page`)
}

func TestEverythingThatAViewDependsOnIsTraced(t *testing.T) {
	g := shop(t, `
		types.ByDefault = { sql_source = "v_default", by_id = false, list = "byDefault", fields = { id = "ID!", n = "Int" } }
		types.ByTotal = { sql_source = "v_total", by_id = false, list = "byTotal", fields = { id = "ID!", n = "Int" } }
		types.Tally = { sql_source = "v_tally", by_id = false, fields = { n = "Int" } }
		types.Sign = { sql_source = "v_sign", fields = { id = "ID!" } }
		types.Wall = { sql_source = "v_wall", fields = { id = "ID!", sign = "Sign" } }`, `
		CREATE TABLE rate AS SELECT 1 AS n;
		CREATE FUNCTION current_rate() RETURNS int STABLE LANGUAGE sql AS 'SELECT n FROM rate';
		CREATE FUNCTION convert(x int, f int DEFAULT current_rate()) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT x * f';
		CREATE FUNCTION step(a int, b int) RETURNS int STABLE LANGUAGE sql AS 'SELECT current_rate()';
		CREATE AGGREGATE total(int) (sfunc = step, stype = int);
		CREATE VIEW v_default AS SELECT 1 AS id, public.convert(1) AS n;
		CREATE VIEW v_total AS SELECT 1 AS id, total(1) AS n;
		CREATE TABLE tb_vote (owner int);
		CREATE VIEW v_tally AS SELECT owner AS id, count(*)::int AS n FROM tb_vote GROUP BY 1;
		CREATE TABLE tb_sign AS SELECT 1 AS id, false AS lit;
		CREATE VIEW v_sign AS SELECT id, CASE WHEN lit THEN jsonb_build_object('id', id) END AS data FROM tb_sign;
		CREATE VIEW v_wall AS SELECT id, jsonb_build_object('id', id, 'sign', data) AS data FROM v_sign`)
	expectCascade(t, g, `UPDATE rate SET n = 2`, `!byDefault !byTotal`)
	g.Exec(t, `ALTER TABLE rate ADD note text`)
	expectCascade(t, g, `UPDATE rate SET note = 'a column that came later'`, `!byDefault !byTotal`)
	if diagnostics, err := compiler.Verify(t.Context(), g.Pool, "", g.Artifact); err != nil || strings.Contains(fmt.Sprint(diagnostics), "FQ701") {
		t.Error(diagnostics, err)
	}
	expectCascade(t, g, `SET LOCAL session_replication_role = replica; INSERT INTO tb_vote VALUES (NULL)`, `!tallies`)
	expectCascade(t, g, `UPDATE tb_sign SET lit = true`, `~Sign:1 !signs !sign !walls !wall`)
}

func TestSlowRowsTruncateTheCascadeAndDoNotFailTheWrite(t *testing.T) {
	g := shop(t, `
		limits.statement_timeout = "3s"
		types.Slow = { sql_source = "v_slow", fields = { id = "ID!", wait = "String" } }`, `
		CREATE TABLE tb_slow (id int);
		CREATE VIEW v_slow AS SELECT id, pg_sleep(0.1)::text AS wait FROM tb_slow`)
	expectCascade(t, g, `INSERT INTO tb_slow SELECT generate_series(1, 100)`, `! truncated`)
}
