package migrate_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// observedSQL lets the scripts below log what they see, by calling note. The deferred triggers on a and b log when they run.
const observedSQL = `
	CREATE SCHEMA archive;
	GRANT ALL ON SCHEMA public, archive TO PUBLIC;
	CREATE TABLE log (n serial, what text);
	GRANT ALL ON log, log_n_seq TO PUBLIC;
	CREATE FUNCTION note(what text) RETURNS void LANGUAGE sql AS 'INSERT INTO public.log (what) VALUES (what)';
	CREATE FUNCTION show(name text) RETURNS void LANGUAGE sql AS $$ SELECT public.note(coalesce(current_setting(name, true), '')) $$;
	CREATE FUNCTION enter(tenant text) RETURNS text LANGUAGE sql AS $$ SELECT set_config('app.tenant', tenant, true) $$;
	CREATE FUNCTION stage() RETURNS void LANGUAGE plpgsql AS 'BEGIN CREATE TEMP TABLE log (n serial, what text) ON COMMIT DROP; END';
	CREATE FUNCTION fired() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
	  IF TG_TABLE_NAME = 'a' AND NEW.n < 0 THEN INSERT INTO public.b VALUES (NEW.n); END IF;
	  IF NEW.n = 99 AND NOT EXISTS (TABLE public.b) THEN RAISE 'unbalanced'; END IF;
	  PERFORM public.note(concat(TG_TABLE_NAME, NEW.n, current_setting('app.who', true)));
	  RETURN NULL;
	END $$;
	CREATE TABLE a (n int);
	CREATE TABLE b (n int);
	CREATE CONSTRAINT TRIGGER on_a AFTER INSERT ON a INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fired();
	CREATE CONSTRAINT TRIGGER on_b AFTER INSERT ON b INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fired();
	CREATE TABLE node (id int PRIMARY KEY, parent int REFERENCES node INITIALLY DEFERRED);
	CREATE TABLE spare (unused int)`

const outcomeSQL = `SELECT concat_ws(' ', (SELECT string_agg(format('[%s]', what), '' ORDER BY n) FROM public.log),
	(SELECT string_agg(schemaname || '.' || tablename || ':' || tableowner, ' ' ORDER BY tablename) FROM pg_tables WHERE tablename LIKE 'order%'))`

// applyMethods has each way in which a project can apply files, including those where the files share one transaction.
var applyMethods = map[string]func(t *testing.T, url string, files []string) error{
	"migrations": func(t *testing.T, url string, files []string) error {
		_, err := up(t, url, migrate.Project{Versioned: numbered(files...)})
		return err
	},
	"migrations after one that displaces a view": func(t *testing.T, url string, files []string) error {
		p := repeatable("CREATE VIEW public.v AS TABLE public.spare")
		wantUp(t, url, p, "a.sql")
		p.Versioned = numbered(append([]string{"ALTER TABLE spare DROP unused"}, files...)...)
		_, err := up(t, url, p)
		return err
	},
	"repeatable files": func(t *testing.T, url string, files []string) error {
		_, err := up(t, url, repeatable(files...))
		return err
	},
	"development scripts": func(t *testing.T, url string, files []string) error {
		_, err := develop(t, url, lettered(files...))
		return err
	},
}

func TestFilesHaveTheSameResultAsInPsql(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("psql"); err != nil {
		pgtest.Missing(t, "psql")
	}
	for name, tt := range map[string]struct{ files, want string }{
		"SET LOCAL": {
			`BEGIN; SET LOCAL search_path = archive; CREATE TABLE orders_old (); COMMIT; CREATE TABLE orders ();
			 SET search_path = archive, public; START TRANSACTION; SET LOCAL SCHEMA 'public'; COMMIT AND CHAIN; CREATE TABLE orders_2 ();
			 SET LOCAL TIME ZONE 'Asia/Tokyo'; SET timezone = 'Asia/Tokyo'; END; SELECT show('timezone');`,
			"[Asia/Tokyo] public.orders:postgres archive.orders_2:postgres archive.orders_old:postgres",
		},
		"roles": {
			`BEGIN; SET LOCAL ROLE pg_monitor; CREATE TABLE orders_1 (); COMMIT; CREATE TABLE orders_2 ();
			 SET ROLE pg_monitor; BEGIN; SET LOCAL SESSION AUTHORIZATION pg_signal_backend; COMMIT; CREATE TABLE orders_3 ();
			 --file
			 CREATE TABLE orders_4 ();`,
			"public.orders_1:pg_monitor public.orders_2:postgres public.orders_3:pg_monitor public.orders_4:postgres",
		},
		"set_config, in a statement, a DO block and a function": {
			`SELECT set_config('app.a', 'kept', false);
			 BEGIN; SELECT pg_catalog.set_config('app.a', concat('lo', 'cal'), true), enter('t'); SELECT show('app.a'); COMMIT;
			 SELECT show('app.a'), show('app.tenant');
			 DO $$ BEGIN EXECUTE format('SET LOCAL %I = archive', 'search_path'); PERFORM set_config('app.b', 'kept', false); END $$;
			 CREATE TABLE orders (); SELECT enter('u'); SELECT show('app.b'), show('app.tenant');`,
			"[local][kept][][kept][] public.orders:postgres",
		},
		"savepoints": {
			`BEGIN; SET LOCAL app.a = 'local'; SAVEPOINT s; SET app.a = 'undone'; ROLLBACK TO s; COMMIT; SELECT show('app.a');`,
			"[]",
		},
		"temporary tables": {
			`BEGIN; CREATE TEMP TABLE log (what text) ON COMMIT DROP; CREATE TEMP TABLE batch (n int) ON COMMIT DELETE ROWS;
			 CREATE TEMP TABLE lasting AS SELECT 1; INSERT INTO batch VALUES (1); SET LOCAL ROLE pg_monitor; COMMIT;
			 INSERT INTO log (what) SELECT count(*) FROM batch; SELECT stage(); INSERT INTO log (what) SELECT count(*) FROM lasting;
			 CREATE TEMP TABLE log (n int GENERATED ALWAYS AS IDENTITY, what text); PREPARE p AS SELECT;
			 --file
			 PREPARE p AS SELECT; INSERT INTO log (what) VALUES ('next'); DEALLOCATE ALL;`,
			"[0][1][next]",
		},
		"deferred triggers": {
			`BEGIN; SET LOCAL app.who = 'ada'; INSERT INTO a VALUES (1); SELECT note('in'); COMMIT; SELECT note('out');
			 INSERT INTO a VALUES (2); BEGIN; INSERT INTO a VALUES (-3), (-4); SELECT note('again'); COMMIT;
			 SET app.who = 'bob'; INSERT INTO b VALUES (5);
			 --file
			 SELECT note('next');`,
			"[in][a1ada][out][a2][again][a-3][a-4][b-3][b-4][b5bob][next]",
		},
		"SET CONSTRAINTS": {
			`BEGIN; SET CONSTRAINTS ALL IMMEDIATE; INSERT INTO a VALUES (1); SELECT note('one'); COMMIT;
			 BEGIN; INSERT INTO a VALUES (2); INSERT INTO node VALUES (1, 2); INSERT INTO node VALUES (2); SELECT note('two'); COMMIT;
			 --file
			 BEGIN; CREATE TABLE c (n int); CREATE CONSTRAINT TRIGGER on_c AFTER INSERT ON c INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fired();
			 INSERT INTO c VALUES (3); SELECT note('three'); COMMIT; ALTER TABLE node ADD name text;`,
			"[a1][one][two][a2][three][c3]",
		},
		"the database's own defaults": {
			`DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET search_path = archive, public', current_database()); END $$; CREATE TABLE orders_1 ();
			 --file
			 BEGIN ISOLATION LEVEL READ COMMITTED, READ WRITE; CREATE TABLE orders_2 (); COMMIT;`,
			"public.orders_1:postgres archive.orders_2:postgres",
		},
	} {
		files := strings.Split(tt.files, "--file")
		t.Run(name+"/psql", func(t *testing.T) {
			t.Parallel()
			url := pgtest.Copy(t, []string{observedSQL})
			for _, file := range files {
				psql := exec.Command("psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1", "--file=-", url)
				psql.Stdin = strings.NewReader(file)
				if out, err := psql.CombinedOutput(); err != nil {
					t.Fatalf("%v\n%s", err, out)
				}
			}
			wantValue(t, url, outcomeSQL, tt.want)
		})
		for method, apply := range applyMethods {
			if name == "savepoints" && method == "repeatable files" {
				continue
			}
			t.Run(name+"/"+method, func(t *testing.T) {
				t.Parallel()
				url := pgtest.Copy(t, []string{observedSQL})
				if err := apply(t, url, files); err != nil {
					t.Fatal(err)
				}
				wantValue(t, url, outcomeSQL, tt.want)
			})
		}
	}
}

func TestWhatCouldDifferFromPsqlIsRefusedAndLeavesNothing(t *testing.T) {
	t.Parallel()
	url := pgtest.Copy(t, []string{observedSQL})
	for sql, want := range map[string]string{
		`BEGIN; INSERT INTO node VALUES (1, 2); COMMIT; INSERT INTO node VALUES (2)`:             "violates foreign key",
		`BEGIN; INSERT INTO a VALUES (99); COMMIT; INSERT INTO b VALUES (1)`:                     "unbalanced",
		`INSERT INTO a VALUES (99); SELECT`:                                                      "unbalanced",
		`BEGIN; INSERT INTO b VALUES (1); INSERT INTO a VALUES (-1); COMMIT`:                     "in another order",
		`CREATE TEMP TABLE a (n int) ON COMMIT DROP; DELETE FROM a`:                              "would use the permanent one",
		`SELECT set_config('search_path', 'archive', random() < 2); CREATE TABLE orders (n int)`: "cannot tell whether search_path",
	} {
		wantUpError(t, url, migrate.Project{Versioned: numbered("SELECT note('first');\n" + sql)}, "1.sql", want)
	}
	wantValue(t, url, outcomeSQL, "")
}

func TestAFileWithoutBeginBehavesAsOneTransaction(t *testing.T) {
	t.Parallel()
	url := pgtest.Copy(t, []string{observedSQL})
	wantUp(t, url, migrate.Project{Versioned: numbered(`
		SET LOCAL lock_timeout = '7s';
		CREATE TEMP TABLE ids ON COMMIT DROP AS SELECT 2 AS id;
		INSERT INTO node VALUES (1, 2); INSERT INTO node TABLE ids;
		INSERT INTO a VALUES (99); INSERT INTO b VALUES (1);
		SELECT show('lock_timeout')`)}, "1.sql")
	wantValue(t, url, outcomeSQL, "[a99][b1][7s]")
}

func TestARepeatableFileThatWaitsInABlockKeepsItsLocalSettingsUntilItsCommit(t *testing.T) {
	t.Parallel()
	url := pgtest.Copy(t, []string{observedSQL})
	wantUp(t, url, repeatable(
		`BEGIN; SET LOCAL app.a = 'ended'; COMMIT; CREATE TEMP TABLE mine AS SELECT 1;
		 BEGIN; SET LOCAL search_path = archive, public; SELECT enter('t'); CREATE VIEW w AS TABLE v;
		 SELECT show('app.a'), show('app.tenant') FROM mine; COMMIT; CREATE VIEW x AS SELECT`,
		`CREATE VIEW v AS SELECT; SELECT show('app.tenant')`), "a.sql", "b.sql")
	wantValue(t, url, outcomeSQL, "[][][t]")
	wantValue(t, url, "SELECT count(*) FROM public.v, archive.w, public.x", "1")
}

func TestWhatIsKnownToFailIsFoundBeforeTheFirstChange(t *testing.T) {
	t.Parallel()
	const good, bad = "CREATE TABLE t ()", "SET LOCAL search_path = archive; SELECT"
	url := pgtest.URL(t)
	for _, p := range []migrate.Project{
		{Versioned: numbered(good, bad)},
		{Versioned: numbered(good), Repeatable: lettered(bad)},
		{Versioned: numbered(good), After: lettered(bad), Development: true},
	} {
		wantUpError(t, url, p, ".sql:1: in psql, a local setting has no effect", "between BEGIN and COMMIT")
	}
	wantUpError(t, url, migrate.Project{Versioned: numbered(good), Repeatable: lettered("SAVEPOINT s")}, "cannot use savepoints")
	wantValue(t, url, "SELECT to_regclass('t') IS NULL AND to_regnamespace('fraiseql_migrate') IS NULL", "true")

	p := migrate.Project{Versioned: numbered(good+" ↩ VACUUM; SELECT", "CREATE TABLE u () ↩ DROP TABLE u")}
	wantUp(t, url, p, "1.sql", "2.sql")
	_, err := down(t, url, p, 0)
	wantError(t, err, "1.down.sql:1: VACUUM cannot run")
	wantStatus(t, url, p, "1.sql applied, 2.sql applied")
}

func TestAnEditedMigrationIsAcceptedOnceItsChecksumIsRecorded(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	wantUp(t, url, migrate.Project{Versioned: numbered("SELECT")}, "1.sql")
	p := migrate.Project{Versioned: numbered("SET LOCAL search_path = public; SELECT", "CREATE TABLE t ()")}
	_, err := up(t, url, p)
	wantError(t, err, "has changed since it was applied", "record it: UPDATE")
	_, record, _ := strings.Cut(err.Error(), "record it: ")
	connect(t, url).Exec(t, record)
	wantUp(t, url, p, "2.sql")
}
