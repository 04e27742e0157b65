package live_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const tokenSecret = "a secret of at least thirty-two bytes"

func init() { _ = os.Setenv("TOKEN_SECRET", tokenSecret) }

// In tenantsSQL and tenantsTOML, @ stands for a unique prefix of roles. The views are read as their owner, whom the policies bind.
const tenantsSQL = `
CREATE ROLE @user; CREATE ROLE @admin; CREATE ROLE @viewer;
ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO @user, @admin, @viewer;
CREATE FUNCTION tenant() RETURNS uuid LANGUAGE sql STABLE RETURN nullif(current_setting('jwt.claims.tenant', true), '')::uuid;
CREATE FUNCTION me() RETURNS text LANGUAGE sql STABLE AS $$ SELECT current_setting('request.jwt.claims', true)::jsonb ->> 'sub' $$;
CREATE FUNCTION t(n int) RETURNS uuid LANGUAGE sql RETURN ('abcdef00-0000-0000-0000-' || lpad(n::text, 12, '0'))::uuid;

CREATE TABLE room (id int PRIMARY KEY, tenant uuid, name text);
CREATE TABLE message (id int, tenant uuid, room_id int, body text) PARTITION BY HASH (id);
CREATE TABLE message_0 PARTITION OF message FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE message_1 PARTITION OF message FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE INDEX ON message (room_id);
CREATE TABLE plan (tenant uuid PRIMARY KEY, name text);
CREATE TABLE page (id int PRIMARY KEY, owner text, published boolean, body text);
CREATE TABLE member (room_id int, who text);
CREATE TABLE pin (id int PRIMARY KEY, room_id int);
ALTER TABLE room ENABLE ROW LEVEL SECURITY; ALTER TABLE message ENABLE ROW LEVEL SECURITY;
ALTER TABLE page ENABLE ROW LEVEL SECURITY; ALTER TABLE pin ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON room USING (tenant = (SELECT tenant()));
CREATE POLICY own ON message USING (tenant = tenant());
CREATE POLICY every ON message TO @admin USING (true);
CREATE POLICY own ON page USING (published OR owner = me() OR current_setting('jwt.claims.staff', true) = 'true');
CREATE POLICY own ON pin USING (room_id IN (SELECT room_id FROM member WHERE who = me()));

CREATE VIEW v_line AS SELECT m.id, jsonb_build_object('id', m.id, 'room_id', m.room_id, 'room', r.name, 'plan', p.name) AS data
  FROM message m JOIN room r ON r.id = m.room_id JOIN plan p ON p.tenant = m.tenant;
ALTER VIEW v_line OWNER TO @viewer;
CREATE VIEW v_open AS SELECT id, room_id, body FROM message;
CREATE FUNCTION fn_mine(p_tenant uuid) RETURNS SETOF text LANGUAGE sql STABLE AS 'SELECT name FROM plan WHERE tenant = p_tenant';

INSERT INTO room VALUES (1, t(1), 'a'), (2, t(1), 'b'), (3, t(2), 'c');
INSERT INTO message VALUES (1, t(1), 1, 'a'), (2, t(1), 2, 'b'), (3, t(2), 3, 'c');
INSERT INTO plan VALUES (t(1), 'free'), (t(2), 'free');
INSERT INTO page VALUES (1, 'zoë', false, 'a'), (2, 'bo', true, 'b');
INSERT INTO pin VALUES (1, 1), (3, 3);`

const tenantsTOML = cached + live + `
auth = { jwt_secret = "${TOKEN_SECRET}", roles = ["@user", "@admin"], default_role = "@user" }
queries.mine = { returns = "[String!]!", args.tenant = { type = "UUID!", inject = "jwt:tenant" } }
lookups.openIn = { returns = "[Open!]!", args.roomId = "Int!" }
[types]
Room = { sql_source = "room", fields = { id = "ID!", name = "String", messages = { type = "[Message!]!", on = { id = "roomId" } } } }
Message = { sql_source = "message", fields = { id = "ID!", roomId = "ID", body = "String" } }
Line = { sql_source = "v_line", fields = { id = "ID!", roomId = "Int", room = "String", plan = "String" } }
Page = { sql_source = "page", fields = { id = "ID!", body = "String" } }
Pin = { sql_source = "pin", fields = { id = "ID!", roomId = "Int" } }
Open = { sql_source = "v_open", bypass_rls = true, roles = ["@admin"], fields = { id = "ID!", roomId = "Int", body = "String" } }
`

// serveWithTokens serves a project whose callers send tokens. roles replaces @ with the prefix of its roles.
func serveWithTokens(t *testing.T, toml, sql string) (_ server, file string, roles *strings.Replacer) {
	t.Helper()
	t.Parallel()
	roles = strings.NewReplacer("@", pgtest.RoleName())
	pool, file := pgtest.Open(t, pgtest.URL(t, roles.Replace(sql))), gw.Project(t, roles.Replace(toml))
	gw.Capture(t, pool, file)
	s := server{metrics: prometheus.NewRegistry()}
	s.Gateway = (&gw.Gateway{Pool: pool, Result: gw.Compile(t, pool, file)}).With(t, runtime.Options{Metrics: s.metrics})
	s.awaitFeed(t, 1)
	return s, file, roles
}

// bearer returns the header with a token that has some claims, which are given as pairs of name and value.
func bearer(pairs ...any) []string {
	claims := jwt.MapClaims{"exp": time.Now().Add(time.Hour).Unix()}
	for i := 0; i < len(pairs); i += 2 {
		claims[pairs[i].(string)] = pairs[i+1]
	}
	signed, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(tokenSecret))
	return []string{"Authorization", "Bearer " + signed}
}

func tenantID(n int) string { return fmt.Sprintf("abcdef00-0000-0000-0000-%012d", n) }

// evicts reports whether a write makes the cache read each of some queries again, each for its caller.
func (s server) evicts(t *testing.T, write string, queries []string, callers [][]string) (evicted []bool) {
	t.Helper()
	s.synced(t, `{ __typename }`, callers[0]...)
	for i, query := range queries {
		gw.Equal(t, s.Send(t, gw.Body(query), callers[i]...).Result, "errors", "")
	}
	s.Exec(t, write)
	s.synced(t, `{ __typename }`, callers[0]...)
	for i, query := range queries {
		hits := s.metric(t, "lookups_total", "hit")
		s.Send(t, gw.Body(query), callers[i]...)
		evicted = append(evicted, s.metric(t, "lookups_total", "hit") == hits)
	}
	return evicted
}

func TestAWriteEvictsOnlyTheResultsThatItConcerns(t *testing.T) {
	s, _, roles := serveWithTokens(t, tenantsTOML, tenantsSQL)
	zoe, bo := bearer("sub", "zoë", "tenant", tenantID(1)), bearer("sub", "bo", "tenant", tenantID(2))
	admin := bearer("sub", "cy", "tenant", tenantID(9), "role", roles.Replace("@admin"), "staff", true)
	readers := []struct {
		name, query string
		caller      []string
	}{
		{"list1", `{ messages { body } }`, zoe},
		{"spelled", `{ messagesAggregate { aggregate { count } } }`, bearer("tenant", "{ABCDEF00000000000000000000000001}")},
		{"list2", `{ messages { body } }`, bo},
		{"nobody", `{ messages { body } }`, bearer("sub", "di")},
		{"admin", `{ messages { body } }`, admin},
		{"room1", `{ messages(where: {_and: [{roomId: {_eq: "01"}}]}) { body } }`, zoe},
		{"room2", `{ messagesConnection(filter: {roomId: {_in: [2, 7]}}) { edges { node { body } } } }`, zoe},
		{"not2", `{ messages(where: {_not: {roomId: {_eq: 2}}}) { body } }`, zoe},
		{"room1of2", `{ messages(where: {roomId: {_eq: 1}}) { body } }`, bo},
		{"related2", `{ room(id: 2) { messages { body } } }`, zoe},
		{"lines1", `{ lines { room plan } }`, zoe},
		{"json2", `{ lines(where: {roomId: {_eq: 2}}) { room } }`, zoe},
		{"line3", `{ line(id: 3) { room } }`, bo},
		{"open2", `{ openIn(roomId: 2) { body } }`, admin},
		{"mine1", `{ mine }`, zoe},
		{"mine2", `{ mine }`, bo},
		{"pagesZoe", `{ pages { body } }`, zoe},
		{"pagesBo", `{ pages { body } }`, bo},
		{"pagesStaff", `{ pages { body } }`, admin},
		{"pinsZoe", `{ pins { id } }`, zoe},
		{"pins3Bo", `{ pins(where: {roomId: {_eq: 3}}) { id } }`, bo},
	}
	var queries []string
	var callers [][]string
	for _, r := range readers {
		queries, callers = append(queries, r.query), append(callers, r.caller)
	}
	const tenant1 = "list1 spelled admin room1 room2 not2 related2 lines1 json2 open2"
	for _, c := range []struct{ write, evicted string }{
		{`UPDATE message SET body = 'x' WHERE id = 1`, "list1 spelled admin room1 not2"},
		{`INSERT INTO message_0 SELECT n, t(1), 2 FROM generate_series(10, 20) n WHERE satisfies_hash_partition('message'::regclass, 2, 0, n)`,
			"list1 spelled admin room2 not2 related2 lines1 json2 open2"},
		{`UPDATE message SET room_id = 2 WHERE id = 1`, tenant1},
		{`UPDATE message SET tenant = t(2) WHERE id = 1`, "list1 spelled list2 admin room2 not2 related2 lines1 json2 open2"},
		{`INSERT INTO message VALUES (4, NULL, NULL)`, "admin"},
		{`INSERT INTO message SELECT n, t(1), n FROM generate_series(1000, 1600) n`, tenant1},
		{`UPDATE room SET name = 'x' WHERE id = 1`, "lines1"},
		{`UPDATE plan SET name = 'paid' WHERE tenant = t(1)`, "lines1 json2 mine1"},
		{`UPDATE page SET body = 'x' WHERE id = 1`, "pagesZoe pagesStaff"},
		{`UPDATE page SET published = false WHERE id = 2`, "pagesZoe pagesBo pagesStaff"},
		{`INSERT INTO member VALUES (1, 'zoë')`, "pinsZoe"},
		{`INSERT INTO pin VALUES (2, 2)`, "pinsZoe"},
		{`TRUNCATE page`, "pagesZoe pagesBo pagesStaff"},
		{`INSERT INTO page SELECT n, n, false FROM generate_series(1, 501) n`, "pagesZoe pagesBo pagesStaff"},
		// The last statement is not logged, so the one before it stands for every row.
		{`DO $$ BEGIN FOR n IN 1..1001 LOOP INSERT INTO member VALUES (1, 'cy'); END LOOP; INSERT INTO member VALUES (3, 'bo'); END $$`, "pinsZoe pins3Bo"},
	} {
		var names []string
		for i, evicted := range s.evicts(t, c.write, queries, callers) {
			if evicted {
				names = append(names, readers[i].name)
			}
		}
		if got := strings.Join(names, " "); got != c.evicted {
			t.Errorf("%s\nevicted: %s\n   want: %s", c.write, got, c.evicted)
		}
	}
}

func TestWritesToAThousandOtherTenantsEvictNothing(t *testing.T) {
	s, _, _ := serveWithTokens(t, tenantsTOML, tenantsSQL)
	var queries []string
	var callers [][]string
	for n := range 100 {
		queries, callers = append(queries, `{ messages { body } }`), append(callers, bearer("tenant", tenantID(n)))
	}
	const write = `DO $$ BEGIN FOR n IN 100..1099 LOOP INSERT INTO message SELECT n * 10 + i, t(n), n * 10 + i FROM generate_series(0, 4) i; END LOOP; END $$`
	gw.Lacks(t, s.evicts(t, write, queries, callers), "true")
}

func TestAWriteWakesOnlyItsTenantsSubscribers(t *testing.T) {
	s, _, _ := serveWithTokens(t, tenantsTOML, tenantsSQL)
	const query = `subscription { messages(where: {body: {_neq: "b"}}) { body } }`
	s.synced(t, `{ __typename }`, bearer()...)
	for n := 2; n < 12; n++ {
		s.Connect(t, bearer("tenant", tenantID(n))...).Subscribe("1", query).Read()
	}
	own := s.Connect(t, bearer("tenant", tenantID(1))...).Subscribe("1", query)
	own.Read()
	before := s.metric(t, "subscription_runs_total")
	for _, body := range []string{"x", "y", "z"} {
		s.Exec(t, `UPDATE message SET body = '`+body+`' WHERE id = 1`)
		own.Next(`{"messages": [{"body": "` + body + `"}]}`)
	}
	if runs := s.metric(t, "subscription_runs_total") - before; runs != 3 {
		t.Errorf("three writes took %d reads", runs)
	}
}

func TestACascadeStreamLearnsNothingOfAnotherTenantsWrite(t *testing.T) {
	s, _, _ := serveWithTokens(t, tenantsTOML, tenantsSQL)
	s.synced(t, `{ __typename }`, bearer()...)
	zoe, bo := subscribeToCascade(t, s, bearer("sub", "zoë", "tenant", tenantID(1))...), subscribeToCascade(t, s, bearer("sub", "bo", "tenant", tenantID(2))...)
	for _, write := range []string{
		`UPDATE message SET body = 'x' WHERE id = 1`,
		`UPDATE room SET name = 'x' WHERE id = 1`,
		`DELETE FROM message WHERE id = 2`,
		`INSERT INTO message SELECT n, t(1), 1 FROM generate_series(1000, 4000) n`,
		`UPDATE page SET body = 'x' WHERE id = 1`,
	} {
		s.Exec(t, write)
		zoe()
	}

	// Bo's first message is about Bo's own row, and takes the only read.
	before := s.metric(t, "subscription_runs_total")
	s.Exec(t, `INSERT INTO page VALUES (3, 'bo', false, 'c')`)
	c := bo()
	gw.Equal(t, c, "[updated.#.id,metadata.truncated]", `[["3"], false]`)
	gw.Lacks(t, c, "message", "room", "line")
	if runs := s.metric(t, "subscription_runs_total") - before; runs != 1 {
		t.Errorf("the write took %d reads", runs)
	}

	// A row that moves concerns both tenants.
	s.Exec(t, `UPDATE message SET tenant = t(2) WHERE id = 1`)
	gw.Equal(t, bo(), `updated.#(__typename=="Message").id`, `"1"`)
	gw.Equal(t, zoe(), `[updated,invalidations.#(query_name=="messages").scope]`, `[[], "EXACT"]`)
}
