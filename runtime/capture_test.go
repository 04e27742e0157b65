package runtime_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const onlyRun = `mutations.run = { returns = "Boolean", cascade = "auto", ` + runArgs + " }\n"

// serveAnother installs the capture of a second project in g's database, and serves that project.
func serveAnother(t *testing.T, g *gw.Gateway, toml string) *gw.Gateway {
	t.Helper()
	file := gw.Project(t, toml)
	gw.Capture(t, g.Pool, file)
	return gw.Serve(t, gw.Compile(t, g.Pool, file), g.Pool)
}

func TestAnyNameCanBeCaptured(t *testing.T) {
	long := `"` + strings.Repeat("é", 30)
	g := shop(t, `
		types.Odd = { sql_source = '''"a'b\ $$"."$x$ ""t"""''', fields = { id = "ID!", log = "String", key = "Int" } }
		types.LongA = { sql_source = '`+long+`a"', list = "longA", by_id = false, fields = { id = "ID!" } }
		types.LongB = { sql_source = '`+long+`b"', list = "longB", by_id = false, fields = { id = "ID!" } }`, `
		CREATE SCHEMA "a'b\ $$";
		CREATE TABLE "a'b\ $$".written (id bigint, "$$ --
log" text, key int, t point, one json);
		CREATE VIEW "a'b\ $$"."$x$ ""t""" AS SELECT id::text, concat("$$ --
log", t, one) AS log, key FROM "a'b\ $$".written;
		CREATE TABLE `+long+`a" (id bigint); CREATE TABLE `+long+`b" (id varchar)`)
	expectCascade(t, g, `INSERT INTO "a'b\ $$".written VALUES (9007199254740993)`, `+Odd:9007199254740993 !odds !odd{id:9007199254740993}`)
	expectCascade(t, g, `UPDATE "a'b\ $$".written SET t = '(1,2)', one = '{}', key = 1`, `~Odd:9007199254740993 !odds[log,key]`)
	expectCascade(t, g, `INSERT INTO `+long+`a" VALUES (9007199254740993); INSERT INTO `+long+`b" VALUES ('x')`, `+LongA:9007199254740993 +LongB:x !longA !longB`)
}

func TestANewCaptureServesAnOlderArtifactOrVerifyReportsIt(t *testing.T) {
	g := shop(t, "")
	verify := func() string {
		diagnostics, err := compiler.Verify(t.Context(), g.Pool, "", g.Artifact)
		return fmt.Sprint(diagnostics, err)
	}
	serveAnother(t, g, strings.Replace(shopTOML, `name = "String!"`, `name = "String!", secret = "String"`, 1))
	if got := verify(); got != "[] <nil>" {
		t.Errorf("after a field was added: %s", got)
	}
	expectCascade(t, g, `UPDATE tb_shop SET name = 'new' WHERE pk = 1`, `~Shop:a !shops[name] !items[name]`)

	// A project with its own capture schema does not affect the first project.
	const logsOnly = `types.Log = { sql_source = "tb_log", fields = { id = "ID!" } }` + "\n" + onlyRun
	second := serveAnother(t, g, logsOnly+`cascade.capture_schema = "fraiseql_admin"`)
	res := second.DoWithCascade(t, `mutation {`+call("run", `INSERT INTO tb_log DEFAULT VALUES; DELETE FROM tb_item`)+`}`)
	if got := outline(res.Get("extensions.cascade")); got != sorted(`+Log:1 !logs !log{id:1}`) || verify() != "[] <nil>" {
		t.Errorf("%s; %s", got, verify())
	}

	serveAnother(t, g, logsOnly)
	if got := g.Value(t, `SELECT count(*) FROM pg_trigger WHERE tgname ~ '^fraiseql' AND tgrelid <> 'tb_log'::regclass`); got != "0" {
		t.Errorf("%s triggers are left on tables that nothing reads", got)
	}
	if got := verify(); !strings.Contains(got, "FQ701: the table public.tb_shop lacks a trigger") {
		t.Errorf("after its types were removed: %s", got)
	}
}

func TestViewsThatExpandExponentiallyAreStillCovered(t *testing.T) {
	script := `CREATE VIEW v0 AS SELECT id FROM tb_log;`
	for i := range 11 {
		script += fmt.Sprintf(`CREATE VIEW v%d AS SELECT id FROM v%d UNION SELECT id FROM v%[2]d;`, i+1, i)
	}
	g := shop(t, "", script)
	capture, _, err := compiler.CaptureSQL(t.Context(), g.Pool, gw.Project(t, onlyRun+`types.Deep = { sql_source = "v11", fields = { id = "ID!" } }`))
	if err != nil || !strings.Contains(capture, `"tables":{"public.tb_log":[{"target":"public.v11","columns":[""]}]}`) {
		t.Errorf("%v\n%s", err, capture)
	}
}

func TestATableWithAForeignPartitionStaysWritable(t *testing.T) {
	g := shop(t, `types.Event = { sql_source = "tb_near", fields = { id = "ID!" } }`, `
		CREATE FOREIGN DATA WRAPPER nowhere;
		CREATE SERVER far FOREIGN DATA WRAPPER nowhere;
		CREATE TABLE tb_event (id int) PARTITION BY LIST (id);
		CREATE TABLE tb_near PARTITION OF tb_event FOR VALUES IN (1);
		CREATE FOREIGN TABLE tb_far PARTITION OF tb_event FOR VALUES IN (2) SERVER far`)
	expectCascade(t, g, `INSERT INTO tb_event VALUES (1)`, `!events !event`)
	if got := g.Value(t, `SELECT count(*) FROM pg_trigger WHERE tgrelid = 'tb_event'::regclass`); got != "0" {
		t.Errorf("the partitioned table has %s triggers, want none", got)
	}
}

func TestAParentIsListedOnlyIfItsNestedEntityCannotCoverTheChange(t *testing.T) {
	const fields = `by_id = false, fields = { id = "ID!", items = "[Item!]" } }` + "\n"
	t.Parallel()
	g := gw.New(t, strings.Replace(shopTOML, `price = "Decimal", `, "", 1)+`
		types.Listed = { sql_source = "v_listed", list = "listed", `+fields+`
		types.Cut = { sql_source = "v_cut", list = "cut", `+fields+`
		types.Sorted = { sql_source = "v_sorted", list = "sorted", `+fields, shopSQL, `
		CREATE VIEW v_plain AS SELECT id, shop FROM tb_item;
		CREATE VIEW v_listed AS SELECT s.id, s.data || jsonb_build_object('items',
		  (SELECT coalesce(jsonb_agg(i.data ORDER BY i.id), '[]') FROM v_item i JOIN v_plain p USING (id) WHERE p.shop = s.pk)) AS data FROM v_shop s;
		CREATE VIEW v_cut AS SELECT s.id, jsonb_build_object('id', s.id, 'items',
		  (SELECT coalesce(jsonb_agg(i.data - 'price'), '[]') FROM v_item i JOIN v_plain p USING (id) WHERE p.shop = s.pk)) AS data FROM tb_shop s;
		CREATE VIEW v_sorted AS SELECT s.id, jsonb_build_object('id', s.id, 'items',
		  (SELECT coalesce(jsonb_agg(i.data ORDER BY i.data ->> 'label'), '[]') FROM v_item i JOIN v_plain p USING (id) WHERE p.shop = s.pk)) AS data FROM tb_shop s`)
	// An item's own entry covers a parent only if the parent nests the item unchanged, in an order that does not depend
	// on the change.
	expectCascade(t, g, `UPDATE tb_item SET label = 'zero' WHERE id = 1`, `~Item:1 ~Cut:a ~Sorted:a !items[label] !listed[label] !cut[items,label] !sorted[label,items]`)
	expectCascade(t, g, `UPDATE tb_item SET hidden = true WHERE id = 1`, `-Item:1 ~Listed:a ~Cut:a ~Sorted:a !items !listed[items] !cut[items] !sorted[items]`)
}
