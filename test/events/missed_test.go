package events_test

import (
	"context"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// awaitLog waits until a server has logged some text.
func awaitLog(t *testing.T, g *gw.Gateway, text string) {
	t.Helper()
	gw.Eventually(t, func() bool { return strings.Contains(g.Log(), text) }, true)
}

func TestWritesThatTheTriggersCannotFollowCommitAndGiveTheirEventsLater(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderChanged, "INSERT INTO tb_order VALUES (1, 1), (2, 1), (3, 1)")
	s.Exec(t, "ALTER TABLE tb_order RENAME total TO amount; ALTER VIEW v_order RENAME TO v_gone")
	s.Exec(t, "UPDATE tb_order SET amount = 5 WHERE id = 1")
	s.Exec(t, "DELETE FROM tb_order WHERE id = 2; INSERT INTO tb_order VALUES (4, 1)")
	s.expect(t)

	// Undoing the change makes the triggers fit again, but does not hide that they have missed something.
	s.Exec(t, "ALTER TABLE tb_order RENAME amount TO total; ALTER VIEW v_gone RENAME TO v_order")
	gw.Contains(t, s.Verify(t), "error FQ711: some of the changes to Order have given no events yet", "t.total does not exist")
	s.install(t, orderChanged)
	s.expect(t, `orderChanged UPDATED Order:1 {"total": 5, "lineCount": 0}`, `orderChanged DELETED Order:2 {"total": 0, "lineCount": 0}`,
		`orderChanged CREATED Order:4 {"total": 0, "lineCount": 0}`)
	gw.Lacks(t, s.Verify(t), "FQ7")

	// A writer that has marked the type keeps no other waiting.
	s.Exec(t, "ALTER VIEW v_order RENAME TO v_gone")
	open := s.begin(t, "", "UPDATE tb_order SET total = 6 WHERE id = 1; SET CONSTRAINTS ALL IMMEDIATE")
	s.Exec(t, "SET LOCAL lock_timeout = '5s'; UPDATE tb_order SET total = 7 WHERE id = 3")
	commit(t, open)
	s.Exec(t, "ALTER VIEW v_gone RENAME TO v_order")
	s.install(t, orderChanged)
	s.expect(t, `orderChanged UPDATED Order:1 {"total": 6, "lineCount": 0}`, `orderChanged UPDATED Order:3 {"total": 7, "lineCount": 0}`)
}

func TestTheScriptComparesOnlyTheFieldsThatBothDeclarationsHave(t *testing.T) {
	t.Parallel()
	s := &shop{Gateway: &gw.Gateway{Pool: openShop(t, `
CREATE TABLE box (id int PRIMARY KEY, data jsonb NOT NULL);
INSERT INTO box SELECT id, '{"a": 1, "b": 1, "extra": {}, "lid": {"a": 1, "b": 1}, "items": [{"a": 1, "b": 1}, null]}' FROM generate_series(1, 6) id;`)}}
	declare := func(fields string) {
		gw.Capture(t, s.Pool, gw.Project(t, `
types.Part.fields = { `+fields+` }
types.Box = { sql_source = "box", fields = { id = "ID!", extra = "JSON", lid = "Part", items = "[Part]", `+fields+` } }
events.changed = { type = "Box", select = "{ a }" }`))
	}
	const one, two = `a = "Int"`, `a = "Int", b = "Int"`
	for _, fields := range []string{one, two, one} {
		declare(fields)
		s.expect(t)
	}

	s.Exec(t, `ALTER TABLE box DISABLE TRIGGER USER;
		UPDATE box SET data = jsonb_set(data, path::text[], '2')
		FROM (VALUES (1, '{a}'), (2, '{lid,a}'), (3, '{items,0,a}'), (4, '{extra,new}'), (5, '{items,0,b}')) changes (box, path) WHERE id = box`)
	declare(two)
	s.expect(t, `changed UPDATED Box:1 {"a": 2}`, `changed UPDATED Box:2 {"a": 1}`, `changed UPDATED Box:3 {"a": 1}`, `changed UPDATED Box:4 {"a": 1}`)
	s.Exec(t, `UPDATE box SET data = data || '{"undeclared": 1}'`)
	s.expect(t)

	// Entities whose ids have become something else cannot be compared.
	s.Exec(t, "ALTER TABLE box ALTER id TYPE uuid USING gen_random_uuid()")
	declare(two)
	s.expect(t)
	s.ExpectValue(t, "SELECT count(*) FROM fraiseql_events.entities e JOIN box ON box.id::text = e.id", "6")
}

func TestRowLevelSecurityThatHidesPayloadsIsAnError(t *testing.T) {
	t.Parallel()
	n := newTenant(t, true)
	n.owner.Exec(t, "ALTER TABLE account FORCE ROW LEVEL SECURITY")
	gw.Contains(t, n.server.Verify(t), "error FQ711: the event accountChanged cannot be recorded", "error FQ711: the event signedUp cannot be recorded", "BYPASSRLS")

	// An event of mutations needs only the rows that its request may see.
	n.owner.Exec(t, "CREATE POLICY everyone ON account FOR SELECT USING (true)")
	gw.Contains(t, n.server.Verify(t), "error FQ711: the event accountChanged")
	gw.Lacks(t, n.server.Verify(t), "the event signedUp")

	n.owner.Exec(t, "INSERT INTO account VALUES (1, 'Ann')")
	n.owner.Exec(t, "ALTER TABLE account NO FORCE ROW LEVEL SECURITY")
	gw.Capture(t, n.owner.Pool, n.file)
	gw.Lacks(t, n.server.Verify(t), "FQ7")
	n.expect(t, `accountChanged CREATED Account:1 {"name": "Ann"}`)
}

func TestAServerLogsWhatKeepsEventsFromBeingRecordedOrDelivered(t *testing.T) {
	t.Parallel()
	const (
		local     = "[events.local]\ntype = \"Line\"\nselect = \"{ id }\"\n"
		elsewhere = "webhook = \"${UNSET_URL}\"\nsecret = \"${UNSET_SECRET}\"\n"
	)
	s := newShop(t, local+orderChanged)
	old := &shop{Gateway: &gw.Gateway{Pool: s.Pool, Result: s.Result}}
	s.install(t, local+orderChanged+elsewhere)
	s.Exec(t, "INSERT INTO tb_order VALUES (1, 1); ALTER TABLE tb_line DISABLE TRIGGER fraiseql_capture_insert")
	gw.Contains(t, old.Verify(t), "warning FQ711", "deploy the newer artifact")

	handlers := []runtime.EventHandler{runtime.OnEvent("local", ignoreEvent), runtime.OnEvent("orderChanged", ignoreEvent)}
	g := old.deliver(t, runtime.Options{Delivery: runtime.Delivery{Handlers: handlers}})
	awaitLog(t, g, "queued for a destination that this server does not have")
	gw.Contains(t, g.Log(), "events=[orderChanged]", "deploy the newer artifact", "the changes to Order are not all noticed", "public.tb_line")
}

func ignoreEvent(context.Context, *runtime.Event, struct{}) error { return nil }
