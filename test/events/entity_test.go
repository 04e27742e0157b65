package events_test

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const orderChanged = `
[events.orderChanged]
type = "Order"
select = "{ total lineCount }"
`

func TestAnyWriterGivesOneEventForEachEntityAndTransaction(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderChanged, "INSERT INTO tb_order VALUES (9, 2, 'open', 9)")
	s.expect(t) // an entity from before the installation is not new

	const created, updated, deleted = "orderChanged CREATED Order:", "orderChanged UPDATED Order:", "orderChanged DELETED Order:"
	for _, step := range []struct {
		name, sql string
		want      []string
	}{
		{"several statements", `INSERT INTO tb_order VALUES (1, 1); INSERT INTO tb_line (order_id, sku) VALUES (1, 'a'); UPDATE tb_order SET total = 5 WHERE id = 1`,
			[]string{created + `1 {"total": 5, "lineCount": 1}`}},
		{"an entity from before", `UPDATE tb_order SET total = 8 WHERE id = 9`, []string{updated + `9 {"total": 8, "lineCount": 0}`}},
		{"a table in a subquery", `DELETE FROM tb_line`, []string{updated + `1 {"total": 5, "lineCount": 0}`}},
		{"a joined table", `UPDATE tb_customer SET email = 'a@example.com' WHERE id = 1`, []string{updated + `1 {"total": 5, "lineCount": 0}`}},
		{"a key that no field reads", `UPDATE tb_customer SET note = 'x'`, nil},
		{"a column that the view does not read", `UPDATE tb_order SET note = 'x'`, nil},
		{"the same values", `UPDATE tb_order SET total = total`, nil},
		{"a change that is undone", `UPDATE tb_order SET total = total + 1; UPDATE tb_order SET total = total - 1`, nil},
		{"an entity that comes and goes", `INSERT INTO tb_order VALUES (2, 1); DELETE FROM tb_order WHERE id = 2`, nil},
		{"a rollback", `BEGIN; DELETE FROM tb_order; ROLLBACK`, nil},
		{"a savepoint", `BEGIN; SAVEPOINT s; DELETE FROM tb_order; ROLLBACK TO s; COMMIT`, nil},
		{"a delete and an insert", `DELETE FROM tb_order WHERE id = 1; INSERT INTO tb_order VALUES (1, 1, 'open', 6)`, []string{updated + `1 {"total": 6, "lineCount": 0}`}},
		{"constraints that are checked early", `INSERT INTO tb_order VALUES (3, 1); SET CONSTRAINTS ALL IMMEDIATE; UPDATE tb_order SET total = 3 WHERE id = 3`,
			[]string{created + `3 {"total": 3, "lineCount": 0}`}},
		{"that, and no change", `UPDATE tb_order SET total = total + 1; SET CONSTRAINTS ALL IMMEDIATE; UPDATE tb_order SET total = total - 1`, nil},
		{"immediate constraints and a replacement", `SET CONSTRAINTS ALL IMMEDIATE; DELETE FROM tb_order WHERE id = 3; INSERT INTO tb_order VALUES (3, 1, 'paid', 3)`,
			[]string{updated + `3 {"total": 3, "lineCount": 0}`}},
		{"a new id", `UPDATE tb_order SET id = 4 WHERE id = 3`, []string{deleted + `3 {"total": 3, "lineCount": 0}`, created + `4 {"total": 3, "lineCount": 0}`}},
		{"a session that skips triggers", `SET LOCAL session_replication_role = replica; DELETE FROM tb_order WHERE id = 4`, []string{deleted + `4 {"total": 3, "lineCount": 0}`}},
		{"a cascading delete", `DELETE FROM tb_customer WHERE id = 2`, []string{deleted + `9 {"total": 8, "lineCount": 0}`}},
		{"TRUNCATE", `TRUNCATE tb_order CASCADE`, []string{deleted + `1 {"total": 6, "lineCount": 0}`}},
	} {
		t.Log(step.name)
		s.Exec(t, step.sql)
		s.expect(t, step.want...)
	}
	s.ExpectValue(t, "SELECT (SELECT count(*) FROM fraiseql_events.entities) + (SELECT count(*) FROM fraiseql_events.changes) + count(*) FROM fraiseql_events.locks", "0")
}

func TestAnEventCanFollowSomeOperationsAndFields(t *testing.T) {
	t.Parallel()
	s := newShop(t, `
[events]
moved = { type = "Order", operations = "UPDATED", fields = ["status", "customer"], select = "{ status }" }
removed = { type = "Order", operations = "DELETED", select = "{ total customer { email } lines { sku } }" }
joined = { type = "Customer", operations = "CREATED", select = "{ email }" }
`)
	s.Exec(t, "INSERT INTO tb_order VALUES (1, 1), (2, 2); UPDATE tb_order SET status = 'paid' WHERE id = 2")
	s.Exec(t, "UPDATE tb_order SET total = 7")
	s.Exec(t, "UPDATE tb_customer SET email = 'new@example.com' WHERE id = 1")
	s.expect(t)
	s.Exec(t, "UPDATE tb_order SET status = 'paid'")
	s.expect(t, `moved UPDATED Order:1 {"status": "paid"}`)
	s.Exec(t, "UPDATE tb_order SET fk_customer = 1")
	s.expect(t, `moved UPDATED Order:2 {"status": "paid"}`)

	// A deleted entity has its last fields, and whatever its relationships still lead to.
	s.Exec(t, "DELETE FROM tb_order WHERE id = 1")
	s.expect(t, `removed DELETED Order:1 {"lines": [], "total": 7, "customer": {"email": "new@example.com"}}`)
	s.Exec(t, "DELETE FROM tb_customer WHERE id = 1; INSERT INTO tb_customer (id, email) VALUES (3, 'cy@example.com')")
	s.expect(t, `joined CREATED Customer:3 {"email": "cy@example.com"}`, `removed DELETED Order:2 {"lines": [], "total": 7, "customer": null}`)
}

func TestAStatementOfManyRowsGivesAnEventForEach(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderChanged)
	s.Exec(t, "INSERT INTO tb_order SELECT generate_series(1, 1500), 1")
	s.Exec(t, "UPDATE tb_order SET total = id % 2")
	s.ExpectValue(t, `SELECT string_agg(concat(operation, ' ', n), ', ' ORDER BY operation) FROM (
		SELECT args ->> 'operation', count(DISTINCT args ->> 'key') FROM fraiseql_events.river_job GROUP BY 1) counts (operation, n)`, "CREATED 1500, UPDATED 750")
}

func TestAnEntityIsComparedOnceHoweverManyStatementsChangeIt(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderChanged, "INSERT INTO tb_order VALUES (1, 1), (2, 1)")
	tx := s.begin(t, pgx.ReadCommitted, `DO $$ BEGIN FOR i IN 1 .. 200 LOOP INSERT INTO tb_line (order_id, sku) VALUES (2 - i % 2, 'a'); END LOOP; END $$;
		SET CONSTRAINTS ALL IMMEDIATE`)
	var stored int
	err := tx.QueryRow(t.Context(), "SELECT pg_stat_get_xact_tuples_updated('fraiseql_events.entities'::regclass)").Scan(&stored)
	if err != nil || stored != 2 {
		t.Errorf("%d states were stored: %v", stored, err)
	}
	commit(t, tx)
	s.expect(t, `orderChanged UPDATED Order:1 {"total": 0, "lineCount": 100}`, `orderChanged UPDATED Order:2 {"total": 0, "lineCount": 100}`)

	// No setting can hide a change.
	s.Exec(t, `UPDATE tb_order SET total = 1 WHERE id = 1; RESET ALL; UPDATE tb_order SET total = 2 WHERE id = 2; SET LOCAL fraiseql_events.last_change = '(999,1)'`)
	s.expect(t, `orderChanged UPDATED Order:1 {"total": 1, "lineCount": 100}`, `orderChanged UPDATED Order:2 {"total": 2, "lineCount": 100}`)
}

func TestEventsShareTheTriggersOfProjectionsAndAutomaticCascade(t *testing.T) {
	t.Parallel()
	s := &shop{Gateway: &gw.Gateway{Pool: openShop(t)}}
	file := gw.Project(t, strings.Replace(shopTOML, `"v_order"`, `"v_order"`+"\nprojection = true", 1)+orderChanged+
		"[cascade]\nenabled = \"auto\"\n[subscriptions]\nenabled = true\n")
	gw.Capture(t, s.Pool, file)
	s.Result = gw.Compile(t, s.Pool, file)
	response := s.record(t, runtime.Options{}).DoWithCascade(t, place(1, "success"))
	gw.Equal(t, response, "extensions.cascade.updated.#.id", `["1"]`)
	s.expect(t, `orderChanged CREATED Order:1 {"total": 10, "lineCount": 0}`)
	s.ExpectValue(t, "SELECT count(*) FROM tv_order", "1")
	s.ExpectValue(t, "SELECT count(*) FROM pg_trigger WHERE tgrelid = 'tb_order'::regclass AND NOT tgisinternal", "4")
}

func TestAPartitionedTableGivesEvents(t *testing.T) {
	t.Parallel()
	s := newShop(t, `
[types.Ticket]
sql_source = "ticket"
fields = { id = "ID!", region = "String!" }

[events.ticketChanged]
type = "Ticket"
select = "{ region }"
`, `
CREATE TABLE ticket (id text, region text NOT NULL) PARTITION BY LIST (region);
CREATE TABLE ticket_eu PARTITION OF ticket FOR VALUES IN ('eu');
CREATE TABLE ticket_us PARTITION OF ticket FOR VALUES IN ('us');
CREATE INDEX ON ticket (id);`)
	s.Exec(t, `INSERT INTO ticket_eu VALUES ('it''s', 'eu')`)
	s.Exec(t, `UPDATE ticket SET region = 'us'`)
	s.Exec(t, `TRUNCATE ticket_us`)
	s.expect(t, `ticketChanged CREATED Ticket:it's {"region": "eu"}`, `ticketChanged UPDATED Ticket:it's {"region": "us"}`, `ticketChanged DELETED Ticket:it's {"region": "us"}`)
}

func TestAViewCanCallAFunctionThatLooksUpNames(t *testing.T) {
	t.Parallel()
	s := newShop(t, `
[types.Label]
sql_source = "v_label"
fields = { id = "ID!", text = "String!" }

[events.labelled]
type = "Label"
select = "{ text }"
`, `
CREATE FUNCTION mark() RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN RETURN '#'; END $$;
CREATE FUNCTION label(id int) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN RETURN mark() || id; END $$;
CREATE VIEW v_label AS SELECT id, label(id) AS text FROM tb_order;`)
	s.Exec(t, "SET LOCAL search_path = ''; INSERT INTO public.tb_order VALUES (4, 1)")
	s.expect(t, `labelled CREATED Label:4 {"text": "#4"}`)
}
