package inspect_test

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// Each policy lets callers see the rows of their claim org, though most seem to read the claim org_id. PostgreSQL is asked whether
// that is so. The proofs must then find org, or give up. CLAIMS stands for all claims as text.
func TestTheProofsTakeNothingForGrantedThatPostgreSQLResolvesOtherwise(t *testing.T) {
	inSQL := func(body string) string {
		return "CREATE FUNCTION f(k text) RETURNS text LANGUAGE sql STABLE AS $$" + body + "$$;"
	}
	inPL := func(clause, body string) string {
		return "CREATE FUNCTION f(k text) RETURNS text LANGUAGE plpgsql STABLE " + clause + " AS $$" + body + "$$;"
	}
	const (
		readsOrg = ` RETURNS text STABLE RETURN $1::jsonb ->> 'org';`
		fromCfg  = `BEGIN RETURN (SELECT CLAIMS::jsonb ->> k FROM cfg); END`
	)
	cases := map[string]struct {
		script, using string
		shared        bool
	}{
		"a column":            {script: inSQL(`SELECT CLAIMS::jsonb ->> k FROM cfg`)},
		"a column of VALUES":  {script: inSQL(`SELECT CLAIMS::jsonb ->> k FROM (VALUES ('org')) v(k)`)},
		"a function's alias":  {script: inSQL(`SELECT CLAIMS::jsonb ->> k FROM unnest(ARRAY['org']) k`)},
		"an outer column":     {script: inSQL(`SELECT (SELECT CLAIMS::jsonb ->> k) FROM cfg`)},
		"a qualified column":  {script: inSQL(`SELECT CLAIMS::jsonb ->> f.k FROM cfg f`)},
		"a setting's name":    {script: inSQL(`SELECT current_setting('jwt.claims.' || k) FROM cfg`)},
		"use_column":          {script: inPL("", "#variable_conflict use_column\n"+fromCfg)},
		"a SET clause":        {script: inPL("SET plpgsql.variable_conflict = use_column", fromCfg)},
		"a session's setting": {script: "SET LOCAL plpgsql.variable_conflict = use_column;" + inPL("", fromCfg)},
		"a hidden variable": {script: inPL("", `#variable_conflict use_column
			DECLARE n text := 'org_id'; BEGIN RETURN (SELECT current_setting('jwt.claims.' || n) FROM (VALUES ('org')) v(n)); END`)},

		"a key cut short":       {using: `org = CLAIMS::jsonb ->> 'org_id'::varchar(3)`},
		"a path cut short":      {script: inSQL(`SELECT CLAIMS::jsonb #>> '{org_id}'::varchar(3)[]`)},
		"a parameter cut short": {script: inSQL(`SELECT CLAIMS::jsonb ->> k::varchar(3)`)},
		"a name cut short":      {script: "CREATE DOMAIN short AS varchar(14);" + inSQL(`SELECT current_setting('jwt.claims.org_id'::short)`)},
		"a padded parameter":    {script: `CREATE FUNCTION f(k char) RETURNS text RETURN CLAIMS::jsonb ->> k;`, using: `org = f('org ')`},
		"a call as a field": {script: `CREATE FUNCTION claim(k text) RETURNS text RETURN CLAIMS::jsonb ->> k;` +
			inSQL(`SELECT ('org'::text).claim`)},
		"NULLIF": {using: `org = CASE WHEN nullif(CLAIMS, '{"org": "a", "org_id": "x"}') IS NULL THEN 'a' ELSE 'b' END`},

		"an operator": {script: `CREATE FUNCTION g(jsonb, varchar)` + readsOrg + `CREATE OPERATOR ->> (LEFTARG = jsonb, RIGHTARG = varchar, FUNCTION = g);` +
			inSQL(`SELECT CLAIMS::jsonb ->> k::varchar`)},
		"an overload": {script: `CREATE FUNCTION jsonb_extract_path_text(text, text)` + readsOrg + inSQL(`SELECT jsonb_extract_path_text(CLAIMS, k)`)},
		"a cast": {script: `CREATE FUNCTION g(varchar) RETURNS jsonb RETURN jsonb_build_object('org_id', $1::json ->> 'org');
			CREATE CAST (varchar AS jsonb) WITH FUNCTION g;` + inSQL(`SELECT CLAIMS::varchar::jsonb ->> k`)},

		"no table":              {script: inSQL(`SELECT CLAIMS::jsonb ->> k`), using: `org = f('org')`, shared: true},
		"a numbered parameter":  {script: inSQL(`SELECT CLAIMS::jsonb ->> $1 FROM cfg`), using: `org = f('org')`, shared: true},
		"a qualified parameter": {script: inSQL(`SELECT CLAIMS::jsonb ->> f.k FROM cfg`), using: `org = f('org')`, shared: true},
		"use_variable":          {script: inPL("", "#variable_conflict use_variable\n"+fromCfg), using: `org = f('org')`, shared: true},
	}
	pool := pgtest.Pool(t, `CREATE TABLE cfg AS SELECT 'org' AS k; CREATE TABLE t AS SELECT unnest(ARRAY['a', 'b']) AS org`)
	expand := strings.NewReplacer("CLAIMS", "current_setting('request.jwt.claims')").Replace
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			using := expand(cmp.Or(c.using, `org = f('org_id')`))
			tx := begin(t, pool, expand(c.script)+"CREATE POLICY p ON t USING ("+using+")")
			for _, org := range []string{"a", "b"} {
				const set = `SELECT set_config('request.jwt.claims', format('{"org": "%s", "org_id": "x"}', $1::text), true), set_config('jwt.claims.org', $1, true)`
				if _, err := tx.Exec(t.Context(), set, org); err != nil {
					t.Fatal(err)
				}
				var seen string
				if err := tx.QueryRow(t.Context(), "SELECT string_agg(org, '') FROM t WHERE "+using).Scan(&seen); err != nil || seen != org {
					t.Fatalf("a caller of %s sees %q: %v", org, seen, err)
				}
			}

			cat, err := catalog.Load(t.Context(), tx, nil)
			if err != nil {
				t.Fatal(err)
			}
			for _, needed := range tie.Prove(cat, cat.RelationBySQL("public.t").Policies()[0].Using.Root(), func(*nodetree.Node) string { return "org" }).Needed() {
				if !slices.Equal(needed.Value.Path, []string{"org"}) {
					t.Errorf("the rows are tied to %+v", needed.Value)
				}
			}
			all, err := check(t, tx, schemaOf("pg_monitor", "public.t")).Inputs()
			if err != nil {
				t.Fatal(err)
			}
			inputs := all["public.t"]
			switch {
			case inputs == nil && c.shared:
				t.Error("nothing is shared")
			case inputs != nil && !slices.Contains(inputs.Claims, "org"):
				t.Errorf("callers share a result if they agree in %v", inputs.Claims)
			}
		})
	}
}
