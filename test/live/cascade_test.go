package live_test

import (
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// subscribeToCascade subscribes to the stream of cascades, and returns a function that reads the next one. It consumes
// the first cascade, which invalidates everything.
func subscribeToCascade(t *testing.T, s server, headers ...string) func() gjson.Result {
	t.Helper()
	socket := s.Connect(t, headers...).Subscribe("1", `subscription { cascade }`)
	next := func() gjson.Result { return socket.Read().Get("payload.data.cascade") }
	gw.Equal(t, next(), "[metadata.truncated,invalidations.#.scope]", `[true, ["ALL"]]`)
	return next
}

func TestACascadeOfPlainSQLReachesAnotherServersClients(t *testing.T) {
	s := serve(t, live+forumTOML, forumSQL)
	next := subscribeToCascade(t, newServer(t, s.Gateway))
	s.Exec(t, `UPDATE tb_user SET name = 'Anna', secret = 'hush' WHERE id = 1`)
	c := next()
	gw.Equal(t, c, `[updated.#(__typename=="User").entity,updated.#(__typename=="Byline").entity.name,metadata.truncated]`,
		`[{"__typename": "User", "id": "1", "name": "Anna"}, "Anna", false]`)

	const tag = "550e8400-e29b-41d4-a716-446655440000"
	s.Exec(t, `INSERT INTO tb_tag VALUES ('`+tag+`', 1, 'go')`)
	gw.Equal(t, next(), `[updated.#.operation,invalidations.#(query_name=="tags").scope]`, `[["CREATED"], "EXACT"]`)
	s.Exec(t, `DELETE FROM tb_tag; UPDATE tb_post SET hidden = true WHERE id = 2`)
	gw.Equal(t, next(), `[deleted.#.id,invalidations.#(query_name=="post").scope]`, `[["`+tag+`"], "EXACT"]`)

	// This changes more entities than a cascade can hold.
	s.Exec(t, `INSERT INTO tb_post SELECT n, 1, 'More' FROM generate_series(4, 3000) n`)
	c = next()
	if c.Get("updated.#").Int() > 0 || !c.Get(`invalidations.#(query_name=="posts")`).Exists() && !c.Get("metadata.truncated").Bool() {
		t.Errorf("%.1000s", c.Raw)
	}

	// Too many changes at once, or too large a change, leave a gap in the feed.
	s.Exec(t, `INSERT INTO fraiseql_capture.outbox (log) SELECT '' FROM generate_series(0, 10000)`)
	gw.Equal(t, next(), "metadata.truncated", "true")
	s.Exec(t, `INSERT INTO fraiseql_capture.outbox (log) VALUES (repeat(' ', 4000001))`)
	gw.Equal(t, next(), "metadata.truncated", "true")
}

const notesSQL = `
DO $$ BEGIN CREATE ROLE live_member; CREATE ROLE live_admin; EXCEPTION WHEN duplicate_object OR unique_violation THEN NULL; END $$;
ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO live_member, live_admin;
CREATE FUNCTION me() RETURNS text LANGUAGE sql STABLE RETURN current_setting('app.user', true);
CREATE TABLE note (id int PRIMARY KEY, owner text, body text, rating int);
ALTER TABLE note ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON note USING (owner = me());
CREATE TABLE tb_draft (id int PRIMARY KEY, owner text);
CREATE VIEW draft AS SELECT id FROM tb_draft WHERE owner = me();
CREATE TABLE audit (id int PRIMARY KEY);
INSERT INTO note VALUES (7777, 'ann', 'Mine', 5), (7778, 'ann', 'Mine too', 5);
INSERT INTO tb_draft VALUES (7779, 'ann'), (7780, 'ann');`

const notesTOML = `
types.Note = { sql_source = "note", fields = { id = "ID!", body = "String", rating = { type = "Int" ADMIN } } }
types.Draft = { sql_source = "draft", fields = { id = "ID!" } }
types.Audit = { sql_source = "audit", fields = { id = "ID!" } ADMIN }
`

func TestEachSubscriberGetsWhatItMayRead(t *testing.T) {
	s := serve(t, live+`auth.roles = ["live_member", "live_admin"]`+strings.ReplaceAll(notesTOML, " ADMIN", `, roles = ["live_admin"]`), notesSQL)
	ann, bo := []string{"Role", "live_member", "User", "ann"}, []string{"Role", "live_member", "User", "bo"}
	member, admin, other := subscribeToCascade(t, s, ann...), subscribeToCascade(t, s, "Role", "live_admin", "User", "ann"), subscribeToCascade(t, s, bo...)
	const notes = `subscription { notes { body } }`
	anns, bos := s.Connect(t, ann...).Subscribe("1", notes), s.Connect(t, bo...).Subscribe("1", notes)
	anns.Next(`{"notes": [{"body": "Mine"}, {"body": "Mine too"}]}`)
	bos.Next(`{"notes": []}`)
	gw.Equal(t, bos.Subscribe("2", `subscription { notes { rating } }`).Read(), "[type,payload.0.extensions.code]", `["error", "FORBIDDEN"]`)
	gw.Equal(t, bos.Subscribe("2", `subscription { audits { id } }`).Read(), "[type,payload.0.extensions.code]", `["error", "FORBIDDEN"]`)

	s.Exec(t, secrets+`; INSERT INTO audit VALUES (7781)`)
	anns.Next(`{"notes": [{"body": "Secret"}]}`)
	gw.Equal(t, member(), "updated.#.entity", `[{"__typename": "Note", "id": "7777", "body": "Secret"}]`)
	gw.Equal(t, admin(), `[updated.#(id=="7777").entity.rating,updated.#(id=="7781").operation]`, `[5, "CREATED"]`)
	s.Exec(t, `INSERT INTO note VALUES (5, 'bo', 'His own', 1)`)
	first := other()
	expectNoSecrets(t, first)
	gw.Equal(t, first, "updated.#.id", `["5"]`)
}

const secrets = `UPDATE note SET body = 'Secret' WHERE id = 7777; DELETE FROM note WHERE id = 7778; UPDATE tb_draft SET owner = 'cy' WHERE id = 7779; DELETE FROM tb_draft WHERE id = 7780`

func expectNoSecrets(t *testing.T, c gjson.Result) {
	t.Helper()
	if got := c.Get("[updated,deleted,invalidations]").Raw; strings.Contains(got, "77") || strings.Contains(got, "Secret") || !strings.Contains(got, `"notes"`) {
		t.Errorf("another user's cascade reveals hidden rows, or lacks the hint for notes: %s", got)
	}
}

func TestSubscribersAreKeptApartWithoutAnAuthSection(t *testing.T) {
	s := serve(t, live+strings.ReplaceAll(notesTOML, " ADMIN", ""), notesSQL)
	other := subscribeToCascade(t, s, "Role", "live_member", "User", "bo")
	s.Exec(t, secrets)
	expectNoSecrets(t, other())
}

func TestTheCascadeStreamShowsNoMoreThanAListWould(t *testing.T) {
	s := serve(t, live+`auth.roles = ["live_member", "live_admin"]
		types.Note = { sql_source = "note", fields = { id = "ID!", body = "String" } }
		types.Link = { sql_source = "link", list = false, connection = false, fields = { id = "ID!" } }
		types.Pay = { sql_source = "pay", fields = { id = "ID!", amount = "Int" } }
		types.Page = { sql_source = "v_page", fields = { id = "ID!" } }`, notesSQL, `
		CREATE TABLE link (id int PRIMARY KEY);
		CREATE TABLE pay (id int PRIMARY KEY, amount int);
		REVOKE SELECT ON pay FROM live_member; GRANT SELECT (id) ON pay TO live_member;
		CREATE TABLE page AS SELECT 7777 AS id, false AS published;
		CREATE VIEW v_page AS SELECT id FROM page WHERE published`)
	next := subscribeToCascade(t, s, "Role", "live_member", "User", "ann")
	s.Exec(t, `DELETE FROM note; INSERT INTO link VALUES (7777); INSERT INTO pay VALUES (7777, 7777); DELETE FROM page`)
	c := next()
	expectNoSecrets(t, c)
	gw.Equal(t, c, `invalidations.[#(query_name=="link").scope,#(query_name=="pays").scope,#(query_name=="page").scope]`, `["EXACT", "EXACT", "EXACT"]`)
}

func TestTheCascadeStreamInvalidatesRowsThatALookupMayHaveMissed(t *testing.T) {
	s := serve(t, live+`types.Byline = { sql_source = "v_byline", fields = { id = "ID!", name = "String!" } }`, forumSQL)
	next := subscribeToCascade(t, s)
	rename := begin(t, s, `UPDATE tb_user SET name = 'Anna' WHERE id = 1`)
	s.Exec(t, `INSERT INTO tb_post VALUES (3, 1, 'Three')`)
	gw.Equal(t, next(), "updated.#.entity.name", `["Ann"]`)
	rename()
	gw.Equal(t, next(), `invalidations.#(query_name=="byline")#.[scope,arguments]`, `[["EXACT"]]`)
}

func TestTheFirstCascadeOfANewServerWaitsForThePositionOfTheFeed(t *testing.T) {
	first := serve(t, live+forumTOML, forumSQL)
	letTheFeedStart := begin(t, first, `LOCK fraiseql_capture.outbox`)
	s := server{metrics: prometheus.NewRegistry()}
	s.Gateway = first.With(t, runtime.Options{Metrics: s.metrics})
	socket := s.Connect(t).Subscribe("1", `subscription { cascade }`)
	gw.Eventually(t, func() int { return s.metric(t, "fraiseql_subscriptions") }, 1)
	letTheFeedStart()
	gw.Contains(t, socket.Read().Get("payload.extensions.readAfter"), "/")
}
