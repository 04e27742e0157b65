package reach_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/sql"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func TestAStatementReachesWhatItCallsAndFires(t *testing.T) {
	script := `CREATE SCHEMA other;
		CREATE FUNCTION other.leaf() RETURNS int RETURN 1;
		CREATE FUNCTION elsewhere() RETURNS int LANGUAGE sql SET search_path = other, public AS 'SELECT middle()';`
	for _, name := range []string{"leaf", "in_view", "in_policy", "in_default"} {
		script += "CREATE FUNCTION " + name + "() RETURNS int RETURN 1;"
	}
	for _, name := range []string{"on_insert", "on_title", "on_cascade", "on_new_key", "on_view", "instead", "disabled"} {
		script += "CREATE FUNCTION " + name + "() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';"
	}
	script = "SET check_function_bodies = off;" + script + `
		CREATE FUNCTION middle() RETURNS int LANGUAGE sql AS 'SELECT leaf()';
		CREATE TABLE post (id int PRIMARY KEY DEFAULT in_default(), title text);
		CREATE TABLE note (post int REFERENCES post ON DELETE CASCADE);
		ALTER TABLE note ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON note USING (post = in_policy());
		CREATE VIEW v_note AS SELECT in_view() FROM note; CREATE VIEW v_post AS TABLE post;
		CREATE TRIGGER a AFTER INSERT ON post EXECUTE FUNCTION on_insert();
		CREATE TRIGGER b AFTER UPDATE OF title ON post EXECUTE FUNCTION on_title();
		CREATE TRIGGER c AFTER DELETE ON note EXECUTE FUNCTION on_cascade();
		CREATE TRIGGER d AFTER INSERT ON post EXECUTE FUNCTION disabled(); ALTER TABLE post DISABLE TRIGGER d;

		CREATE TABLE tag (name text PRIMARY KEY, color text);
		CREATE TABLE tagged (tag text REFERENCES tag ON UPDATE CASCADE);
		CREATE TRIGGER e AFTER UPDATE OF tag ON tagged EXECUTE FUNCTION on_new_key();
		CREATE VIEW v_tag AS SELECT name AS label, color, (SELECT count(*) FROM tagged) FROM tag;
		CREATE TRIGGER f AFTER UPDATE OR DELETE ON v_tag EXECUTE FUNCTION on_view();
		CREATE TRIGGER g INSTEAD OF DELETE ON v_tag FOR EACH ROW EXECUTE FUNCTION instead();

		CREATE FUNCTION pick(a int, b int DEFAULT 0) RETURNS int RETURN 1;
		CREATE FUNCTION pick(b text) RETURNS int RETURN 1;
		CREATE VIEW public.pg_user AS SELECT in_view();
		CREATE FUNCTION catalog_last() RETURNS int LANGUAGE sql SET search_path = public, pg_catalog AS 'TABLE pg_user';`
	cases := [][2]string{
		{"PERFORM middle(), mutation_success(), now()", "leaf middle"},
		{"PERFORM elsewhere()", "elsewhere middle other.leaf"},
		{"EXECUTE 'SELECT leaf()'", ""},
		{"INSERT INTO post (title) VALUES ('')", "in_default on_insert"},
		{"UPDATE post SET title = ''", "on_title"},
		{"UPDATE post SET id = 1; PERFORM FROM post FOR UPDATE", ""},
		{"DELETE FROM v_post", "on_cascade"},
		{"PERFORM FROM v_note", "in_policy in_view"},
		{"PERFORM FROM (WITH v_note AS (SELECT) TABLE v_note) s", ""},
		{"UPDATE tag SET name = ''", "on_new_key"},
		{"UPDATE v_tag SET label = ''", "on_new_key"},
		{"UPDATE v_tag SET color = ''", ""},
		{"DELETE FROM v_tag", "instead on_view"},
		{"PERFORM pick(1)", "pick pick"},
		{"PERFORM pick(b => '')", "pick"},
		{"PERFORM FROM pg_user", ""},
		{"PERFORM catalog_last()", "catalog_last in_view"},
	}
	for i, c := range cases {
		script += fmt.Sprintf("CREATE FUNCTION f%d() RETURNS void LANGUAGE plpgsql AS $$ BEGIN %s; END $$;", i, c[0])
	}

	err := pgx.BeginFunc(t.Context(), pgtest.Pool(t, sql.MutationResponse(), script), func(tx pgx.Tx) error {
		cat, err := catalog.Load(t.Context(), tx, nil)
		if err != nil {
			return err
		}
		for i, c := range cases {
			root := cat.FunctionsNamed(fmt.Sprint("f", i))
			var names []string
			for _, run := range reach.From(cat, root).Root(root[0]).Reached()[1:] {
				names = append(names, cat.Short(&run.Catalog.Object))
			}
			slices.Sort(names)
			if got := strings.Join(names, " "); got != c[1] {
				t.Errorf("%s reaches %q, want %q", c[0], got, c[1])
			}
		}
		return cat.Err()
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestAVariableInOrderByYieldsOnlyToAnOutputOfItsName(t *testing.T) {
	cases := map[string]reach.Rival{
		"n::text":         reach.Output,
		"t.*":             reach.Output,
		"(SELECT 1 AS n)": reach.Output,
		"t.n + 1":         reach.Column,
	}
	script := "CREATE TABLE t (n int);"
	for item := range cases {
		script += fmt.Sprintf("CREATE FUNCTION %q(n int) RETURNS void LANGUAGE plpgsql AS 'BEGIN PERFORM %[1]s FROM t ORDER BY n; END';", item)
	}
	err := pgx.BeginFunc(t.Context(), pgtest.Pool(t, script), func(tx pgx.Tx) error {
		cat, err := catalog.Load(t.Context(), tx, nil)
		if err != nil {
			return err
		}
		for item, want := range cases {
			root := cat.FunctionsNamed(item)
			run := reach.From(cat, root).Root(root[0])
			sorted := run.SQL[0].Tree.GetSelectStmt().SortClause[0].GetSortBy().Node.GetColumnRef()
			if got := run.Uses[run.SQL[0]].Rivals[sorted]; got != want {
				t.Errorf("after SELECT %s, the rival of n is %d, want %d", item, got, want)
			}
		}
		return cat.Err()
	})
	if err != nil {
		t.Fatal(err)
	}
}
