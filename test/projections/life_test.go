package projections_test

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const (
	libraryTables = `
		CREATE TYPE shelf AS ENUM ('new', 'old');
		CREATE TABLE author (id int PRIMARY KEY, name text NOT NULL);
		CREATE TABLE book (id int PRIMARY KEY, author int NOT NULL REFERENCES author, title text NOT NULL, pages int NOT NULL DEFAULT 1, shelf shelf DEFAULT 'new');
		CREATE INDEX ON book (author);
		INSERT INTO author VALUES (1, 'Ann'), (2, 'Bob');
		INSERT INTO book VALUES (1, 1, 'One'), (2, 2, 'Two'), (3, 1, 'Three');`
	libraryView = `CREATE VIEW v_item AS SELECT b.id, title, pages, shelf, name FROM book b JOIN author a ON a.id = b.author;`

	libraryProject = `
		[types.Item]
		sql_source = "v_item"
		fields = { id = "ID!", title = "String" }
		projection = true
		projection_indexes = ["title DESC"]
		`
	migrateSettings = `migrate = { versioned = "once", repeatable = ["views.sql"] }`

	// fillState changes whenever a projection is filled again.
	fillState = `SELECT obj_description('fraiseql_capture.writers'::regclass)`
)

// A deployment is a project's folder and its database, on which a test runs the command.
type deployment struct {
	*gw.Gateway // has only a Pool
	t           *testing.T
	command     string
	dir, url    string
}

// deploy writes the library's project. The database belongs to a role that is no superuser, and the command runs as that role.
func deploy(t *testing.T, command string) *deployment {
	t.Helper()
	t.Parallel()
	d := &deployment{t: t, command: command, dir: t.TempDir()}
	d.url, d.Gateway = ownedDatabase(t)
	d.write("fraiseql.toml", migrateSettings+libraryProject)
	d.write("once/1_tables.sql", libraryTables)
	d.write("views.sql", libraryView)
	return d
}

// ownedDatabase returns an empty database, as its owner who is no superuser.
func ownedDatabase(t *testing.T) (string, *gw.Gateway) {
	t.Helper()
	role := pgtest.RoleName()
	config := pgtest.Config(t, pgtest.URL(t, fmt.Sprintf(`CREATE ROLE %s LOGIN PASSWORD 'secret';
		DO $$ BEGIN EXECUTE format('ALTER DATABASE %%I OWNER TO %[1]s', current_database()); END $$`, role))).ConnConfig
	url := fmt.Sprintf("postgres://%s:secret@%s:%d/%s", role, config.Host, config.Port, config.Database)
	return url, &gw.Gateway{Pool: pgtest.Open(t, url)}
}

func (d *deployment) write(name, text string) {
	d.t.Helper()
	path := filepath.Join(d.dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
		d.t.Fatal(err)
	}
}

func (d *deployment) prepare(args string) *exec.Cmd {
	cmd := exec.CommandContext(d.t.Context(), d.command, append(strings.Fields(args), "--database", d.url)...)
	cmd.Dir = d.dir
	return cmd
}

// run runs the command, checks its exit code, and returns its standard output followed by its standard error.
func (d *deployment) run(code int, args string) string {
	d.t.Helper()
	var stderr strings.Builder
	cmd := d.prepare(args)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if cmd.ProcessState.ExitCode() != code {
		d.t.Fatalf("fraiseql %s: %v, want exit code %d\n%s%s", args, err, code, stdout, &stderr)
	}
	return string(stdout) + stderr.String()
}

// up migrates, checks that the projection is right and that nothing is pending, and returns what the command printed.
func (d *deployment) up() string {
	d.t.Helper()
	out := d.run(0, "migrate up")
	expectEqual(d.t, d.Gateway, out)
	d.run(0, "migrate status --check")
	return out
}

// killAt starts the command, and kills it once it has printed some text.
func (d *deployment) killAt(args, text string) {
	d.t.Helper()
	cmd := d.prepare(args)
	out, err := cmd.StdoutPipe()
	cmd.Stderr = cmd.Stdout
	if err := errors.Join(err, cmd.Start()); err != nil {
		d.t.Fatal(err)
	}
	defer cmd.Wait()         //nolint:errcheck // it is killed
	defer cmd.Process.Kill() //nolint:errcheck // it may have ended
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if strings.Contains(lines.Text(), text) {
			return
		}
	}
	d.t.Fatalf("fraiseql %s never printed %q", args, text)
}

// holdOpen runs SQL in a transaction, and returns a function that commits it.
func holdOpen(t *testing.T, pool *pgxpool.Pool, sql string) (commit func()) {
	t.Helper()
	tx, err := pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	commit = sync.OnceFunc(func() {
		if err := tx.Commit(t.Context()); err != nil && !t.Failed() {
			t.Error(err)
		}
	})
	t.Cleanup(commit)
	if _, err := tx.Exec(t.Context(), sql); err != nil {
		t.Fatal(err)
	}
	return commit
}

// serveThroughout serves the project, and checks one query again and again until the returned function is called.
func (d *deployment) serveThroughout(query, want string) (stop func()) {
	g := gw.Serve(d.t, gw.Compile(d.t, d.Pool, filepath.Join(d.dir, "fraiseql.toml")), pgtest.Open(d.t, d.url))
	done := make(chan struct{})
	var reader sync.WaitGroup
	reader.Go(func() {
		for !d.t.Failed() {
			select {
			case <-done:
				return
			default:
				gw.Data(d.t, g.Do(d.t, query), want)
				g.Exec(d.t, "SELECT pg_sleep(0.01)")
			}
		}
	})
	stop = sync.OnceFunc(func() {
		close(done)
		reader.Wait()
	})
	d.t.Cleanup(stop)
	return stop
}

func TestLifeCycle(t *testing.T) {
	t.Parallel()
	command := gw.BuildCommand(t)
	for name, test := range map[string]func(*testing.T, *deployment){
		"a fill gives way to writers and resumes after a kill": fillResumes,
		"a changed view is rebuilt while servers answer":       changedViewIsRebuilt,
		"no write fails during a fill or a rebuild":            writersGoOn,
		"undoing a change to the view leaves no stale row":     undoneChangeRebuilds,
		"a recreated view is not rebuilt":                      recreatedViewIsKept,
		"changes that fire no trigger cause a rebuild":         silentChangesRebuild,
		"a migration can write after changing what is read":    migrationsWrite,
		"a migration can replace what a policy depends on":     policyGivesWay,
		"removing a declaration stops the upkeep":              removalStopsUpkeep,
		"a migration that hides rows closes the table":         hiddenRowsStayHidden,
		"a migration revokes only the grants that are lost":    onlyLostGrantsAreRevoked,
		"grants follow those of a nested table":                nestedGrantsFollow,
		"verify finds what rebuild repairs":                    verifyAndRebuild,
		"a refused takeover changes nothing":                   takeoverIsRefused,
	} {
		t.Run(name, func(t *testing.T) { test(t, deploy(t, command)) })
	}
}

func fillResumes(t *testing.T, d *deployment) {
	// Computing the row 1500 needs a lock, which the test holds. The lock is in a constraint, so the table is taken over.
	d.write("once/2_more.sql", `INSERT INTO book SELECT n, 2, 'Book ' || n FROM generate_series(4, 2000) n;
		CREATE TABLE tv_item (id int PRIMARY KEY CHECK (CASE id WHEN 1500 THEN pg_advisory_xact_lock(7)::text = '' ELSE true END))`)
	release := holdOpen(t, d.Pool, "SELECT pg_advisory_xact_lock(7)")
	written := make(chan error)
	go func() {
		var err error
		for filling := false; err == nil && !filling; {
			err = d.Pool.QueryRow(t.Context(), "SELECT EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory') FROM pg_sleep(0.01)").Scan(&filling)
		}
		if err == nil {
			_, err = d.Pool.Exec(t.Context(), "UPDATE book SET title = 'Changed' WHERE id IN (1, 1499, 1999); DELETE FROM book WHERE id = 2")
		}
		written <- err
	}()
	d.killAt("migrate up", "rows so far")
	if err := <-written; err != nil {
		t.Fatal(err)
	}
	gw.Contains(t, d.run(1, "migrate status --check"), "projection public.tv_item")
	gw.Contains(t, d.run(0, "projections status"), "filling, 1")
	release()
	gw.Contains(t, d.up(), "resuming after 1")
	gw.Contains(t, d.up(), "nothing to apply")

	// An interrupted CREATE INDEX CONCURRENTLY leaves an invalid index.
	index := d.Value(t, "SELECT indexname FROM pg_indexes WHERE indexdef LIKE '%title DESC%'")
	d.Exec(t, "DROP INDEX "+index)
	if _, err := d.Pool.Exec(t.Context(), "CREATE UNIQUE INDEX CONCURRENTLY "+index+" ON tv_item (name)"); err == nil {
		t.Fatal("the index was built")
	}
	d.run(1, "migrate status --check")
	gw.Contains(t, d.up(), "CREATE INDEX CONCURRENTLY")

	release = holdOpen(t, d.Pool, "UPDATE book SET pages = 2 WHERE id = 1200")
	d.killAt("projections rebuild", "rows so far")
	release()
	gw.Contains(t, d.run(0, "projections rebuild"), "resuming after 1")
	expectEqual(t, d.Gateway, "rebuilding")
}

func changedViewIsRebuilt(t *testing.T, d *deployment) {
	d.up()
	d.Exec(t, "CREATE INDEX mine ON tv_item (pages)")
	stop := d.serveThroughout(`{ items { title } }`, `{"items": [{"title": "One"}, {"title": "Two"}, {"title": "Three"}]}`)
	defer stop()
	d.write("views.sql", `CREATE VIEW v_item AS SELECT b.id, title, pages::text, upper(name) AS loud FROM book b JOIN author a ON a.id = b.author`)
	gw.Contains(t, d.up(), "filled public.tv_item")
	d.Exec(t, "UPDATE author SET name = 'Cy'")
	expectEqual(t, d.Gateway, "a write")
	d.ExpectValue(t, "to_regclass('mine')", "mine")
}

func writersGoOn(t *testing.T, d *deployment) {
	d.write("once/2_more.sql", `INSERT INTO author SELECT n, 'Author' FROM generate_series(3, 300) n;
		INSERT INTO book SELECT n, n % 300 + 1, 'Book' FROM generate_series(4, 3000) n`)
	d.write("once/3_last.sql", "SELECT")
	d.run(0, "migrate up --to 2")
	var done atomic.Bool
	var writers sync.WaitGroup
	defer writers.Wait()
	defer done.Store(true)
	for _, write := range []string{
		"UPDATE author SET name = name || '.' WHERE id = $1::int * 37 % 150 + 1",
		"INSERT INTO book VALUES (-$1::int, 200, 'New')",
	} {
		writers.Go(func() {
			for n := 1; !done.Load(); n++ {
				if _, err := d.Pool.Exec(t.Context(), write, n); err != nil {
					t.Errorf("%s: %v", write, err)
					return
				}
				time.Sleep(5 * time.Millisecond)
			}
		})
	}
	d.up()
	d.write("views.sql", strings.Replace(libraryView, "pages", "pages::text", 1))
	d.up()
}

func undoneChangeRebuilds(t *testing.T, d *deployment) {
	d.up()
	// The script cannot be made for this view, so the triggers go on storing its rows.
	d.write("views.sql", strings.Replace(libraryView, "pages", "extract(year FROM now())::int AS pages", 1))
	d.run(1, "migrate up")
	d.Exec(t, "UPDATE author SET name = 'Cy'")
	d.write("views.sql", libraryView)
	d.run(0, "migrate up --revert")
	expectEqual(t, d.Gateway, "going back")
}

func recreatedViewIsKept(t *testing.T, d *deployment) {
	d.up()
	before := d.Value(t, fillState)
	d.write("views.sql", "DROP VIEW IF EXISTS v_item; "+libraryView)
	d.write("once/2_column.sql", "ALTER TABLE book ADD isbn text")
	d.up()
	d.ExpectValue(t, fillState, before)
	d.Exec(t, "UPDATE author SET name = 'Cy'")
	expectEqual(t, d.Gateway, "a write")
}

func silentChangesRebuild(t *testing.T, d *deployment) {
	d.write("views.sql", `CREATE VIEW v_item AS SELECT b.id, title, pages, to_jsonb(a) AS author FROM book b JOIN author a ON a.id = b.author`)
	d.up()
	for i, migration := range []string{
		"ALTER TABLE book ALTER pages TYPE int USING pages * 2",
		"ALTER TABLE author ADD born int DEFAULT 1900",
		"DROP VIEW v_item; ALTER TABLE book RENAME TO earlier; CREATE TABLE book (LIKE earlier INCLUDING ALL)",
	} {
		t.Log(migration)
		d.write(fmt.Sprintf("once/%d_change.sql", i+2), migration)
		d.up()
	}
}

func migrationsWrite(t *testing.T, d *deployment) {
	d.up()
	d.write("once/2_rename.sql", "ALTER TABLE author RENAME name TO label; UPDATE author SET label = 'Cy'")
	d.write("once/3_enum.sql", `ALTER TYPE shelf RENAME TO earlier; CREATE TYPE shelf AS ENUM ('new', 'rare');
		ALTER TABLE book ALTER shelf DROP DEFAULT, ALTER shelf TYPE shelf USING shelf::text::shelf; DROP TYPE earlier; UPDATE book SET shelf = 'rare'`)
	d.write("views.sql", strings.Replace(libraryView, "name", "label AS name", 1))
	d.up()

	// Until the script is applied, the table's column is narrower than the view's.
	d.Exec(t, "DROP VIEW v_item; ALTER TABLE book ALTER pages TYPE bigint;"+strings.Replace(libraryView, "name", "label AS name", 1))
	d.Exec(t, "UPDATE book SET pages = 1e12")
	gw.Contains(t, d.run(1, "projections verify"), "faulty: a write was missed")
	d.up()
}

func policyGivesWay(t *testing.T, d *deployment) {
	d.write("fraiseql.toml", migrateSettings+libraryProject+`projection_policy = "pages < most()"`)
	d.write("views.sql", libraryView+"CREATE FUNCTION most() RETURNS int STABLE RETURN 10;")
	d.up()
	d.write("views.sql", libraryView+"CREATE FUNCTION most() RETURNS bigint STABLE RETURN 10;")
	out := d.up()
	gw.Contains(t, out, "waiting for servers")
	gw.Lacks(t, out, "filling")
	d.ExpectValue(t, "SELECT qual FROM pg_policies WHERE tablename = 'tv_item'", "(pages < most())")
}

func removalStopsUpkeep(t *testing.T, d *deployment) {
	const second = "[types.Copy]\nsql_source = 'v_item'\nfields.id = 'ID!'\nprojection = true\n"
	d.write("fraiseql.toml", migrateSettings+libraryProject+second)
	d.write("views.sql", libraryView+"GRANT SELECT ON v_item TO PUBLIC")
	d.up()
	d.write("fraiseql.toml", migrateSettings+libraryProject)
	gw.Contains(t, d.run(0, "projections status"), "not declared")
	d.run(1, "migrate status --check")
	gw.Contains(t, d.up(), "waiting for servers to stop reading public.tv_copy\n", "public.tv_copy is no longer kept")
	d.ExpectValue(t, publicReads("tv_copy"), "false")
	d.ExpectValue(t, publicReads("tv_item"), "true")
	d.Exec(t, "DROP TABLE tv_copy; UPDATE author SET name = 'Cy'")
	expectEqual(t, d.Gateway, "dropping the other table")

	without, _, _ := strings.Cut(libraryProject, "projection =")
	d.write("fraiseql.toml", migrateSettings+without)
	d.run(1, "migrate status --check")
	gw.Contains(t, d.run(0, "migrate up"), "public.tv_item is no longer kept")
	d.ExpectValue(t, publicReads("tv_item"), "false")
	d.ExpectValue(t, "SELECT count(*) FROM pg_trigger WHERE NOT tgisinternal", "0")
	gw.Contains(t, d.run(0, "migrate up"), "nothing to apply")

	d.Exec(t, "DELETE FROM book WHERE id = 1")
	d.write("fraiseql.toml", migrateSettings+libraryProject)
	d.up()
}

func verifyAndRebuild(t *testing.T, d *deployment) {
	d.up()
	d.run(0, "compile")
	gw.Contains(t, d.run(0, "projections status"), "Item  public.tv_item  in use")
	gw.Contains(t, d.run(0, "projections verify Item schema.compiled.json"), "equal to its view")
	gw.Contains(t, d.run(1, "projections verify Other"), "no type Other with a projection")
	d.run(2, "projections verify --format yaml")

	d.Exec(t, `SET LOCAL fraiseql_capture.filling = on; UPDATE tv_item SET title = '' WHERE id = 1; DELETE FROM tv_item WHERE id = 2;
		INSERT INTO tv_item (id) SELECT generate_series(10, 209)`)
	gw.Contains(t, d.run(1, "projections verify"), "202 rows", "different  1\n", "missing    2\n", "extra      10\n", "and 102 more")
	gw.Equal(t, gjson.Parse(d.run(1, "projections verify schema.compiled.json --format json")),
		"[ok,projections.0.differing,projections.0.differences.#,projections.0.differences.1]", `[false, 202, 100, {"id": "2", "difference": "missing"}]`)
	d.run(0, "projections rebuild Item")
	d.run(0, "projections verify")
	expectEqual(t, d.Gateway, "rebuilding")
}

func takeoverIsRefused(t *testing.T, d *deployment) {
	d.write("once/2_copy.sql", "CREATE TABLE tv_item (id int PRIMARY KEY, note text)")
	const cause, fix = "its column note is not in the view", "Add the column to the view, or drop it."
	gw.Contains(t, d.run(1, "migrate up"), cause, fix)
	gw.Contains(t, d.run(1, "validate --strict"), cause, fix)
	d.ExpectValue(t, "to_regnamespace('fraiseql_capture')", "NULL")

	d.Exec(t, "ALTER TABLE tv_item DROP note; INSERT INTO tv_item VALUES (9)")
	out, err := psql(t, d.url, d.run(0, "sql"))
	if err == nil {
		t.Error("the script succeeded")
	}
	gw.Contains(t, out, "it has a row with the id 9")
	d.ExpectValue(t, "SELECT count(*) FROM pg_trigger WHERE NOT tgisinternal", "0")
}
