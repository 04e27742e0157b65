package events_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestRiversTablesAreAsItsOwnMigratorMakesThem(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderPlaced, "CREATE SCHEMA own")
	migrate := func(schema string) int {
		migrator, err := rivermigrate.New(riverpgxv5.New(s.Pool), &rivermigrate.Config{Schema: schema})
		if err != nil {
			t.Fatal(err)
		}
		result, err := migrator.Migrate(t.Context(), rivermigrate.DirectionUp, nil)
		if err != nil {
			t.Fatal(err)
		}
		return len(result.Versions)
	}
	if ours, own := migrate("fraiseql_events"), migrate("own"); ours != 0 || own == 0 {
		t.Errorf("River applied %d migrations to our schema, and %d to an empty one", ours, own)
	}
	describe := func(schema string) string {
		return s.Value(t, fmt.Sprintf(`SELECT replace(concat_ws(E'\n', enum_range(NULL::%[1]s.river_job_state), ARRAY(
			SELECT concat_ws(' ', relname, relpersistence, attname, format_type(atttypid, atttypmod), attnotnull) FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
			WHERE relnamespace = '%[1]s'::regnamespace AND relname ~ '^river_' AND relname <> 'river_job_order' ORDER BY 1)), '%[1]s.', '')`, schema))
	}
	if ours, own := describe("fraiseql_events"), describe("own"); ours != own {
		t.Errorf("the script made\n%s\nand River makes\n%s", ours, own)
	}
	s.ExpectValue(t, "SELECT relpersistence FROM pg_class WHERE oid = 'fraiseql_events.river_job'::regclass", "p")

	// Applying the script again waits for no writer and no worker.
	s.begin(t, pgx.ReadCommitted, `SELECT fraiseql_events."record orderPlaced"('1', NULL); UPDATE fraiseql_events.river_job SET attempt = 1;
		LOCK fraiseql_events.entities, fraiseql_events.changes, fraiseql_events.river_leader, fraiseql_events.river_queue, tb_order IN ROW EXCLUSIVE MODE`)
	script, _, err := compiler.CaptureSQL(t.Context(), s.Pool, s.file)
	if err != nil {
		t.Fatal(err)
	}
	s.Exec(t, "SET LOCAL lock_timeout = 1;"+script)
}

func TestDriftThatWouldLoseEventsIsAnError(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderPlaced+orderChanged, "INSERT INTO tb_order VALUES (1, 1)")
	const view = `CREATE OR REPLACE VIEW v_order AS SELECT o.id, o.fk_customer,
		jsonb_build_object('id', o.id, 'status', o.status, 'total', %s, 'line_count', (SELECT count(*) FROM tb_line l WHERE l.order_id = o.id),
		  'buyer', jsonb_build_object('id', c.id, 'email', c.email, 'note', c.note)) AS data
		FROM tb_order o JOIN tb_customer c ON c.pk = o.fk_customer`
	const updated = `orderChanged UPDATED Order:1 {"total": %d, "lineCount": 1}`
	for _, c := range [][]string{ // a change, its finding, and the events that it has missed
		{`DROP FUNCTION fraiseql_events."record orderPlaced"`, "error FQ711: the database does not record the event orderPlaced"},
		{"ALTER TABLE tb_line DISABLE TRIGGER fraiseql_capture_insert; INSERT INTO tb_line (order_id, sku) VALUES (1, 'a')", "error FQ711: the event orderChanged would miss changes to public.tb_line", fmt.Sprintf(updated, 0)},
		{"ALTER TABLE fraiseql_events.changes DISABLE TRIGGER compare; UPDATE tb_order SET total = 2", "error FQ711: the event orderChanged would miss changes to fraiseql_events.changes", fmt.Sprintf(updated, 2)},
		{fmt.Sprintf(view, "o.total * 2"), "warning FQ702: the stored states of Order", fmt.Sprintf(updated, 4)},
		{fmt.Sprintf(view, "o.total + coalesce(length(o.note), 1)"), "error FQ711: the event orderChanged would miss changes, since its triggers", fmt.Sprintf(updated, 3)},
		{"DROP SCHEMA fraiseql_events CASCADE", "error FQ711: the database does not record the event orderChanged"},
	} {
		s.Exec(t, c[0])
		gw.Contains(t, s.Verify(t), c[1])

		// The script repairs it, and records what was missed, so that a later write reports nothing but its own change.
		gw.Capture(t, s.Pool, s.file)
		s.expect(t, c[2:]...)
		gw.Lacks(t, s.Verify(t), "FQ7")
		s.Exec(t, "UPDATE tb_customer SET note = concat(note, 'x')")
		s.expect(t)
	}
}

func TestChangingAndRemovingEventsKeepsTheQueueAndRunningServers(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderPlaced+orderChanged)
	old := s.record(t, runtime.Options{})
	old.Do(t, place(1, "success"))

	changed := strings.Replace(orderPlaced, "{ total }", "{ id }", 1) + "webhook = \"https://example.com\"\nsecret = \"${SECRET}\"\n"
	result, err := compiler.Compile(t.Context(), s.Pool, gw.Project(t, shopTOML+changed))
	if err != nil {
		t.Fatal(err)
	}
	gw.Contains(t, result.Diagnostics, "error FQ711: the database records the event orderPlaced by another declaration")
	result, err = compiler.Compile(t.Context(), s.Pool, gw.Project(t, shopTOML+orderPlaced))
	if err != nil {
		t.Fatal(err)
	}
	gw.Contains(t, result.Diagnostics, "warning FQ702: the database still records the changes to Order")

	s.install(t, changed+orderChanged)
	gw.Contains(t, old.Verify(t), "warning FQ711")
	gw.Lacks(t, old.Verify(t), "error")
	old.Do(t, place(2, "success"))
	s.ExpectValue(t, "SELECT string_agg(left(queue, 7), ' ' ORDER BY id) FROM fraiseql_events.river_job", "handler webhook handler webhook")

	s.install(t, "[subscriptions]\nenabled = true\n")
	gw.Data(t, old.Do(t, place(3, "success")), `{"placeOrder": {"__typename": "PlaceOrderSuccess"}}`)
	s.expect(t, `orderChanged CREATED Order:1 {"total": 10, "lineCount": 0}`, placed(1, 10), `orderChanged CREATED Order:2 {"total": 10, "lineCount": 0}`, `orderPlaced Order:2 {"id": 2}`)
	s.ExpectValue(t, "SELECT count(*) FROM fraiseql_events.entities", "0")
}

func TestARestoredDatabaseGoesOnRecording(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderChanged)
	s.Exec(t, "INSERT INTO tb_order VALUES (1, 1)")
	bin := s.Value(t, "SELECT setting FROM pg_config WHERE name = 'BINDIR'")
	restore := func(options ...string) *shop {
		url := pgtest.URL(t)
		dump, err := exec.CommandContext(t.Context(), bin+"/pg_dump", append(options, s.Pool.Config().ConnString())...).Output()
		if err != nil {
			t.Fatal(err)
		}
		psql := exec.CommandContext(t.Context(), bin+"/psql", "-Xq", "-v", "ON_ERROR_STOP=1", url)
		psql.Stdin = strings.NewReader(string(dump))
		if output, err := psql.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		return &shop{Gateway: &gw.Gateway{Pool: pgtest.Open(t, url), Result: s.Result}}
	}
	const created = `orderChanged CREATED Order:1 {"total": 0, "lineCount": 0}`

	whole := restore()
	gw.Lacks(t, whole.Verify(t), "FQ7")
	whole.Exec(t, "UPDATE tb_order SET total = 1")
	whole.expect(t, created, `orderChanged UPDATED Order:1 {"total": 1, "lineCount": 0}`)

	empty := restore("--schema-only")
	empty.Exec(t, "INSERT INTO tb_customer VALUES (1, 1, 'a'); INSERT INTO tb_order VALUES (1, 1)")
	gw.Contains(t, empty.Verify(t), "error FQ711")
	empty.install(t, orderChanged)
	empty.expect(t, created)
}
