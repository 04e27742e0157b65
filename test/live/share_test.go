package live_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// serveCallers starts a server for g's project, whose callers give a whole runtime.Caller in a header; see actingAs.
func serveCallers(t *testing.T, g *gw.Gateway) server {
	t.Helper()
	s := server{metrics: prometheus.NewRegistry()}
	s.Gateway = g.With(t, runtime.Options{Metrics: s.metrics, Caller: func(r *http.Request, c *runtime.Caller) error {
		return json.Unmarshal([]byte(r.Header.Get("Caller")), c)
	}})
	if strings.Contains(string(g.Artifact), `"feed": true`) {
		s.awaitFeed(t, 1)
	}
	return s
}

func compiled(t *testing.T, toml string, sql ...string) *gw.Gateway {
	t.Helper()
	pool, file := pgtest.Pool(t, sql...), gw.Project(t, toml)
	gw.Capture(t, pool, file)
	return &gw.Gateway{Pool: pool, Result: gw.Compile(t, pool, file)}
}

func actingAs(c runtime.Caller) []string {
	text, _ := json.Marshal(c)
	return []string{"Caller", string(text)}
}

// colleague returns a user of an organization. login stands for all that differs between two tokens of one user.
func colleague(role, user string, org, login int) runtime.Caller {
	return runtime.Caller{
		Role:     role,
		Claims:   map[string]any{"sub": user, "org": org, "Team": map[string]any{"lead": user}, "jti": login},
		Settings: map[string]string{"app.user": user, "app.org": fmt.Sprint(org), "trace.login": fmt.Sprint(login)},
	}
}

const claimFunctionsSQL = `
CREATE SCHEMA other;
GRANT USAGE ON SCHEMA other TO PUBLIC;
CREATE EXTENSION citext;
CREATE EXTENSION pg_trgm;
CREATE FUNCTION jwt() RETURNS jsonb LANGUAGE sql STABLE AS $$ SELECT nullif(current_setting('request.jwt.claims', true), '')::jsonb $$;
CREATE FUNCTION claim(name text) RETURNS text LANGUAGE sql STABLE RETURN jwt() ->> name;
CREATE FUNCTION own_setting(name text) RETURNS text LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN current_setting('jwt.claims.' || name); END $$;
CREATE FUNCTION by_default(who text DEFAULT current_setting('app.user')) RETURNS text LANGUAGE sql STABLE RETURN who;
CREATE FUNCTION built() RETURNS text LANGUAGE plpgsql STABLE AS $$
  DECLARE who text; BEGIN EXECUTE 'SELECT current_' || reverse('gnittes') || '(''app.user'')' INTO who; RETURN who; END $$;
CREATE FUNCTION shown() RETURNS text LANGUAGE plpgsql AS $$ DECLARE who text; BEGIN SHOW app."user" INTO who; RETURN who; END $$;
CREATE FUNCTION of_user(text) RETURNS text LANGUAGE sql STABLE RETURN $1 || claim('sub');
CREATE OPERATOR !! (RIGHTARG = text, FUNCTION = of_user);
CREATE FUNCTION by_operator() RETURNS text LANGUAGE sql STABLE AS $$ SELECT !! '' $$;
CREATE FUNCTION add_user(text, int) RETURNS text LANGUAGE sql STABLE RETURN claim('sub');
CREATE AGGREGATE users(int) (SFUNC = add_user, STYPE = text);
CREATE FUNCTION pick() RETURNS text LANGUAGE sql STABLE RETURN 'nobody';
CREATE FUNCTION other.pick() RETURNS text LANGUAGE sql STABLE RETURN public.claim('sub');
CREATE FUNCTION inner_pick() RETURNS text LANGUAGE sql STABLE AS 'SELECT pick()';
CREATE FUNCTION outer_pick() RETURNS text LANGUAGE sql STABLE SET search_path = other, public AS 'SELECT inner_pick()';
CREATE TABLE member (org int, who text);
INSERT INTO member VALUES (1, 'ann'), (1, 'bob'), (2, 'cy');
CREATE TABLE note AS SELECT * FROM member;
CREATE TABLE diary AS SELECT * FROM member;
ALTER TABLE note ENABLE ROW LEVEL SECURITY;
ALTER TABLE diary ENABLE ROW LEVEL SECURITY;
CREATE POLICY reads ON note USING (org = (jwt() ->> 'org')::int) WITH CHECK (who = claim('sub'));
CREATE POLICY deletes ON note FOR DELETE USING (who = claim('sub'));
CREATE POLICY reads ON diary USING (org IN (SELECT org FROM member WHERE who = claim('sub')));`

func TestCallersShareAReadExactlyWhenTheyAgreeInWhatItReads(t *testing.T) {
	t.Parallel()
	// The callers are Ann, Ann with a new token, her colleague Bob, and Cy of another organization.
	const everyone, byOrg, byUser, noOne = 1, 2, 3, 4 // how many reads they need
	const orgs, users = "1 1 1 2", "ann ann bob cy"
	cases := []struct {
		expression, want string
		reads            int
	}{
		{`'same'`, "same same same same", everyone},
		{`current_user = session_user`, "false false false false", everyone},
		{`current_setting('jwt.claims.org')`, orgs, byOrg},
		{`current_setting('JWT.Claims.Sub')`, users, byUser},
		{`current_setting('request.jwt.claims')::json ->> 'org'`, orgs, byOrg},
		{`jwt() #>> '{Team,lead}'`, users, byUser},
		{`claim('org')`, orgs, byOrg},
		{`own_setting('org')`, orgs, byOrg},
		{`current_setting('app.org')`, orgs, byOrg},
		{`current_setting('app.' || reverse('resu'))`, users, byUser},
		{`by_default()`, users, byUser},
		{`shown()`, users, byUser},
		{`by_operator()`, users, byUser},
		{`(SELECT users(1))`, users, byUser},
		{`outer_pick()`, users, byUser},
		{`(SELECT min(org) FROM note)`, orgs, byOrg},
		{`(SELECT min(org) FROM diary)`, orgs, byUser},
		{`claim(reverse('bus'))`, users, noOne},
		{`current_setting(reverse('resu.ppa'))`, users, noOne},
		{`jwt() @> '{"sub": "bob"}'`, "false false true false", noOne},
		{`(SELECT value FROM jsonb_each_text(jwt()) WHERE key = 'sub')`, users, noOne},
		{`built()`, users, noOne},
		{`(SELECT count(*) > 0 FROM pg_settings)`, "true true true true", noOne},
		{`gen_random_uuid() IS NULL`, "false false false false", noOne},
		{`'ann' % 'ann'`, "true true true true", noOne},
		{`'a'::citext = 'A'`, "true true true true", noOne}, // trace.login could be a setting of the extension
	}
	role := pgtest.RoleName()
	sql, toml := claimFunctionsSQL, live+cached+"subscriptions.poll_interval = '1h'\n"
	var names []string
	for i, c := range cases {
		sql += fmt.Sprintf("\nCREATE FUNCTION fn_case%d() RETURNS text LANGUAGE sql STABLE RETURN (%s)::text;", i, c.expression)
		toml += fmt.Sprintf("queries.case%d = { returns = 'String', sql_source = 'fn_case%[1]d' }\n", i)
		names = append(names, fmt.Sprintf("'case%d'", i))
	}
	s := serveCallers(t, compiled(t, toml+"cache.untraced = ["+strings.Join(names, ", ")+", 'whos', 'hour']"+`
		types.Who = { sql_source = "v_who", fields = { id = "ID!" } }
		queries.hour = { returns = "String" }`, sql, `
		CREATE VIEW v_who AS SELECT claim('sub') AS id;
		CREATE FUNCTION fn_hour() RETURNS text LANGUAGE sql STABLE RETURN to_char(timestamptz '2000-01-01 00:00+00', 'HH24');
		CREATE ROLE `+role+`; CREATE ROLE `+role+`_too IN ROLE `+role+`; GRANT SELECT ON ALL TABLES IN SCHEMA public TO `+role))

	// expect checks what each caller gets from the cache and from a subscription, and how many reads each takes in all.
	expect := func(name, selection, path, want string, reads int, callers ...runtime.Caller) {
		t.Helper()
		s.synced(t, `{ __typename }`, actingAs(callers[0])...)
		misses, runs := s.metric(t, "lookups_total", "miss"), s.metric(t, "runs_total")
		var queried, subscribed []string
		for _, c := range callers {
			queried = append(queried, s.Send(t, gw.Body(selection), actingAs(c)...).Get("data."+path).String())
			subscribed = append(subscribed, s.Connect(t, actingAs(c)...).Subscribe("1", "subscription "+selection).Read().Get("payload.data."+path).String())
		}
		if strings.Join(queried, " ") != want || strings.Join(subscribed, " ") != want {
			t.Errorf("%s: queries gave %q and subscriptions %q, want %s", name, queried, subscribed, want)
		}
		misses, runs = s.metric(t, "lookups_total", "miss")-misses, s.metric(t, "runs_total")-runs
		if misses != reads || runs != reads {
			t.Errorf("%s: the cache made %d reads and subscriptions %d, want %d", name, misses, runs, reads)
		}
	}
	ann, bob := colleague(role, "ann", 1, 1), colleague(role, "bob", 1, 3)
	callers := []runtime.Caller{ann, colleague(role, "ann", 1, 2), bob, colleague(role, "cy", 2, 4)}
	for i, c := range cases {
		expect(c.expression, fmt.Sprintf("{ it: case%d }", i), "it", c.want, c.reads, callers...)
	}
	expect("a view", `{ whos { id } }`, "whos.0.id", users, byUser, callers...)
	expect("two roles", `{ case0 }`, "case0", "same same", 2, ann, colleague(role+"_too", "ann", 1, 1))

	inZone := func(zone string) runtime.Caller {
		return runtime.Caller{Role: role, Settings: map[string]string{"TimeZone": zone}}
	}
	expect("a setting of PostgreSQL's", `{ hour }`, "hour", "00 09", 2, inZone("UTC"), inZone("Asia/Tokyo"))
	bob.Settings["request.jwt.claims"] = `{"org": 7}`
	expect("a setting in place of the claims", `{ case6 }`, "case6", "1 7", 2, ann, bob)
	bob.Settings["jwt.claims.org"] = "8"
	expect("a setting in place of a claim", `{ case2 }`, "case2", "1 8", 2, ann, bob)
}

const (
	orgNotesSQL = `
CREATE ROLE @;
CREATE TABLE note (id int PRIMARY KEY, org int, author text, body text);
INSERT INTO note VALUES (1, 1, 'ann', 'a'), (2, 1, 'bob', 'b'), (3, 2, 'cy', 'c');
CREATE FUNCTION visible(org int, author text) RETURNS boolean LANGUAGE sql STABLE RETURN org = current_setting('jwt.claims.org')::int;
ALTER TABLE note ENABLE ROW LEVEL SECURITY;
CREATE POLICY reads ON note USING (visible(org, author));
GRANT SELECT ON note TO @;
CREATE FUNCTION fn_greeting(p_name text) RETURNS text LANGUAGE sql STABLE RETURN 'Hello, ' || p_name;`
	orgNotesTOML = `
types.Note = { sql_source = "note", fields = { id = "ID!", author = "String", body = "String" } }
queries.greeting = { returns = "String", args.name = { type = "String!", inject = "jwt:Team.lead" } }
lookups.ownNotes = { returns = "[Note!]!", args.author = { type = "String!", inject = "jwt:sub" } }
auth = { roles = ["@"] }`
	noteBodies = `{ notes(orderBy: [{id: ASC}]) { body } }`
)

func compiledNotes(t *testing.T, settings string) (_ *gw.Gateway, as func(user string, org int) []string) {
	t.Parallel()
	role := pgtest.RoleName()
	g := compiled(t, settings+strings.ReplaceAll(orgNotesTOML, "@", role), strings.ReplaceAll(orgNotesSQL, "@", role))
	return g, func(user string, org int) []string { return actingAs(colleague(role, user, org, 0)) }
}

func notesWith(bodies ...string) string {
	return `{"notes": [{"body": "` + strings.Join(bodies, `"}, {"body": "`) + `"}]}`
}

func TestAnInjectedClaimIsNotShared(t *testing.T) {
	g, as := compiledNotes(t, live+cached)
	s := serveCallers(t, g)
	for _, user := range []string{"ann", "bob"} {
		want := `{"greeting": "Hello, ` + user + `"}`
		s.expectLookup(t, "miss", `{ greeting }`, want, as(user, 1)...)
		s.expectLookup(t, "hit", `{ greeting }`, want, as(user, 2)...)
		s.Connect(t, as(user, 1)...).Subscribe("1", `subscription { greeting }`).Next(want)
		want = `{"notes": [{"body": "` + user[:1] + `"}]}`
		s.expectLookup(t, "miss", `{ notes: ownNotes { body } }`, want, as(user, 1)...)
		s.Connect(t, as(user, 1)...).Subscribe("1", `subscription { notes: ownNotes { body } }`).Next(want)
	}
}

func TestAComputedFieldIsNotSharedWithoutAFeedEither(t *testing.T) {
	t.Parallel()
	s := serveCallers(t, compiled(t, live+"subscriptions.capture = false\nexpose.schemas = ['public']", `
		CREATE TABLE note (id text PRIMARY KEY);
		INSERT INTO note VALUES ('ann');
		CREATE FUNCTION mine(n note) RETURNS boolean LANGUAGE sql STABLE RETURN n.id = current_setting('jwt.claims.sub')`))
	for _, user := range []string{"ann", "bob"} {
		socket := s.Connect(t, actingAs(colleague("", user, 1, 1))...).Subscribe("1", `subscription { notes { mine } }`)
		socket.Next(fmt.Sprintf(`{"notes": [{"mine": %t}]}`, user == "ann"))
	}
}

// Each migration makes notes private to their authors. The server cannot have seen it when the reads that follow it begin.
var privateNotes = map[string]string{
	"an altered policy": `ALTER POLICY reads ON note USING (author = current_setting('jwt.claims.sub'))`,
	"another policy":    `CREATE POLICY own ON note AS RESTRICTIVE USING (author = current_setting('app.user'))`,
	"a replaced function": `LOCK note; CREATE OR REPLACE FUNCTION visible(org int, author text) RETURNS boolean LANGUAGE sql STABLE
		RETURN author = current_setting('jwt.claims.sub')`,
}

func TestAResultOfANewPolicyIsNotSharedOnTheStrengthOfAnOldProof(t *testing.T) {
	t.Parallel()
	for name, migration := range privateNotes {
		t.Run(name, func(t *testing.T) {
			g, as := compiledNotes(t, live+cached)
			s := serveCallers(t, g)
			sockets := map[string]*gw.Socket{}
			for _, user := range []string{"ann", "bob"} {
				sockets[user] = s.Connect(t, as(user, 1)...).Subscribe("1", "subscription "+noteBodies)
				sockets[user].Next(notesWith("a", "b"))
			}
			const other = `{ notes(orderBy: [{id: ASC}]) { body } __typename }`
			s.expectLookup(t, "miss", `{ notes { id } }`, `{"notes": [{"id": "1"}, {"id": "2"}]}`, as("ann", 1)...)
			s.expectLookup(t, "hit", `{ notes { id } }`, `{"notes": [{"id": "1"}, {"id": "2"}]}`, as("bob", 1)...)

			// Ann's read takes its snapshot before the migration commits, and then obeys the new policy.
			commit := begin(t, s, migration)
			ann := make(chan string)
			go func() { ann <- s.Send(t, gw.Body(other), as("ann", 1)...).Get("data.notes.#.body").Raw }()
			s.Await(t, `EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'relation' AND query LIKE '%"body"%')`)
			commit()
			if got := <-ann; got != `["a"]` {
				t.Errorf("Ann got %s", got)
			}
			gw.Equal(t, s.Send(t, gw.Body(other), as("bob", 1)...).Result, "data.notes.#.body", `["b"]`)

			s.Exec(t, `INSERT INTO note VALUES (4, 1, 'eve', 'e')`)
			sockets["ann"].Next(notesWith("a"))
			sockets["bob"].Next(notesWith("b"))
		})
	}
}

func TestAnErrorOfANewPolicyIsNotShared(t *testing.T) {
	g, as := compiledNotes(t, live+"subscriptions.capture = false\nsubscriptions.poll_interval = '20ms'")
	s := serveCallers(t, g)
	ann, bob := s.Connect(t, as("ann", 1)...), s.Connect(t, as("bob", 1)...)
	ann.Subscribe("1", "subscription "+noteBodies).Next(notesWith("a", "b"))
	bob.Subscribe("1", "subscription "+noteBodies).Next(notesWith("a", "b"))
	s.Exec(t, `CREATE OR REPLACE FUNCTION visible(org int, author text) RETURNS boolean LANGUAGE plpgsql STABLE
		AS $$ BEGIN RAISE '% is barred', current_setting('jwt.claims.sub'); END $$`)
	gw.Equal(t, ann.Read(), "payload.errors.0.message", `"ann is barred"`)
	gw.Equal(t, bob.Read(), "payload.errors.0.message", `"bob is barred"`)
}

func TestSubscribersShareAgainOnceAPolicyAllowsIt(t *testing.T) {
	g, as := compiledNotes(t, live+"subscriptions.poll_interval = '1h'")
	g.Exec(t, privateNotes["another policy"])
	s := serveCallers(t, g)
	ann, bob := s.Connect(t, as("ann", 1)...), s.Connect(t, as("bob", 1)...)
	ann.Subscribe("1", "subscription "+noteBodies).Next(notesWith("a"))
	bob.Subscribe("1", "subscription "+noteBodies).Next(notesWith("b"))
	s.Exec(t, `DROP POLICY own ON note`)
	ann.Next(notesWith("a", "b"))
	bob.Next(notesWith("a", "b"))

	// The migration can cause a second read, which may begin at any time. So the first write need not be the only cause of one.
	var reads []int
	for !slices.Contains(reads, 1) {
		if len(reads) == 3 {
			t.Fatalf("three writes caused %v reads", reads)
		}
		runs, body := s.metric(t, "runs_total"), fmt.Sprint(len(reads))
		s.Exec(t, `UPDATE note SET body = '`+body+`' WHERE id = 1`)
		ann.Next(notesWith(body, "b"))
		bob.Next(notesWith(body, "b"))
		reads = append(reads, s.metric(t, "runs_total")-runs)
	}
}

func TestTheReadsOfManyCallersAreSentInBatchesAndKeptApart(t *testing.T) {
	g, as := compiledNotes(t, live+"limits.max_response_bytes = 4096")
	const orgs = 40
	g.Exec(t, fmt.Sprintf(`DELETE FROM note; INSERT INTO note SELECT n, n, 'ann', n FROM generate_series(1, %d) n`, orgs))
	config, batches := g.Pool.Config(), new(batchSizes)
	config.ConnConfig.Tracer = batches
	s := serveCallers(t, &gw.Gateway{Pool: pgtest.OpenConfig(t, config), Result: g.Result})
	var sockets []*gw.Socket
	for org := 1; org <= orgs; org++ {
		sockets = append(sockets, s.Connect(t, as("ann", org)...).Subscribe("1", "subscription "+noteBodies))
		sockets[org-1].Next(notesWith(fmt.Sprint(org)))
	}
	for round := 0; batches.largest.Load() < 2; round++ { // a read that a busy machine has made slow is sent alone
		if round == 20 {
			t.Fatal("every read had a round trip of its own")
		}
		s.Exec(t, fmt.Sprintf(`UPDATE note SET body = id || ' %d'`, round))
		for i, socket := range sockets {
			socket.Next(notesWith(fmt.Sprint(i+1, " ", round)))
		}
	}

	// One read that fails in a batch does not affect the others.
	s.Exec(t, `UPDATE note SET body = CASE id WHEN 7 THEN repeat('x', 5000) ELSE 'last' END`)
	for i, socket := range sockets {
		if i+1 == 7 {
			gw.Error(t, socket.Read().Get("payload"), "LIMIT_EXCEEDED", "")
		} else {
			socket.Next(notesWith("last"))
		}
	}
}

// batchSizes is a pgx tracer that records the most reads of notes that one round trip has had.
type batchSizes struct {
	gw.Tracer
	largest atomic.Int64
}

func (b *batchSizes) TraceBatchStart(ctx context.Context, _ *pgx.Conn, data pgx.TraceBatchStartData) context.Context {
	var reads int64
	for _, q := range data.Batch.QueuedQueries {
		if strings.Contains(q.SQL, `"body"`) {
			reads++
		}
	}
	if reads > b.largest.Load() {
		b.largest.Store(reads)
	}
	return ctx
}
