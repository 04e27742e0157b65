package expose_test

import (
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// pageThrough reads a connection one row at a time, and returns one field of each row.
func pageThrough(t *testing.T, g *gw.Gateway, connection, field string) string {
	t.Helper()
	var values []string
	for after, more := "null", true; more; {
		response := g.Do(t, `{ page: `+connection+`(first: 1, after: `+after+`) { nodes { value: `+field+` } pageInfo { endCursor hasNextPage } } }`)
		if response.Get("errors").Exists() {
			t.Fatal(response.Raw)
		}
		values = append(values, response.Get("data.page.nodes.0.value").String())
		after, more = response.Get("data.page.pageInfo.endCursor").Raw, response.Get("data.page.pageInfo.hasNextPage").Bool()
	}
	return strings.Join(values, " ")
}

func TestAnIDIsAKeyOnlyIfItIsProvedUnique(t *testing.T) {
	t.Parallel()
	g := serve(t, public, readings, `
		CREATE TABLE meters (id int NOT NULL UNIQUE, label text NOT NULL);
		INSERT INTO meters VALUES (1, 'x'), (2, 'y');
		CREATE VIEW labels AS SELECT id, label FROM meters;
		CREATE VIEW pairs AS SELECT id, r.label FROM meters JOIN readings r USING (id);
		CREATE TABLE drafts (id int UNIQUE);
		CREATE TABLE towns (id int PRIMARY KEY);
		CREATE TABLE capitals (PRIMARY KEY (id)) INHERITS (towns);`)
	for _, name := range []string{"reading", "pair", "draft", "town"} {
		gw.Contains(t, g.Diagnostics, "warning FQ307: public."+name+"s has no query by key", `"public.`+name+`s" = ["id"] under [expose.keys]`)
		gw.Lacks(t, g.SDL, " "+name+"(id:", " "+name+"sConnection(")
	}
	gw.Equal(t, g.Do(t, `{ readings { label } }`), "data.readings.#", "3")
	g.ExpectData(t, `{ meter(id: 2) { label } label(id: 1) { label } capital(id: 1) { id } }`, `{"meter": {"label": "y"}, "label": {"label": "x"}, "capital": null}`)

	g.Exec(t, `ALTER TABLE meters DROP CONSTRAINT meters_id_key`)
	gw.Contains(t, g.Verify(t), "warning FQ307: nothing proves that (id) of meters is unique", "(id) of labels")
}

func TestAKeyCanBeDeclared(t *testing.T) {
	t.Parallel()
	g := serve(t, public+`expose.keys = { readings = ["id", "label"], "public.numbered" = ["id"], copies = [] }`, readings, `
		CREATE VIEW numbered AS SELECT ascii(label) AS id, label FROM readings;
		CREATE VIEW copies AS TABLE readings;`)
	expectNoFindings(t, g)
	gw.Lacks(t, g.Verify(t), "FQ")
	gw.Lacks(t, g.SDL, "copiesConnection")
	for _, connection := range []string{"readingsConnection", "numberedsConnection"} {
		if got := pageThrough(t, g, connection, "label"); got != "a b c" {
			t.Errorf("%s gives %s", connection, got)
		}
	}
	g.ExpectData(t, `{ reading(id: 1, label: "b") { label } numbered(id: 99) { label } }`, `{"reading": {"label": "b"}, "numbered": {"label": "c"}}`)
}

func TestMistakesInDeclaredKeysAreReported(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, readings, `ALTER TABLE readings ADD notes jsonb; CREATE SCHEMA old; CREATE TABLE old.lines (n int); CREATE TABLE lines (n int)`)
	for keys, want := range map[string]string{
		`reading = ["id"]`:                      "no table or view reading is exposed",
		`lines = ["n"]`:                         "lines could be public.lines or old.lines",
		`old.lines = ["n"]`:                     "put quotes around a key with a dot",
		`readings = ["lable"]`:                  "has no exposed column lable",
		`readings = ["notes"]`:                  "cannot be part of a key",
		`readings = ["id", "id"]`:               "has the column id twice",
		`readings = [], "public.readings" = []`: "is declared twice",
	} {
		result, err := compiler.Compile(t.Context(), pool, gw.Project(t, `expose = { schemas = ["public", "old"], keys = { `+keys+` } }`))
		if err != nil || result.Artifact != nil {
			t.Fatalf("%s should give a finding and no artifact (error: %v)", keys, err)
		}
		gw.Contains(t, result.Diagnostics, want)
	}
}

func TestAUniqueForeignKeyOfATableWithChildrenGivesAList(t *testing.T) {
	t.Parallel()
	g := serve(t, public+`expose.exclude = ["old_*"]`, `
		CREATE TABLE owners (id int PRIMARY KEY);
		CREATE TABLE permits (owner_id int NOT NULL UNIQUE REFERENCES owners);
		CREATE TABLE old_permits () INHERITS (permits);
		INSERT INTO owners VALUES (1);
		INSERT INTO permits VALUES (1);
		INSERT INTO old_permits VALUES (1), (9);`)
	g.ExpectData(t, `{ owners { permits { ownerId } } permits(where: {ownerId: {_eq: 9}}) { owner { id } } }`,
		`{"owners": [{"permits": [{"ownerId": 1}, {"ownerId": 1}]}], "permits": [{"owner": null}]}`)
}
