package setting

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

// readers maps each script to the claims that it reads, or to "any". ALL stands for the call that reads all claims.
var readers = map[string]string{
	`CREATE POLICY p ON t USING (org = 'ipaddr')`:                                                        "",
	`CREATE POLICY p ON t USING (org = current_setting('app.org'))`:                                      "",
	`CREATE POLICY p ON t USING (org = current_setting('JWT.claims.Org', true))`:                         "org",
	`CREATE POLICY p ON t WITH CHECK (org = (SELECT nullif(ALL, '')::jsonb ->> 'org'))`:                  "org",
	`CREATE POLICY p ON t USING (org = ALL::json #>> '{https://a.example/x,y}' OR ALL::jsonb ? 'admin')`: "admin https://a.example/x",
	`CREATE POLICY p ON t USING (org = jsonb_extract_path_text(ALL::jsonb, 'a', 'b'))`:                   "a",
	`CREATE POLICY p ON t USING (org = (ALL::jsonb)['org']::text)`:                                       "org",
	`CREATE POLICY p ON t USING (ALL::jsonb ->> org = 'yes')`:                                            "any",
	`CREATE POLICY p ON t USING (ALL::jsonb #> '{}' = data)`:                                             "any",
	`CREATE POLICY p ON t USING (org = ALL::jsonb #>> '{"a, b",c}')`:                                     "a, b",
	`CREATE POLICY p ON t USING (ALL::jsonb @> data)`:                                                    "any",
	`CREATE POLICY p ON t USING (current_setting('jwt.claims.' || org) = 'yes')`:                         "any",
	`CREATE POLICY p ON t USING (current_setting(org) = 'yes')`:                                          "any",
	`CREATE POLICY p ON t USING (current_setting('app.' || org) = 'yes')`:                                "",
	`CREATE VIEW v AS SELECT current_setting('jwt.claims.org') AS org`:                                   "org",
	`CREATE VIEW v AS SELECT ALL AS claims`:                                                              "any",
	`ALTER TABLE t ALTER org SET DEFAULT current_setting('jwt.claims.org')`:                              "org",
	`ALTER TABLE t ALTER data SET DEFAULT ALL::jsonb`:                                                    "any",
	`ALTER TABLE t ADD CHECK (org = current_setting('jwt.claims.org'))`:                                  "org",
	`CREATE DOMAIN d AS text DEFAULT current_setting('jwt.claims.org')`:                                  "org",
	`CREATE FUNCTION f(org text DEFAULT current_setting('jwt.claims.org')) RETURNS text RETURN org`:      "org",

	`CREATE FUNCTION jwt() RETURNS jsonb LANGUAGE sql AS $$ select coalesce(nullif(current_setting('request.jwt.claim', true), ''), nullif(ALL, ''))::jsonb $$;
	CREATE POLICY p ON t USING (org = (SELECT jwt()) -> 'app' ->> 'org' AND public.jwt() ->> 'aal' = 'aal2')`: "aal app",
	`CREATE FUNCTION jwt() RETURNS jsonb RETURN ALL::jsonb; ALTER TABLE t ALTER data SET DEFAULT jwt()`:                                                "any",
	`CREATE FUNCTION jwt() RETURNS jsonb BEGIN ATOMIC SELECT CAST(ALL AS jsonb); END; CREATE VIEW v AS SELECT jwt() ->> 'org' AS org`:                  "org",
	`CREATE FUNCTION claim(name text) RETURNS text RETURN ALL::jsonb ->> name; CREATE POLICY p ON t USING (org = claim('org'))`:                        "org",
	`CREATE FUNCTION claim(text) RETURNS text LANGUAGE sql AS $$ SELECT current_setting('jwt.claims.' || $1) $$; CREATE VIEW v AS SELECT claim('org')`: "org",
	`CREATE FUNCTION claim(name text) RETURNS text RETURN ALL::jsonb ->> name; CREATE POLICY p ON t USING (claim(org) = 'yes')`:                        "any",

	plpgsql(`DECLARE c jsonb := ALL; BEGIN IF c IS NULL THEN RETURN; END IF; INSERT INTO t VALUES (c->>'org'); END`):                                          "org",
	plpgsql(`DECLARE c jsonb; BEGIN c := ALL::jsonb; INSERT INTO t VALUES (c->>'org'); END -- c->>'ipaddr'`):                                                  "org",
	plpgsql(`DECLARE c jsonb; BEGIN SELECT ALL INTO c; INSERT INTO t VALUES (c->>'org'); END`):                                                                "org",
	plpgsql(`DECLARE c jsonb; n int; BEGIN SELECT 1, ALL INTO n, c; RAISE 'no jwt.claims in %', c->>'org'; END`):                                              "org",
	plpgsql(`DECLARE c jsonb := ALL; BEGIN DECLARE c text; BEGIN INSERT INTO t VALUES (c); END; END`):                                                         "",
	plpgsql(`BEGIN DO $d$ BEGIN PERFORM ALL; END $d$; END`):                                                                                                   "any",
	plpgsql(`BEGIN SHOW jwt.claims.org; END`):                                                                                                                 "any",
	`CREATE FUNCTION f(name text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN name := name || '_id'; RETURN ALL::jsonb ->> name; END $$`:                        "any",
	`CREATE FUNCTION f(OUT v text, other text, name text) LANGUAGE plpgsql AS $$ BEGIN v := ALL::jsonb ->> name; END $$; CREATE VIEW v AS SELECT f('a', 'b')`: "b",
	`CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.org := ALL::jsonb ->> 'org'; RETURN NEW; END $$;
	CREATE TRIGGER f BEFORE INSERT ON t FOR EACH ROW WHEN (current_setting('jwt.claims.on') = 'yes') EXECUTE FUNCTION f()`: "on org",
	`CREATE RULE r AS ON DELETE TO t DO ALSO (NOTIFY t; INSERT INTO t VALUES (ALL::jsonb ->> 'org'))`: "org",
	`CREATE DOMAIN d AS text CHECK (VALUE = ALL::jsonb ->> 'org')`:                                    "org",
	plpgsql(`DECLARE c jsonb := ALL; BEGIN INSERT INTO t VALUES ('a', c); END`):                       "any",
	plpgsql(`BEGIN INSERT INTO t (data) SELECT ALL::jsonb; END`):                                      "any",
	plpgsql(`BEGIN INSERT INTO t (data) VALUES (ALL::jsonb); END`):                                    "any",
	plpgsql(`BEGIN UPDATE t SET data = ALL::jsonb; END`):                                              "any",
	plpgsql(`BEGIN INSERT INTO t SELECT org FROM jsonb_to_record(ALL::jsonb) AS x(org text); END`):    "any",
	plpgsql(`BEGIN EXECUTE 'INSERT INTO t VALUES (current_setting(''jwt.claims.org''))'; END`):        "any",
	plpgsql(`BEGIN EXECUTE $q$INSERT INTO t VALUES (current_setting('jwt.claims.org'))$q$; END`):      "any",
}

func plpgsql(body string) string {
	return "CREATE FUNCTION f() RETURNS void LANGUAGE plpgsql AS $$ " + body + "\n$$"
}

func TestTheClaimsThatADatabaseReadsAreFound(t *testing.T) {
	pool := pgtest.Pool(t, `CREATE TABLE t (org text, data jsonb); ALTER TABLE t ENABLE ROW LEVEL SECURITY`)
	for script, want := range readers {
		tx, err := pool.Begin(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		var result string
		_, err = tx.Exec(t.Context(), strings.ReplaceAll(script, "ALL", "current_setting('request.jwt.claims', true)"))
		if err == nil {
			err = tx.QueryRow(t.Context(), catalog.CodeQuery).Scan(&result)
		}
		_ = tx.Rollback(t.Context())
		definitions, unreadable := ParseDefinitions(result)
		if err != nil || unreadable != nil {
			t.Fatal(script, err, unreadable)
		}
		read := ReadClaims(definitions)
		got := strings.Join(slices.Sorted(maps.Keys(read.Named)), " ")
		if read.Any {
			got = "any"
		}
		if got != want {
			t.Errorf("%s\nreads %q, want %q; its definitions are %s", script, got, want, result)
		}
	}
}

func FuzzAnyDefinitionCanBeScanned(f *testing.F) {
	for script := range readers {
		script = strings.ReplaceAll(script, "ALL", "current_setting('request.jwt.claims')")
		if parts := strings.Split(script, "$$"); len(parts) == 3 {
			f.Add(parts[1])
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		code := catalog.Code{IsFunction: true, Name: "jwt", Language: "plpgsql", Params: []catalog.DeclaredParam{{Name: "name", In: true}}, Text: text}
		d := &Definition{Code: code, folded: strings.ToLower(text)}
		read := ReadClaims([]*Definition{d})
		for _, name := range d.Reads() {
			if claim, ok := strings.CutPrefix(name, ClaimPrefix); ok && !read.Named[claim] && !read.Any {
				t.Errorf("%s is read, and the claim is not among %v", name, read.Named)
			}
			d.MaySet(name)
		}
		Reached([]*Definition{d}, []Object{{Name: "jwt", IsFunction: true}})
	})
}
