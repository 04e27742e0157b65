package live_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestAResultIsEvictedOnlyByChangesToWhatItRead(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL)
	const tag = `550e8400-e29b-41d4-a716-446655440000`
	queries := map[string]string{
		"one": `{ post(id: "01") { title } }`, "two": `{ post(id: 2) { title } }`, "absent": `{ post(id: 3) { title } }`,
		"node": `{ node(nodeId: "WyJVc2VyIiwgMV0=") { ... on User { name } } }`, "users": `{ usersAggregate { aggregate { count } } }`,
		"tag": `{ tag(id: "` + strings.ToUpper(tag) + `") { label } }`, "tags": `{ tags { label } }`,
		"tagged": `{ posts(where: {tags: {}}) { id } }`, "titles": `{ titles }`,
	}
	for _, c := range []struct{ write, evicts string }{
		{`SELECT`, "absent node one tag tagged tags titles two users"},
		{`UPDATE tb_post SET title = 'Uno' WHERE id = 1`, "one tagged titles"},
		{`UPDATE tb_post SET title = title`, ""},
		{`UPDATE tb_user SET secret = 'x'`, ""},
		{`BEGIN; DELETE FROM tb_post; ROLLBACK`, ""},
		{`INSERT INTO tb_post VALUES (3, 1, 'Three')`, "absent tagged titles"},
		{`INSERT INTO tb_tag VALUES ('` + tag + `', 1, 'new')`, "tag tagged tags"},
		{`UPDATE tb_user SET name = 'Bob' WHERE id = 2`, "absent one tagged two users"}, // A post nests its author.
		{`TRUNCATE tb_tag`, "tag tagged tags"},
	} {
		s.Exec(t, c.write)
		var missed []string
		for name, query := range queries {
			s.synced(t, `{ __typename }`)
			before := s.metric(t, "lookups_total", "miss")
			got := s.Do(t, query)
			if s.metric(t, "lookups_total", "miss") > before {
				missed = append(missed, name)
			}
			gw.Equal(t, got, "", s.Do(t, query+"# anew for "+c.write).Raw)
		}
		slices.Sort(missed)
		if strings.Join(missed, " ") != c.evicts {
			t.Errorf("%s evicts %v, want %s", c.write, missed, c.evicts)
		}
	}
	if n := s.metric(t, "evictions_total", "change"); n != 17 {
		t.Errorf("got %d evictions, want 17", n)
	}
}

func TestNoOrderOfCommitsLosesAChange(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL)
	slow := begin(t, s, `UPDATE tb_post SET title = 'Slow' WHERE id = 1`)
	s.Exec(t, `UPDATE tb_post SET title = 'Quick' WHERE id = 2`)
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "One Quick"}`)
	slow()
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "Slow Quick"}`)

	// The rename's trigger looks up the user's posts before the third post exists.
	rename := begin(t, s, `UPDATE tb_user SET name = 'Anna' WHERE id = 1`)
	s.Exec(t, `INSERT INTO tb_post VALUES (3, 1, 'Three')`)
	s.expectLookup(t, "miss", `{ byline(id: 3) { name } }`, `{"byline": {"name": "Ann"}}`)
	rename()
	s.expectLookup(t, "miss", `{ byline(id: 3) { name } }`, `{"byline": {"name": "Anna"}}`)
}

// gate defines a function that takes its snapshot and then blocks, for as long as another transaction holds the
// advisory lock 1.
const gate = `
CREATE FUNCTION fn_slow() RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN EXECUTE 'SELECT pg_advisory_xact_lock_shared(1)'; RETURN fn_titles(); END $$;`

const waiting = `SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`

func TestConcurrentMissesShareOneReadThatIsNotCachedIfAWriteOverlapsIt(t *testing.T) {
	s := serve(t, cached+`cache.untraced = ["slow"]`+forumTOML+"[queries.slow]\nreturns = \"String\"", forumSQL, gate)
	crowd := func(n int, during func()) {
		release := begin(t, s, `SELECT pg_advisory_xact_lock(1)`)
		var clients sync.WaitGroup
		for range n {
			clients.Go(func() { s.Do(t, `{ slow }`) })
		}
		gw.Eventually(t, func() string { return fmt.Sprint(s.Value(t, waiting), " of ", s.metric(t, "in_flight")) }, fmt.Sprint("1 of ", n))
		during()
		release()
		clients.Wait()
	}
	crowd(1, func() {
		s.Exec(t, `UPDATE tb_post SET title = 'Newer' WHERE id = 1`)
		s.synced(t, `{ __typename }`)
	})
	misses := s.metric(t, "lookups_total", "miss")
	crowd(20, func() {})
	if n := s.metric(t, "lookups_total", "miss") - misses; n != 1 {
		t.Errorf("20 requests made %d reads", n)
	}
	s.expectLookup(t, "hit", `{ slow }`, `{"slow": "Newer Two"}`)
}

func TestAMutationIsSeenAtOnceOnItsServerAndWithReadAfterOnOthers(t *testing.T) {
	a := serve(t, cached+forumTOML, forumSQL)
	b := newServer(t, a.Gateway)
	for i := range 30 {
		a.Do(t, `{ titles }`)
		b.Do(t, `{ titles }`)
		token := a.Do(t, fmt.Sprintf(`mutation { retitle(id: 1, title: "%d") }`, i)).Get("extensions.readAfter").Str
		want := fmt.Sprintf(`{"titles": "%d Two"}`, i)
		gw.Data(t, b.Send(t, gw.Body(`{ titles }`), "Fraiseql-Read-After", token).Result, want)
		gw.Data(t, a.Do(t, `{ titles }`), want)
	}
	if a.metric(t, "lookups_total", "hit") == 0 || b.metric(t, "lookups_total", "hit") == 0 {
		t.Error("the caches were not in use")
	}
}

const privateSQL = `
DO $$ BEGIN CREATE ROLE live_reader; CREATE ROLE live_editor; EXCEPTION WHEN duplicate_object OR unique_violation THEN NULL; END $$;
CREATE TABLE doc (id int PRIMARY KEY, team int, body text, draft text);
CREATE TABLE membership (who text, team int);
INSERT INTO doc VALUES (1, 1, 'first'), (7777, 2, 'second');
INSERT INTO membership VALUES ('ann', 1), ('bo', 2);
GRANT SELECT ON doc, membership TO live_reader, live_editor;
ALTER TABLE doc ENABLE ROW LEVEL SECURITY;
CREATE POLICY mine ON doc USING (current_user = 'live_editor' OR team IN (SELECT team FROM membership WHERE who = current_setting('app.user', true)));`

const privateTOML = `
auth.roles = ["live_reader", "live_editor"]
[types.Doc]
sql_source = "doc"
fields = { id = "ID!", body = "String", draft = { type = "String", roles = ["live_editor"] } }`

var (
	ann    = []string{"Role", "live_reader", "User", "ann"}
	bo     = []string{"Role", "live_reader", "User", "bo"}
	editor = []string{"Role", "live_editor", "User", "ann"}
)

func TestEachCallerHasItsOwnResultsWhichFollowItsPolicies(t *testing.T) {
	s := serve(t, cached+privateTOML, privateSQL)
	for _, result := range []string{"miss", "hit"} {
		s.expectLookup(t, result, `{ docs { body } }`, `{"docs": [{"body": "first"}]}`, ann...)
		s.expectLookup(t, result, `{ docs { body } }`, `{"docs": [{"body": "second"}]}`, bo...)
		s.expectLookup(t, result, `{ docs { body } }`, `{"docs": [{"body": "first"}, {"body": "second"}]}`, editor...)
		s.expectLookup(t, result, `{ doc(id: 1) { id } }`, `{"doc": {"id": "1"}}`, ann...)
	}
	const byVariable = `query($id: ID!) { doc(id: $id) { body } }`
	gw.Data(t, s.Send(t, gw.Body(byVariable, `{"id": 1}`), editor...).Result, `{"doc": {"body": "first"}}`)
	gw.Data(t, s.Send(t, gw.Body(byVariable, `{"id": 7777}`), editor...).Result, `{"doc": {"body": "second"}}`)

	s.Exec(t, `DELETE FROM membership WHERE who = 'ann'`)
	s.expectLookup(t, "miss", `{ docs { body } }`, `{"docs": []}`, ann...)
	s.expectLookup(t, "miss", `{ doc(id: 1) { id } }`, `{"doc": null}`, ann...)
}

const untracedSQL = `
CREATE MATERIALIZED VIEW mv_total AS SELECT 1 AS id, count(*)::int AS n FROM tb_post;
CREATE VIEW v_due AS SELECT id FROM tb_post WHERE current_date > '2000-01-01';
CREATE FUNCTION fn_late() RETURNS boolean LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN now() > '2000-01-01'; END $$;`

const untracedTOML = `
[types.Total]
sql_source = "mv_total"
fields = { id = "ID!", n = "Int!" }
[types.Due]
sql_source = "v_due"
fields = { id = "ID!" }
[queries.late]
returns = "Boolean"`

func TestUntracedFieldsAreCachedOnlyIfTheProjectListsThem(t *testing.T) {
	s := serve(t, `cache = { enabled = true, untraced = ["total"], exclude = ["users"] }`+forumTOML+untracedTOML, forumSQL, untracedSQL)
	for range 2 {
		s.expectLookup(t, "bypass", `{ totals { n } }`, `{"totals": [{"n": 2}]}`)
		s.expectLookup(t, "bypass", `{ titles due(id: 1) { id } }`, `{"titles": "One Two", "due": {"id": "1"}}`)
		s.expectLookup(t, "bypass", `{ late }`, `{"late": true}`)
		s.expectLookup(t, "bypass", `{ users(limit: 1) { id } }`, `{"users": [{"id": "1"}]}`)
		gw.Error(t, s.Do(t, `{ post(id: "x") { id } }`), "BAD_USER_INPUT", "whole number")
	}
	s.expectLookup(t, "miss", `{ total(id: 1) { n } }`, `{"total": {"n": 2}}`)
	s.expectLookup(t, "hit", `{ total(id: 1) { n } }`, `{"total": {"n": 2}}`)
	if notes := fmt.Sprint(s.Diagnostics); strings.Count(notes, "are not cached") != 3 {
		t.Error(notes)
	}
}

func TestEntriesExpireAndAreBounded(t *testing.T) {
	s := serve(t, `cache = { enabled = true, ttl = "50ms", max_bytes = 4000, untraced = ["total"] }`+forumTOML+untracedTOML, forumSQL, untracedSQL)
	s.Do(t, `{ total(id: 1) { n } }`)
	s.Exec(t, `DELETE FROM tb_post; REFRESH MATERIALIZED VIEW mv_total`)
	gw.Eventually(t, func() string { return s.Do(t, `{ total(id: 1) { n } }`).Get("data.total.n").Raw }, "0")
	n := 0
	gw.Eventually(t, func() string {
		n++
		var clients sync.WaitGroup
		for i := range 10 {
			clients.Go(func() { s.Do(t, fmt.Sprintf(`{ a%d_%d%s: __typename }`, n, i, strings.Repeat("x", 240))) })
		}
		clients.Wait()
		return fmt.Sprint(s.metric(t, "evictions_total", "size") > 0)
	}, "true")
}

const breakFeed, restoreFeed = `INSERT INTO away DEFAULT VALUES`, `DELETE FROM away`

// withBreakableFeed returns another server, whose feed the statements breakFeed and restoreFeed control. Those
// statements only write rows, because a change to the catalog would itself empty the cache.
func withBreakableFeed(t *testing.T, s server) server {
	t.Helper()
	s.Handler.Close()
	s.Exec(t, `CREATE TABLE away (); ALTER FUNCTION fraiseql_capture.changes RENAME TO own_changes;
		CREATE FUNCTION fraiseql_capture.changes(since pg_snapshot, most int, OUT snapshot pg_snapshot, OUT gap boolean, OUT logs text[])
		LANGUAGE plpgsql STABLE AS $$ BEGIN
		  ASSERT NOT EXISTS (TABLE away);
		  SELECT * INTO snapshot, gap, logs FROM fraiseql_capture.own_changes(since, most);
		END $$`)
	return newServer(t, s.Gateway)
}

func TestAServerThatHasLostTheFeedBypassesItsCache(t *testing.T) {
	s := withBreakableFeed(t, serve(t, cached+forumTOML, forumSQL))
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "One Two"}`)
	s.expectLookup(t, "miss", `{ user(id: 1) { name } }`, `{"user": {"name": "Ann"}}`)
	s.Exec(t, breakFeed)
	s.awaitFeed(t, 0)
	s.Exec(t, `UPDATE tb_post SET title = 'Meanwhile' WHERE id = 1`)
	gw.Data(t, s.Do(t, `{ titles }`), `{"titles": "Meanwhile Two"}`)

	// The feed resumes where it stopped, so entries that did not change are still cached.
	s.Exec(t, restoreFeed)
	s.awaitFeed(t, 1)
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "Meanwhile Two"}`)
	s.expectLookup(t, "hit", `{ user(id: 1) { name } }`, `{"user": {"name": "Ann"}}`)

	// If the changes that it missed have been pruned, the server must evict everything.
	s.Exec(t, breakFeed)
	s.awaitFeed(t, 0)
	s.Exec(t, `UPDATE tb_user SET name = 'Anna' WHERE id = 1`)
	// An open transaction in any database of the PostgreSQL server delays pruning.
	gw.Eventually(t, func() string {
		s.Exec(t, `UPDATE fraiseql_capture.feed SET marked_at = now() - interval '2 minutes'; SELECT fraiseql_capture.prune()`)
		return s.Value(t, `SELECT count(*) FROM fraiseql_capture.outbox`)
	}, "0")
	s.Exec(t, restoreFeed)
	s.awaitFeed(t, 1)
	s.expectLookup(t, "miss", `{ user(id: 1) { name } }`, `{"user": {"name": "Anna"}}`)
	if !strings.Contains(s.Log(), "the change feed is lost") {
		t.Error(s.Log())
	}
}

func TestPruningKeepsRecentlyCommittedChanges(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL)
	long := begin(t, s, `UPDATE tb_post SET title = 'Long' WHERE id = 1`)
	const prune = `UPDATE fraiseql_capture.feed SET marked_at = now() - interval '2 minutes'; SELECT fraiseql_capture.prune()`
	s.Exec(t, prune)
	long()
	s.Exec(t, prune)
	s.Exec(t, `SELECT fraiseql_capture.prune()`)
	if n := s.Value(t, `SELECT count(*) FROM fraiseql_capture.outbox WHERE log LIKE '%v_post%'`); n != "1" {
		t.Errorf("the outbox has %s rows for v_post, want 1", n)
	}
}

func TestTheFeedWorksThroughPgBouncer(t *testing.T) {
	direct := serve(t, cached+forumTOML, forumSQL)
	pool := pgtest.Open(t, pgtest.PgBouncer(t, direct.Pool.Config().ConnString())+"&default_query_exec_mode=cache_describe")
	s := newServer(t, &gw.Gateway{Pool: pool, Result: direct.Result})
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "One Two"}`)
	s.expectLookup(t, "hit", `{ titles }`, `{"titles": "One Two"}`)
	direct.Exec(t, `DELETE FROM tb_post WHERE id = 1`)
	gw.Eventually(t, func() string { return s.Do(t, `{ titles }`).Get("data.titles").Str }, "Two")
	if n := direct.Value(t, `SELECT count(*) `+feedBackends); n != "1" {
		t.Errorf("%s backends listen, want only that of the direct server", n)
	}
}

func TestALaggingReplicaDoesNotFillTheCache(t *testing.T) {
	t.Parallel()
	primary, standby := pgtest.Replicated(t, forumSQL)
	pool, replica := pgtest.Open(t, primary.URL()), pgtest.Open(t, standby.URL())
	file := gw.Project(t, cached+forumTOML)
	gw.Capture(t, pool, file)
	s := newServer(t, &gw.Gateway{Pool: pool, Result: gw.Compile(t, pool, file)}, replica)
	behind := &gw.Gateway{Pool: replica}
	behind.Exec(t, `SELECT pg_wal_replay_pause()`)
	s.Exec(t, `UPDATE tb_post SET title = 'Newer' WHERE id = 1`)
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "Newer Two"}`)
	if title := behind.Value(t, `SELECT title FROM tb_post WHERE id = 1`); title != "One" {
		t.Errorf("the paused replica should have the old title, and has %s", title)
	}
}

func TestTheFeedIsInstalledOnlyIfTheProjectNeedsIt(t *testing.T) {
	s := serve(t, cached+`cascade.enabled = "auto"`+forumTOML, forumSQL)
	entries := func(g *gw.Gateway, title string) {
		response := g.DoWithCascade(t, `mutation { retitle(id: 1, title: "`+title+`") }`)
		gw.Equal(t, response, "extensions.cascade.[updated.#.entity.title,metadata.truncated]", `[["`+title+`"], false]`)
	}
	entries(s.Gateway, "With")

	without := gw.Project(t, `cascade.enabled = "auto"`+forumTOML)
	gw.Capture(t, s.Pool, without)
	entries(gw.Serve(t, gw.Compile(t, s.Pool, without), s.Pool), "Without")
	if left := s.Value(t, `SELECT count(*) FROM pg_class WHERE relnamespace = 'fraiseql_capture'::regnamespace`); left != "0" {
		t.Errorf("%s tables are left", left)
	}
	if found, err := compiler.Verify(t.Context(), s.Pool, "artifact", s.Artifact); !strings.Contains(fmt.Sprint(found), "FQ701: the capture in the schema fraiseql_capture has no feed") {
		t.Error(found, err)
	}
	if script, _, err := compiler.CaptureSQL(t.Context(), nil, gw.Project(t, "subscriptions = { enabled = true, capture = false }"+forumTOML)); script != "" || err != nil {
		t.Error(script, err)
	}
}

func TestACrashEmptiesTheOutboxAndSoEvictsEverything(t *testing.T) {
	s, postgres := serveAlone(t, cached+forumTOML)
	s = withBreakableFeed(t, s)
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "One Two"}`)
	s.Exec(t, breakFeed)
	s.awaitFeed(t, 0)
	s.Exec(t, `SET LOCAL synchronous_commit = on; UPDATE tb_post SET title = 'Unread' WHERE id = 1`)

	postgres.Crash(t)
	s.Pool.Reset()
	if n := s.Value(t, `SELECT count(*) FROM fraiseql_capture.outbox`); n != "0" {
		t.Errorf("%s logs are left", n)
	}
	s.Exec(t, restoreFeed)
	s.awaitFeed(t, 1)
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "Unread Two"}`)
}
