package live_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestARowThatExpiresByACastOfNowIsNotServedFromTheCache(t *testing.T) {
	s := serve(t, cached+`types.Offer = { sql_source = "v_offer", fields = { id = "ID!" } }`, `
		CREATE TABLE offer (id int PRIMARY KEY, ends timestamptz);
		CREATE VIEW v_offer AS SELECT id FROM offer WHERE ends > ('now'::text)::timestamptz`)
	s.Exec(t, `INSERT INTO offer VALUES (1, now() + interval '1 hour'), (2, now() + interval '300 ms')`)
	gw.Eventually(t, func() string { return s.Do(t, `{ offers { id } }`).Get("data.offers.#").Raw }, "1")
	s.expectLookup(t, "bypass", `{ offers { id } }`, `{"offers": [{"id": "1"}]}`)
}

// Each expression is tried in a view, in a policy, and in functions with a parsed body and with a text body.
func TestExactlyTheExpressionsThatChangeWithoutAWriteAreNotCached(t *testing.T) {
	t.Parallel()
	// These say where an expression counts as changing. A text body shows no types, so more expressions count there.
	const always, never, inText = "always", "never", "in text"
	expressions := [][2]string{
		{`('now'::text)::timestamptz`, always},
		{`CAST('tomorrow 10:00'::varchar AS timestamp with time zone)`, always},
		{`date('Today'::text)`, always},
		{`('{now}'::text)::time[]`, always},
		{`('[2020-01-01,yesterday)'::text)::daterange`, always},
		{`($q$now$q$::text)::moment`, always},
		{`label::timestamptz`, always},
		{`('n' || 'ow')::pg_catalog.date`, always},
		{`string_to_array(label, ',')::date[]`, always},
		{`timestamptz_in(label::cstring, 0, -1)`, always},
		{`(SELECT x.at FROM jsonb_to_record(to_jsonb(label)) AS x (at timestamptz))`, always},
		{`(jsonb_populate_record(NULL::item, to_jsonb(label))).day`, always},
		{`as_time('now')`, always},
		{`as_time(label)`, always},
		{`age(day)`, always},
		{`localtime`, always},
		{`txid_current_snapshot()`, always},
		{`pg_postmaster_start_time()`, always},
		{`inet_client_port()`, always},
		{`enum_last(NULL::mood)`, always},
		{`obj_description(1, 'pg_class')`, always},
		{`pg_is_in_recovery()`, always},
		{`(SELECT count(*) FROM pg_roles)`, always},
		{`(SELECT count(*) FROM plain TABLESAMPLE bernoulli (50))`, always},
		{`compiled_now()`, always},

		{`(id || '-01-01')::date`, inText},
		{`to_char(day, 'YYYY-MM-01')::date`, inText},
		{`day::timestamp`, inText},
		{`age(day::timestamp, '2020-01-01'::timestamp)`, inText},

		{`'2020-01-01'::date < day`, never},
		{`label = 'Buy now' /* or 'now', or now() */`, never},
		{`label::int + extract(year FROM day)`, never},
		{`pg_typeof(day)::text || to_date(label, 'YYYY') || current_setting('app.user', true)`, never},
	}
	script := `
		CREATE TABLE plain (id int); CREATE TABLE item (id int PRIMARY KEY, label text, day date);
		CREATE DOMAIN moment AS timestamptz; CREATE TYPE mood AS ENUM ('fine');
		CREATE FUNCTION as_time(text) RETURNS timestamptz LANGUAGE plpgsql STABLE AS 'BEGIN RETURN $1; END';
		CREATE FUNCTION compiled_now() RETURNS timestamptz LANGUAGE internal STABLE AS 'now';`
	toml := cached
	for i, e := range expressions {
		script += fmt.Sprintf(`
			CREATE VIEW view%d AS SELECT id FROM item WHERE (%s) IS NOT NULL;
			CREATE TABLE policy%[1]d (LIKE item); ALTER TABLE policy%[1]d ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON policy%[1]d USING ((%[2]s) IS NOT NULL);
			CREATE FUNCTION fn_tree%[1]d() RETURNS bigint LANGUAGE sql STABLE RETURN (SELECT count(*) FROM item WHERE (%[2]s) IS NOT NULL);
			CREATE FUNCTION fn_text%[1]d() RETURNS bigint LANGUAGE sql STABLE AS $$ SELECT count(*) FROM item WHERE (%[2]s) IS NOT NULL $$;`, i, e[0])
		toml += fmt.Sprintf(`
			types.View%d = { sql_source = "view%[1]d", fields = { id = "ID" } }
			types.Policy%[1]d = { sql_source = "policy%[1]d", fields = { id = "ID" } }
			queries.tree%[1]d = { sql_source = "fn_tree%[1]d", returns = "BigInt" }
			queries.text%[1]d = { sql_source = "fn_text%[1]d", returns = "BigInt" }`, i)
	}
	pool, file := pgtest.Pool(t, script), gw.Project(t, toml)
	gw.Capture(t, pool, file)
	result, err := compiler.Compile(t.Context(), pool, file)
	if err != nil || result.Artifact == nil {
		t.Fatal(err, result)
	}
	notes := fmt.Sprint(result.Diagnostics)
	for i, e := range expressions {
		for _, place := range []string{"View", "Policy", "tree", "text"} {
			want := e[1] == always || e[1] == inText && place == "text"
			if got := strings.Contains(notes, fmt.Sprintf("FQ703: %s%d depends on", place, i)); got != want {
				t.Errorf("%s in a %s: counted as changing is %v, want the opposite", e[0], place, got)
			}
		}
	}
}
