package projections_test

import (
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// publicReads is whether every role may read a table.
func publicReads(table string) string {
	return "has_any_column_privilege('public', '" + table + "', 'SELECT')::text"
}

func hiddenRowsStayHidden(t *testing.T, d *deployment) {
	pgtest.Since(t, 15)
	d.write("views.sql", strings.Replace(libraryView, "CREATE VIEW v_item AS ", asInvoker, 1)+"GRANT SELECT ON v_item, book, author TO PUBLIC")
	d.up()
	d.write("once/2_hide.sql", "ALTER TABLE author ENABLE ROW LEVEL SECURITY; CREATE POLICY hide ON author USING (id < 2)")
	gw.Contains(t, d.run(1, "migrate up"), "FQ707")
	d.ExpectValue(t, publicReads("tv_item"), "false")

	before := d.Value(t, fillState)
	d.write("once/3_show.sql", "ALTER TABLE author DISABLE ROW LEVEL SECURITY; DROP POLICY hide ON author")
	d.up()
	d.ExpectValue(t, publicReads("tv_item"), "true")
	d.ExpectValue(t, fillState, before)
}

func onlyLostGrantsAreRevoked(t *testing.T, d *deployment) {
	const readers = `SELECT concat_ws(' ', has_column_privilege('pg_monitor', 'tv_item', 'name', 'SELECT'),
		has_column_privilege('pg_signal_backend', 'tv_item', 'id', 'SELECT'), has_column_privilege('pg_signal_backend', 'tv_item', 'name', 'SELECT'))`
	d.write("once/2_view.sql", libraryView+"GRANT SELECT ON v_item TO pg_monitor; GRANT SELECT (id, name) ON v_item TO pg_signal_backend")
	d.write("views.sql", "")
	d.up()
	d.write("once/3_grant.sql", "GRANT SELECT ON book TO PUBLIC; GRANT SELECT (title) ON v_item TO PUBLIC")
	d.write("once/4_revoke.sql", "REVOKE SELECT (name) ON v_item FROM pg_signal_backend")
	d.write("once/5_last.sql", "SELECT")
	d.run(0, "migrate up --to 3") // which does not apply the script
	d.ExpectValue(t, readers, "t t t")
	d.run(0, "migrate up --to 4")
	d.ExpectValue(t, readers, "t t f")
}

func nestedGrantsFollow(t *testing.T, d *deployment) {
	pgtest.Since(t, 15)
	d.write("once/2_view.sql", libraryView+"GRANT SELECT ON v_item TO PUBLIC")
	d.write("views.sql", "")
	d.up()
	// The script installs tv_copy before tv_item, which it reads.
	d.write("once/3_copy.sql", "CREATE VIEW v_copy WITH (security_invoker) AS SELECT id, name FROM tv_item; GRANT SELECT ON v_copy TO PUBLIC")
	d.write("fraiseql.toml", migrateSettings+libraryProject+"[types.Copy]\nsql_source = 'v_copy'\nfields.id = 'ID!'\nprojection = true\n")
	d.up()
	d.write("once/4_option.sql", "ALTER VIEW v_item SET (security_barrier)")
	d.write("once/5_last.sql", "SELECT")
	d.run(0, "migrate up --to 4")
	d.ExpectValue(t, publicReads("tv_copy"), "false")
	d.up()
	d.ExpectValue(t, publicReads("tv_copy"), "true")
}

func TestATableThatIsRenamedAwayLosesItsGrants(t *testing.T) {
	t.Parallel()
	g := gw.New(t, libraryProject, libraryTables, libraryView, "GRANT SELECT ON v_item TO PUBLIC")
	g.Exec(t, "ALTER TABLE tv_item RENAME TO earlier; DO $$ BEGIN EXECUTE (SELECT 'DROP INDEX ' || indexname FROM pg_indexes WHERE indexdef LIKE '%title DESC%'); END $$")
	gw.Capture(t, g.Pool, gw.Project(t, libraryProject))
	g.ExpectValue(t, publicReads("earlier"), "false")
	g.ExpectValue(t, publicReads("tv_item"), "true")
}

func TestATruncateCanCascadeToATableThatWasTakenOver(t *testing.T) {
	t.Parallel()
	g := gw.New(t, libraryProject, libraryTables, `
		CREATE TABLE unread (id int PRIMARY KEY);
		CREATE VIEW v_item AS SELECT id, title, NULL::int AS other FROM book;
		CREATE TABLE tv_item (id int PRIMARY KEY REFERENCES book ON DELETE CASCADE, other int REFERENCES unread ON DELETE CASCADE)`)
	_, err := g.Pool.Exec(t.Context(), "TRUNCATE tv_item")
	gw.Contains(t, err, "is a projection")
	for _, write := range []string{"TRUNCATE unread CASCADE", "TRUNCATE book CASCADE", "INSERT INTO book VALUES (1, 1, 'One')", "TRUNCATE author CASCADE"} {
		g.Exec(t, write)
		expectEqual(t, g, write)
	}
}

func TestATakeoverIsRefusedIfARoleWouldLoseItsGrant(t *testing.T) {
	t.Parallel()
	role := pgtest.RoleName()
	named := strings.NewReplacer("@", role).Replace
	g := &gw.Gateway{Pool: pgtest.Pool(t, libraryTables, libraryView, named("CREATE ROLE @; CREATE TABLE tv_item (id int PRIMARY KEY, title text)"))}
	project := gw.Project(t, libraryProject)
	script := captureScript(t, g, project)
	expectRefused := func(change, grantee string) {
		t.Helper()
		g.Exec(t, named(change))
		out, _ := psql(t, g.Pool.Config().ConnString(), script)
		gw.Contains(t, out, grantee+" may read it, but may not read the same columns of the view", "Grant "+grantee+" SELECT on", "REVOKE SELECT ON")
	}
	expectRefused("GRANT SELECT ON tv_item TO PUBLIC", "PUBLIC")
	expectRefused("REVOKE SELECT ON tv_item FROM PUBLIC; GRANT SELECT (title) ON tv_item TO @", role)
	expectRefused("GRANT SELECT ON tv_item TO @; GRANT SELECT (title) ON v_item TO @", role)
	result, err := compiler.Compile(t.Context(), g.Pool, project)
	if err != nil {
		t.Fatal(err)
	}
	gw.Contains(t, result.Diagnostics, "FQ708", role+" may read it")

	pgtest.Since(t, 15)
	expectRefused("GRANT SELECT ON v_item TO @; ALTER VIEW v_item SET (security_invoker)", role)
	g.Exec(t, named("GRANT SELECT ON book, author TO @"))
	gw.Capture(t, g.Pool, project)
	g.ExpectValue(t, named("has_table_privilege('@', 'tv_item', 'SELECT')::text"), "true")
}
