package versions_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const (
	runSQL = `CREATE FUNCTION fn_run(p_sql text) RETURNS void LANGUAGE plpgsql AS 'BEGIN EXECUTE p_sql; END';`
	// Nothing is polled or expires during a test, so only the capture can report a change.
	captured = `
		cascade.enabled = "auto"
		cache = { enabled = true, ttl = "1h" }
		subscriptions = { enabled = true, poll_interval = "1h" }
		mutations.run = { returns = "Boolean", args.sql = "String!" }
	`
)

// expectCascade runs sql in a mutation, and checks the operation, the id and one field of each entry in its cascade.
func expectCascade(t *testing.T, g *gw.Gateway, sql, field, want string) {
	t.Helper()
	response := g.DoWithCascade(t, `mutation { run(sql: `+strconv.Quote(sql)+`) }`)
	var entries []string
	for _, e := range append(response.Get("extensions.cascade.updated").Array(), response.Get("extensions.cascade.deleted").Array()...) {
		entries = append(entries, e.Get("operation").Str+" "+e.Get("id").String()+" "+e.Get("entity."+field).String())
	}
	slices.Sort(entries)
	if got := strings.Join(entries, ", "); got != want {
		t.Errorf("%s\n got: %s\nwant: %s\n%s", sql, got, want, response.Raw)
	}
}

// In a trigger's transition tables, a virtual column is NULL.
func TestChangesToVirtualColumnsAreCaptured(t *testing.T) {
	g := serveSince(t, 18, captured+`
		types.Line = { sql_source = "lines", fields = { id = "ID!", total = "Int!" } }`, runSQL, `
		CREATE TABLE lines (id int PRIMARY KEY, price int, amount int, total int GENERATED ALWAYS AS (price * amount) VIRTUAL);
		INSERT INTO lines VALUES (1, 2, 1), (2, 3, 1)`)
	socket := g.Connect(t).Subscribe("1", `subscription { line(id: 1) { total } }`)
	socket.Next(`{"line": {"total": 2}}`)
	expectCascade(t, g, `UPDATE lines SET amount = 2 WHERE id = 1`, "total", "UPDATED 1 4")
	socket.Until(`{"line": {"total": 4}}`)
	expectCascade(t, g, `UPDATE lines SET amount = 5`, "total", "UPDATED 1 10, UPDATED 2 15")
	socket.Until(`{"line": {"total": 10}}`)
	expectCascade(t, g, `INSERT INTO lines VALUES (3, 4, 2)`, "total", "CREATED 3 8")
}

func TestAVirtualColumnCanBeAnIDOrAJoinColumn(t *testing.T) {
	g := serveSince(t, 18, captured+`
		types.Doc = { sql_source = "docs", fields = { id = "ID!", body = "JSON" } }
		types.Owner = { sql_source = "v_owner", fields = { id = "ID!", docs = "Int!" } }`, runSQL, `
		CREATE TABLE owners (id int PRIMARY KEY);
		CREATE TABLE docs (body jsonb, id int GENERATED ALWAYS AS ((body->>'id')::int), owner int GENERATED ALWAYS AS ((body->>'owner')::int));
		CREATE VIEW v_owner AS SELECT o.id, count(d.owner)::int AS docs FROM owners o LEFT JOIN docs d ON d.owner = o.id GROUP BY o.id;
		INSERT INTO owners VALUES (1)`)
	const selection = `{ doc(id: 7) { id } owner(id: 1) { docs } }`
	doc := g.Connect(t).Subscribe("1", `subscription { doc(id: 7) { id } }`)
	owner := g.Connect(t).Subscribe("1", `subscription { owner(id: 1) { docs } }`)
	doc.Next(`{"doc": null}`)
	owner.Next(`{"owner": {"docs": 0}}`)
	gw.Data(t, g.Do(t, selection), `{"doc": null, "owner": {"docs": 0}}`)

	g.Exec(t, `INSERT INTO docs VALUES ('{"id": 7, "owner": 1}')`)
	doc.Until(`{"doc": {"id": "7"}}`)
	owner.Until(`{"owner": {"docs": 1}}`)
	gw.Equal(t, g.Do(t, `mutation { run(sql: "UPDATE docs SET body = '{\"id\": 8}'") }`), "data.run", "true")
	gw.Data(t, g.Do(t, selection), `{"doc": null, "owner": {"docs": 0}}`)
}

func TestExposedFunctionsSeeVirtualColumns(t *testing.T) {
	g := serveSince(t, 18, exposed, `
		CREATE TABLE lines (id int PRIMARY KEY, price int, twice int NOT NULL GENERATED ALWAYS AS (2 * price));
		CREATE FUNCTION lines_label(line lines) RETURNS text LANGUAGE sql STABLE RETURN line.twice || ' pence';
		CREATE FUNCTION add_line(id int, price int) RETURNS lines LANGUAGE sql AS 'INSERT INTO lines VALUES (id, price) RETURNING new'`)
	gw.Data(t, g.Do(t, `mutation { addLine(id: 1, price: 4) { twice label } }`), `{"addLine": {"twice": 8, "label": "8 pence"}}`)
	gw.Data(t, g.Do(t, `{ lines(where: {twice: {_eq: 8}}) { label } }`), `{"lines": [{"label": "8 pence"}]}`)
}

const stock = `
	CREATE TABLE tb_item (id int PRIMARY KEY, amount int NOT NULL);
	CREATE VIEW v_item AS SELECT id, amount FROM tb_item;
	INSERT INTO tb_item VALUES (1, 1), (2, 1), (3, 1);`

const stockTypes = captured + `types.Item = { sql_source = "v_item", fields = { id = "ID!", amount = "Int!" } }`

func TestEachActionOfAMergeIsCaptured(t *testing.T) {
	g := serveSince(t, 15, stockTypes, runSQL, stock)
	expectCascade(t, g, `MERGE INTO tb_item i USING (VALUES (1, 5), (2, 0), (4, 7)) s (id, amount) ON i.id = s.id `+
		`WHEN MATCHED AND s.amount = 0 THEN DELETE WHEN MATCHED THEN UPDATE SET amount = s.amount WHEN NOT MATCHED THEN INSERT VALUES (s.id, s.amount)`,
		"amount", "CREATED 4 7, DELETED 2 1, UPDATED 1 5")
}

func TestAMergeIntoAViewIsCaptured(t *testing.T) {
	g := serveSince(t, 17, stockTypes, runSQL, stock)
	expectCascade(t, g, `MERGE INTO v_item i USING (VALUES (1, 5)) s (id, amount) ON i.id = s.id `+
		`WHEN MATCHED THEN UPDATE SET amount = s.amount WHEN NOT MATCHED BY SOURCE THEN DELETE RETURNING merge_action()`,
		"amount", "DELETED 2 1, DELETED 3 1, UPDATED 1 5")
}

func TestViewsWithSQLJSONAreTraced(t *testing.T) {
	g := serveSince(t, 17, captured+`
		types.Cart = { sql_source = "v_cart", fields = { id = "ID!", summary = "Summary!" } }
		types.Summary.fields = { buyer = "String", skus = "[String!]", notes = "[String!]" }`, runSQL, `
		CREATE TABLE tb_cart (id int PRIMARY KEY, doc jsonb NOT NULL);
		CREATE TABLE tb_note (cart int, line text);
		CREATE VIEW v_cart AS SELECT c.id, JSON_OBJECT('id': c.id, 'summary': JSON_OBJECT(
		    'buyer': JSON_VALUE(doc, '$.buyer'), 'skus': JSON_ARRAYAGG(t.sku ORDER BY t.sku),
		    'notes': JSON_ARRAY(SELECT line FROM tb_note WHERE cart = c.id)) RETURNING jsonb) AS data
		  FROM tb_cart c, JSON_TABLE(doc, '$.lines[*]' COLUMNS (sku text PATH '$.sku')) t GROUP BY c.id;
		INSERT INTO tb_cart VALUES (1, '{"buyer": "Ann", "lines": [{"sku": "a"}]}'), (2, '{"lines": [{"sku": "z"}]}')`)
	expectCascade(t, g, `UPDATE tb_cart SET doc = jsonb_set(doc, '{lines,0,sku}', '"b"') WHERE id = 1`, "summary.skus.0", "UPDATED 1 b")
	expectCascade(t, g, `INSERT INTO tb_note VALUES (2, 'late')`, "summary.notes.0", "UPDATED 2 late")
	gw.Data(t, g.Do(t, `{ carts(where: {summary: {buyer: {_eq: "Ann"}}}) { id } }`), `{"carts": [{"id": "1"}]}`)
}

func TestNewTimeAndRandomFunctionsAreNotCached(t *testing.T) {
	g := serveSince(t, 18, exposed+`cache = { enabled = true, ttl = "1h" }`, `
		CREATE VIEW stamps AS SELECT uuidv7()::text AS value;
		CREATE VIEW draws AS SELECT random(1, 1e18::bigint)::text AS value;
		CREATE VIEW clocks AS SELECT (now() AT LOCAL)::text AS value;
		CREATE FUNCTION shuffle() RETURNS text LANGUAGE plpgsql STABLE AS 'BEGIN RETURN array_shuffle(ARRAY(SELECT generate_series(1, 30))); END'`)
	for _, query := range []string{`{ stamps { value } }`, `{ draws { value } }`, `{ clocks { value } }`, `{ shuffle }`} {
		seen := map[string]bool{}
		const times = 5
		for range times {
			seen[g.Do(t, query).Get("data").Raw] = true
		}
		if len(seen) != times {
			t.Errorf("%s returned the same result twice: %v", query, seen)
		}
	}
	gw.Contains(t, g.Diagnostics, "uuidv7", "random", "now", "array_shuffle")
}

// Since PostgreSQL 18, a deferred trigger runs as the role that queued it. Before that, it runs as the role that commits.
func TestADeferredTriggerOfAnotherRoleIsInTheCascade(t *testing.T) {
	g := serveSince(t, 14, stockTypes, runSQL, stock, `
		CREATE ROLE deferring_owner;
		CREATE TABLE tb_sale (item int);
		GRANT ALL ON tb_sale, tb_item TO deferring_owner;
		CREATE FUNCTION take() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN UPDATE tb_item SET amount = amount - 1 WHERE id = NEW.item; RETURN NULL; END';
		CREATE CONSTRAINT TRIGGER take AFTER INSERT ON tb_sale INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION take();
		CREATE FUNCTION sell() RETURNS void LANGUAGE sql SECURITY DEFINER SET search_path = public AS 'INSERT INTO tb_sale VALUES (1)';
		ALTER FUNCTION sell OWNER TO deferring_owner`)
	expectCascade(t, g, `SELECT sell()`, "amount", "UPDATED 1 0")
}
