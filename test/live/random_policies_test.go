package live_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

var (
	worlds  = flag.Int("worlds", 2, "how many databases with random policies to run")
	changes = flag.Int("changes", 1, "how often the policies of each of those change")
)

// In docsSQL, @ stands for a unique prefix of roles.
const docsSQL = `
CREATE ROLE @group; CREATE ROLE @user; CREATE ROLE @admin; CREATE ROLE @viewer;
ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC;
CREATE FUNCTION tenant() RETURNS int LANGUAGE sql STABLE RETURN nullif(current_setting('jwt.claims.tenant', true), '')::int;
CREATE FUNCTION claim(name text) RETURNS text LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN current_setting('request.jwt.claims')::jsonb ->> name; END $$;
CREATE TABLE room (id int PRIMARY KEY, tenant int, owner text, room_id int, open boolean, body text);
CREATE TABLE doc (id int, tenant int, owner text, room_id int, open boolean, body text) PARTITION BY LIST (tenant);
CREATE TABLE doc_1 PARTITION OF doc FOR VALUES IN (1);
CREATE TABLE doc_others PARTITION OF doc DEFAULT;
CREATE TABLE member (id int, tenant int, owner text, room_id int, open boolean, body text);
CREATE TABLE epoch (id int PRIMARY KEY);
CREATE INDEX ON doc (room_id);
INSERT INTO epoch VALUES (0);
INSERT INTO room SELECT n, 1 + n % 2, (ARRAY['ann', 'bo'])[1 + n / 2 % 2], n, n = 3, 'r' FROM generate_series(1, 3) n;
INSERT INTO doc SELECT n, 1 + n % 2, (ARRAY['ann', 'bo'])[1 + n / 2 % 2], 1 + n % 3, n = 1, 'd' FROM generate_series(1, 6) n;
INSERT INTO member SELECT * FROM room;

CREATE FUNCTION is_member(p_room int) RETURNS boolean LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public
  AS $$ SELECT EXISTS (SELECT FROM member WHERE room_id = p_room AND owner = claim('sub')) $$;
CREATE FUNCTION fn_bodies(p_tenant int) RETURNS SETOF text LANGUAGE sql STABLE AS 'SELECT body FROM doc WHERE tenant = p_tenant ORDER BY id';
CREATE FUNCTION fn_total() RETURNS text LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public AS 'SELECT max(body) FROM doc';
CREATE VIEW v_doc AS SELECT d.id, jsonb_build_object('id', d.id, 'room_id', d.room_id, 'body', d.body, 'room', r.body,
  'peers', (SELECT count(*) FROM doc peer WHERE peer.room_id = d.room_id)) AS data FROM doc d LEFT JOIN room r ON r.id = d.room_id AND r.tenant = d.tenant;
CREATE VIEW v_latest AS SELECT id, room_id, body FROM doc ORDER BY body DESC, id LIMIT 2;
CREATE VIEW v_orphan AS SELECT r.id, d.body FROM room r LEFT JOIN (SELECT DISTINCT ON (room_id) * FROM doc ORDER BY room_id, id) d ON d.room_id = r.id
  WHERE d.tenant IS NULL OR d.tenant = tenant();
ALTER VIEW v_doc OWNER TO @viewer; ALTER VIEW v_latest OWNER TO @viewer;
ALTER TABLE room ENABLE ROW LEVEL SECURITY; ALTER TABLE doc ENABLE ROW LEVEL SECURITY; ALTER TABLE member ENABLE ROW LEVEL SECURITY;`

const docsTOML = `
auth = { jwt_secret = "${TOKEN_SECRET}", roles = ["@user", "@admin"] }
queries.bodies = { returns = "[String]!", args.tenant = { type = "ID!", inject = "jwt:tenant" } }
queries.total = { returns = "String", bypass_rls = true }
[types]
Epoch = { sql_source = "epoch", fields = { id = "ID!" } }
Room = { sql_source = "room", fields = { id = "ID!", body = "String", docs = { type = "[Doc!]!", on = { id = "roomId" } } } }
Doc = { sql_source = "doc", fields = { id = "ID!", roomId = "ID", body = "String" } }
Card = { sql_source = "v_doc", bypass_rls = true, fields = { id = "ID!", roomId = "Int", body = "String", room = "String", peers = "Int" } }
Latest = { sql_source = "v_latest", bypass_rls = true, fields = { id = "ID!", roomId = "Int", body = "String" } }
Orphan = { sql_source = "v_orphan", bypass_rls = true, fields = { id = "ID!", body = "String" } }
`

// The first of these is also compared with the stream of cascades.
var docQueries = []string{
	`{ docs { id roomId body } }`,
	`{ docs(where: {roomId: {_in: [1, "02"]}}) { id body } }`,
	`{ docs(where: {_or: [{roomId: {_eq: 1}}, {id: {_eq: 2}}]}) { id body } }`,
	`{ room(id: 2) { body docs { id body } } }`,
	`{ rooms(where: {docs: {roomId: {_eq: 3}}}) { id body } }`,
	`{ cards(where: {roomId: {_eq: 1}}) { id body room peers } }`,
	`{ card(id: 3) { body room peers } }`,
	`{ latests(where: {roomId: {_eq: 2}}) { id body } }`,
	`{ orphans { id body } }`,
	`{ bodies }`,
	`{ total }`,
}

func pick(r *rand.Rand, choices ...string) string { return choices[r.IntN(len(choices))] }

// randomCondition returns an expression for a policy of a table.
func randomCondition(r *rand.Rand, table string, depth int) string {
	n := r.IntN(10)
	switch {
	case n < 3 && depth < 2:
		return "(" + randomCondition(r, table, depth+1) + pick(r, " AND ", " OR ", " OR ") + randomCondition(r, table, depth+1) + ")"
	case n < 6:
		return pick(r, `tenant = tenant()`, `tenant = (SELECT tenant())`, `tenant::text = claim('tenant')`, `owner = claim('sub')`, `owner = current_setting('jwt.claims.sub', true)`)
	case n < 8 && table != "member":
		return pick(r, `room_id IN (SELECT room_id FROM member WHERE owner = claim('sub'))`, `is_member(room_id)`,
			`EXISTS (SELECT FROM member m WHERE m.tenant = `+table+`.tenant AND m.owner = claim('sub'))`,
			`NOT EXISTS (SELECT FROM member m WHERE m.room_id = `+table+`.room_id AND m.tenant = tenant())`)
	}
	return pick(r, `open`, `NOT open`, `tenant IS NULL`, `claim('sub') = 'ann'`, `tenant <> tenant()`, `coalesce(tenant, 1) = tenant()`,
		`tenant = coalesce(nullif(tenant(), 2), 1)`, `NOT owner = claim('sub')`, `room_id = 2`)
}

// randomPolicies returns the SQL that gives each table the policies a and b.
func randomPolicies(r *rand.Rand) (sql string) {
	for _, table := range []string{"room", "doc", "member"} {
		sql += fmt.Sprintf(`DROP POLICY IF EXISTS a ON %[1]s; CREATE POLICY a ON %[1]s USING (%[2]s);
			DROP POLICY IF EXISTS b ON %[1]s; CREATE POLICY b ON %[1]s AS %[3]s TO %[4]s USING (%[5]s);`,
			table, randomCondition(r, table, 0), pick(r, "PERMISSIVE", "PERMISSIVE", "RESTRICTIVE"), pick(r, "@admin", "@group", "@viewer"), randomCondition(r, table, 1))
	}
	return sql
}

// randomAccess returns SQL that changes whom the policies apply to, and leaves every definition as it is.
func randomAccess(r *rand.Rand, hasInvokerViews bool) string {
	sql := pick(r, "GRANT @group TO @user;", "REVOKE @group FROM @user;") + pick(r, "ALTER ROLE @viewer BYPASSRLS;", "ALTER ROLE @viewer NOBYPASSRLS;") +
		"ALTER POLICY b ON " + pick(r, "doc", "doc", "room", "member") + " TO " + pick(r, "PUBLIC", "@user", "@admin") + ";"
	if hasInvokerViews {
		sql += "ALTER VIEW " + pick(r, "v_doc", "v_latest", "v_orphan") + " SET (security_invoker = " + pick(r, "true", "false") + ");"
	}
	return sql
}

func randomTenantWrite(r *rand.Rand) string {
	table, id := pick(r, "doc", "doc", "doc", "room", "member"), 1+r.IntN(6)
	tenant, owner, room := pick(r, "1", "2", "1", "2", "NULL"), pick(r, "'ann'", "'bo'"), pick(r, "1", "2", "3")
	body := fmt.Sprintf("'b%d'", r.IntN(1000))
	if table != "doc" {
		id = 1 + id%3
	}
	if r.IntN(4) == 0 {
		return fmt.Sprintf(`DELETE FROM %s WHERE id = %d; INSERT INTO %[1]s SELECT %[2]d, %[3]s, %s, %s, false, %s WHERE %s`,
			table, id, tenant, owner, room, body, pick(r, "true", "true", "false"))
	}
	set := pick(r, "tenant = "+tenant, "owner = "+owner, "room_id = "+room, "open = NOT open", "body = "+body, "body = "+body)
	return fmt.Sprintf(`UPDATE %s SET %s WHERE %s`, table, set, pick(r, fmt.Sprint("id = ", id), fmt.Sprint("id = ", id), "tenant = 1", "room_id = "+room))
}

// A tenantUser has two tokens that differ in a claim which nothing reads. It queries with one, and subscribes with the other.
type tenantUser struct {
	name     string
	token    []string
	latest   sync.Map // the last message of each subscription, by its id
	lastDocs string   // the result of the first query at the last check
	lastSeen any      // the last cascade at that check
}

func newTenantUser(t *testing.T, s server, role, sub string, tenant any) *tenantUser {
	u := &tenantUser{name: fmt.Sprintf("%s of %v as %s", sub, tenant, role), token: bearer("role", role, "sub", sub, "tenant", tenant, "jti", 1)}
	socket := s.Connect(t, bearer("role", role, "sub", sub, "tenant", tenant, "jti", 2)...).Subscribe("cascade", `subscription { cascade }`)
	socket.Read()
	for n, query := range docQueries {
		socket.Subscribe(fmt.Sprint(n), "subscription "+query)
	}
	go func() {
		for n := 0; ; n++ {
			_, text, err := socket.Conn.Read(context.Background())
			if err != nil {
				return
			}
			id := gjson.GetBytes(text, "id").Str
			if id == "cascade" {
				u.latest.Store(id, n)
			} else {
				u.latest.Store(id, gjson.GetBytes(text, "payload").Raw)
			}
		}
	}()
	return u
}

// check compares what the user gets from the cache and from subscriptions with a fresh read.
func (u *tenantUser) check(t *testing.T, s server, uncached *gw.Gateway) {
	t.Helper()
	for n, query := range docQueries {
		fresh := uncached.Send(t, gw.Body(query), u.token...).Result
		gw.Equal(t, fresh, "errors", "")
		if got := s.Send(t, gw.Body(query), u.token...).Raw; got != fresh.Raw {
			t.Fatalf("%s: %s\n got: %s\nwant: %s", u.name, query, got, fresh.Raw)
		}
		gw.Eventually(t, func() string { got, _ := u.latest.Load(fmt.Sprint(n)); return fmt.Sprint(u.name, query, got) }, fmt.Sprint(u.name, query, fresh.Raw))
		if n == 0 && u.lastDocs != "" && u.lastDocs != fresh.Raw {
			gw.Eventually(t, func() bool { seen, _ := u.latest.Load("cascade"); return seen != u.lastSeen }, true)
		}
		if n == 0 {
			u.lastDocs = fresh.Raw
		}
	}
}

// awaitCatalog waits until the server has noticed every change to the catalog so far. For that it makes one more, together with a
// write that no trigger sees.
func awaitCatalog(t *testing.T, s server, token []string) {
	t.Helper()
	const query = `{ epoches { id } }`
	s.synced(t, query, token...)
	s.Exec(t, `ALTER TABLE epoch DISABLE TRIGGER fraiseql_capture_update; UPDATE epoch SET id = id + 1; ALTER TABLE epoch ENABLE ALWAYS TRIGGER fraiseql_capture_update`)
	gw.Eventually(t, func() string { return s.synced(t, query, token...).Get("data.epoches.0.id").Str }, s.Value(t, `SELECT id FROM epoch`))
}

func TestEveryTenantGetsWhatItWouldReadUnderRandomPolicies(t *testing.T) {
	t.Parallel()
	for world := range *worlds {
		t.Run(fmt.Sprint("world ", world), func(t *testing.T) {
			r := rand.New(rand.NewPCG(*seed, uint64(world)))
			policies := randomPolicies(r)
			s, file, roles := serveWithTokens(t, cached+live+`subscriptions.poll_interval = "50ms"`+docsTOML, docsSQL+policies)
			t.Log(policies)
			uncached := gw.Serve(t, gw.Compile(t, s.Pool, gw.Project(t, roles.Replace(docsTOML))), s.Pool)
			user, admin := roles.Replace("@user"), roles.Replace("@admin")
			users := []*tenantUser{
				newTenantUser(t, s, user, "ann", 1), newTenantUser(t, s, user, "bo", "01"),
				newTenantUser(t, s, user, "ann", "2"), newTenantUser(t, s, user, "bo", 2),
				newTenantUser(t, s, admin, "bo", 1),
			}
			run := func(sql string) {
				t.Log(sql)
				for _, u := range users {
					u.lastSeen, _ = u.latest.Load("cascade")
				}
				s.Exec(t, roles.Replace(sql))
			}
			checkAll := func() {
				s.synced(t, `{ __typename }`, users[0].token...)
				for _, u := range users {
					u.check(t, s, uncached)
				}
			}

			for change := range *changes + 1 {
				// A write follows each change at once, before the server can have noticed it.
				kind := (world + change) % 3
				switch {
				case change == 0:
				case kind == 1:
					run(randomAccess(r, !strings.HasPrefix(s.Value(t, `current_setting('server_version')`), "14")) + randomTenantWrite(r))
				default:
					run(randomPolicies(r) + randomTenantWrite(r))
					if kind == 2 {
						gw.Capture(t, s.Pool, file)
					}
				}
				if change > 0 {
					awaitCatalog(t, s, users[0].token)
				}
				checkAll()
				for range *rounds {
					run(randomTenantWrite(r))
					checkAll()
				}
			}
			if hits, evictions := s.metric(t, "lookups_total", "hit"), s.metric(t, "evictions_total", "change"); hits == 0 || evictions == 0 {
				t.Errorf("there were %d hits and %d evictions", hits, evictions)
			}
		})
	}
}
