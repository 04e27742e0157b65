package migrate_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func repeatable(texts ...string) migrate.Project {
	return migrate.Project{Repeatable: lettered(texts...)}
}

func TestFilesWaitForEachOtherAndKeepTheirOwnSettings(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, "CREATE SCHEMA app")
	p := repeatable(
		`SET search_path = app; CREATE FUNCTION one() RETURNS int RETURN 1; CREATE FUNCTION all_of() RETURNS SETOF public.v LANGUAGE sql AS 'TABLE public.v'`,
		`CREATE VIEW v AS SELECT app.one()`)
	wantUp(t, url, p, "a.sql", "b.sql")
	wantUp(t, url, p)
	const oid = "SELECT 'app.one'::regproc::oid"
	before := connect(t, url).Value(t, oid)

	p.Repeatable[0].SQL = strings.Replace(p.Repeatable[0].SQL, "RETURN 1", "RETURN 2", 1)
	wantStatus(t, url, p, "a.sql changed, b.sql applied")
	wantUp(t, url, p, "a.sql")
	wantValue(t, url, "SELECT one FROM app.all_of()", "2")
	wantValue(t, url, oid, before)
}

func TestChangedColumnsRemakeDependentsWithOwnerAndGrants(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	p := repeatable(
		`CREATE VIEW "Base" AS SELECT 1 AS id, 2 AS gone`,
		`CREATE MATERIALIZED VIEW m AS SELECT id FROM "Base"; CREATE FUNCTION f() RETURNS SETOF "Base" LANGUAGE sql AS 'TABLE "Base"'`,
		`CREATE UNIQUE INDEX m_id ON m (id)`,
		`CREATE FUNCTION ignore() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
		 CREATE TRIGGER ignore INSTEAD OF INSERT ON "Base" FOR EACH ROW EXECUTE FUNCTION ignore()`,
		`CREATE VIEW apart AS SELECT`)
	wantUp(t, url, p, "a.sql", "b.sql", "c.sql", "d.sql", "e.sql")
	db := connect(t, url)
	db.Exec(t, `GRANT SELECT (id, gone), INSERT ON "Base" TO pg_monitor; REVOKE ALL ON FUNCTION f FROM PUBLIC; ALTER FUNCTION f OWNER TO pg_monitor;
		ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC`)
	const access = `SELECT concat_ws(' ', (SELECT (relacl, attacl) FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attname = 'id' WHERE relname = 'Base'),
		(SELECT (proowner, proacl) FROM pg_proc WHERE proname = 'f'), has_table_privilege('pg_monitor', 'm', 'SELECT'))`
	before := db.Value(t, access)

	p.Repeatable[0].SQL = `CREATE VIEW "Base" AS SELECT 'new' AS first, 3::bigint AS id`
	wantUp(t, url, p, "a.sql", "b.sql", "c.sql", "d.sql")
	db.Exec(t, `INSERT INTO "Base" VALUES (''); REFRESH MATERIALIZED VIEW CONCURRENTLY m`)
	wantValue(t, url, "SELECT first || m.id FROM f(), m", "new3")
	wantValue(t, url, access, before)
}

func TestWhatNoFileDefinesAnyMoreIsDropped(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, "CREATE TABLE t (n int); CREATE FUNCTION f(t text) RETURNS int RETURN 0; CREATE SCHEMA app; CREATE VIEW app.moves AS SELECT")
	const kept = `CREATE MATERIALIZED VIEW IF NOT EXISTS kept AS SELECT; CREATE POLICY p ON t USING (true); CREATE VIEW brief AS SELECT; DROP VIEW brief;`
	wantUp(t, url, repeatable(
		kept+"CREATE FUNCTION f(a int) RETURNS int RETURN a; CREATE VIEW moves AS SELECT 1 AS a",
		"CREATE VIEW v AS SELECT f(1)",
		"CREATE VIEW last AS SELECT"), "a.sql", "b.sql", "c.sql")

	p := repeatable(
		kept+"CREATE FUNCTION f(a int, b int DEFAULT 5) RETURNS int RETURN a + b; CREATE VIEW w AS SELECT f(2)",
		"CREATE VIEW v AS SELECT f(1); CREATE VIEW moves AS SELECT 1 AS b")
	wantStatus(t, url, p, "a.sql changed, b.sql changed, c.sql missing")
	const why = ", which no file defines any more"
	wantUp(t, url, p, "a.sql", "b.sql", "dropped the function public.f(integer)"+why, "dropped the view public.last"+why)
	wantValue(t, url, "SELECT v.f + w.f + b + f('x'::text) FROM v, w, moves, kept, app.moves other", "14")
	wantUp(t, url, p)
	wantStatus(t, url, p, "a.sql applied, b.sql applied")

	connect(t, url).Exec(t, "DROP VIEW v")
	wantStatus(t, url, p, "a.sql applied, b.sql pending")
	wantUp(t, url, p, "b.sql")
}

func TestAFailureNamesItsCauseAndChangesNothing(t *testing.T) {
	t.Parallel()
	const (
		base = "CREATE VIEW base AS SELECT 1 AS n; CREATE FUNCTION f() RETURNS int RETURN 1;"
		top  = "CREATE VIEW top AS SELECT n FROM base"
	)
	url := pgtest.URL(t)
	wantUp(t, url, repeatable(top, base), "a.sql", "b.sql")
	connect(t, url).Exec(t, "CREATE TABLE t (n int DEFAULT f())")

	for want, texts := range map[string][]string{
		`c.sql:2: relation "typo" does not exist`:          {"CREATE VIEW top AS SELECT n FROM new", base, "\nCREATE VIEW new AS TABLE typo"},
		`a.sql:1: column "n" does not exist`:               {top, strings.Replace(base, "AS n", "AS m", 1)},
		`a.sql:1: relation "base" does not exist`:          {top, "CREATE FUNCTION f() RETURNS int RETURN 1"},
		`c.sql:1: a.sql defines the view public.top too`:   {top, base, top},
		`c.sql:1: relation "y" does not exist`:             {top, base, "CREATE VIEW x AS TABLE y", "CREATE VIEW y AS TABLE x"},
		`column n of table t depends on function f()`:      {top, strings.Replace(base, "int RETURN", "bigint RETURN", 1)},
		`The file no longer defines the function public.f`: {top, "CREATE VIEW base AS SELECT 1 AS n"},
		`belong in a numbered migration`:                   {top, base, "CREATE TABLE t ()"},
		`c.sql:1: division by zero`:                        {top + " WHERE false", base, "SELECT 1/0"},
		`c.sql:1: a repeatable file cannot use savepoints`: {top, base, "SAVEPOINT s"},
		`is dropped again each time`:                       {top, base, "DROP VIEW IF EXISTS y; CREATE VIEW x AS SELECT", "DROP VIEW IF EXISTS x; CREATE VIEW y AS SELECT"},
	} {
		wantUpError(t, url, repeatable(texts...), want)
	}
	wantValue(t, url, "SELECT n FROM top", "1")
	wantUp(t, url, repeatable(top, base))
}

var steps = flag.Int("steps", 8, "how many random changes to make to repeatable files")

// The test builds a random graph of views and functions. Each step changes their columns, types, dependencies and files.
func TestRandomChangesGiveTheSameSchemaAsANewDatabase(t *testing.T) {
	t.Parallel()
	const (
		nodes, files = 7, 3
		dump         = `SELECT string_agg(line, E'\n' ORDER BY line) FROM (
			SELECT relname || pg_get_viewdef(oid) || ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 ORDER BY attnum)::text
			FROM pg_class c WHERE relnamespace = 'public'::regnamespace
			UNION ALL SELECT pg_get_functiondef(oid) FROM pg_proc WHERE pronamespace = 'public'::regnamespace) l (line)`
	)
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	text, home := make([]string, nodes), make([]int, nodes)
	change := func(i int) {
		value := "1"
		if i > 0 {
			value = fmt.Sprintf(pick("(SELECT n FROM v%d)", "f%d(1)"), random.IntN(i))
		}
		home[i] = random.IntN(files)
		text[i] = fmt.Sprintf("CREATE VIEW v%d AS SELECT %s %s::%s AS n; CREATE FUNCTION f%[1]d(%[5]s) RETURNS %[6]s RETURN (SELECT n FROM v%[1]d);\n",
			i, pick("", "0 AS extra,"), value, pick("int", "bigint"), pick("a int", "b int", "a bigint", "a int, b int DEFAULT 0"), pick("int", "bigint"))
	}
	for i := range nodes {
		change(i)
	}

	url := pgtest.URL(t)
	db, newDB := connect(t, url), connect(t, pgtest.URL(t))
	for step := range *steps {
		change(random.IntN(nodes))
		change(random.IntN(nodes))
		texts := make([]string, files)
		for i := range nodes {
			texts[home[i]] += text[i]
		}
		if _, err := up(t, url, repeatable(texts...)); err != nil {
			t.Fatalf("step %d: %v\n%s", step, err, strings.Join(texts, "--\n"))
		}
		newDB.Exec(t, strings.Join(slices.Insert(slices.Clone(text), 0, "DROP SCHEMA public CASCADE; CREATE SCHEMA public;"), ""))
		if diff := cmp.Diff(newDB.Value(t, dump), db.Value(t, dump)); diff != "" {
			t.Fatalf("step %d: (-new +migrated)\n%s", step, diff)
		}
	}
}
