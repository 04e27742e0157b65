package live_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The tests in this file check that the feed does not disturb the rest of a database, and is not disturbed by it.

func TestInstallingAgainTakesNoLockThatAWriterWillNeed(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL, sql.Idempotency())
	script, _, err := compiler.CaptureSQL(t.Context(), s.Pool, gw.Project(t, cached+forumTOML))
	if err != nil {
		t.Fatal(err)
	}
	commit := begin(t, s, sql.Idempotency()+script)
	if locks := s.Value(t, `SELECT string_agg(relation::regclass || ' ' || mode, ', ') FROM pg_locks JOIN pg_database d ON d.oid = database
		WHERE datname = current_database() AND relation::regclass::text LIKE 'fraiseql%' AND mode NOT IN ('AccessShareLock', 'RowShareLock', 'RowExclusiveLock')`); locks != "NULL" {
		t.Error(locks)
	}
	commit()

	s.Exec(t, `UPDATE fraiseql_capture.feed SET version = 2`)
	if _, err := s.Pool.Exec(t.Context(), script); !strings.Contains(fmt.Sprint(err), "a newer fraiseql") {
		t.Error(err)
	}
}

func TestFraiseqlsTablesAreClosedToCallersAndOpenToBackupsAndPublications(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL, `ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC, pg_monitor; CREATE PUBLICATION everything FOR ALL TABLES`, sql.Idempotency())
	if open := s.Value(t, `SELECT count(*) FROM pg_class WHERE relnamespace::regnamespace::text LIKE 'fraiseql%' AND relkind = 'r' AND has_table_privilege('pg_monitor', oid, 'SELECT, INSERT')`); open != "0" {
		t.Errorf("%s tables are open", open)
	}
	s.Exec(t, `SET LOCAL ROLE pg_read_all_data; SET LOCAL row_security = off; TABLE fraiseql_capture.outbox; TABLE fraiseql_system.idempotency`)

	// A job may prune in the same transaction as its own writes.
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "One Two"}`)
	s.Exec(t, `UPDATE fraiseql_capture.feed SET marked_at = now() - interval '2 minutes'`)
	s.Exec(t, `DELETE FROM tb_post WHERE id = 1; SELECT fraiseql_capture.prune()`)
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "Two"}`)
}

func TestTheFeedCausesNoSerializationFailure(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL, `CREATE TABLE other AS SELECT 1 AS n;
		DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET default_transaction_isolation = serializable', current_database()); END $$`)
	writer, err := s.Pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer writer.Rollback(t.Context()) //nolint:errcheck // It has committed by then.
	_, err = writer.Exec(t.Context(), `TABLE other`)
	s.Exec(t, `UPDATE other SET n = 2`)
	s.synced(t, `{ __typename }`)
	_, wrote := writer.Exec(t.Context(), `UPDATE tb_post SET title = 'New'`)
	if err := errors.Join(err, wrote, writer.Commit(t.Context())); err != nil {
		t.Error(err)
	}
}

func TestADependencyThatFiresNoTriggerIsTracedOrReported(t *testing.T) {
	bodies := map[string]string{"aged": `age(timestamp '2000-01-01')`, "today": `'today'::date`, "counted": `(SELECT last_value FROM counter)`,
		"sessions": `(SELECT count(*) FROM pg_stat_activity)`, "size": `pg_database_size(current_database())`, "operated": `1 ### 2`}
	toml, schema := cached+`types.Event = { sql_source = "event", fields = { id = "ID!" } }`, `
		CREATE TABLE event (id int) PARTITION BY RANGE (id);
		CREATE TABLE early PARTITION OF event DEFAULT;
		INSERT INTO event VALUES (1);
		CREATE SEQUENCE counter;
		CREATE FUNCTION events(int, int) RETURNS bigint LANGUAGE sql STABLE AS 'SELECT count(*) FROM event';
		CREATE OPERATOR ### (LEFTARG = int, RIGHTARG = int, FUNCTION = events);`
	for name, body := range bodies {
		toml += "\nqueries." + name + `.returns = "String"`
		schema += "CREATE FUNCTION fn_" + name + "() RETURNS text LANGUAGE sql STABLE AS $$ SELECT (" + body + ")::text $$;"
	}
	s := serve(t, toml, schema)
	if notes := fmt.Sprint(s.Diagnostics); strings.Count(notes, "are not cached") != len(bodies)-1 {
		t.Error(notes)
	}
	s.expectLookup(t, "miss", `{ operated }`, `{"operated": "1"}`)
	s.Exec(t, `INSERT INTO event VALUES (2)`)
	s.expectLookup(t, "miss", `{ operated }`, `{"operated": "2"}`)
	s.Exec(t, `DROP TABLE early; SELECT fraiseql_capture.resync()`)
	s.expectLookup(t, "miss", `{ operated }`, `{"operated": "0"}`)

	s.Exec(t, `ALTER TABLE event DISABLE TRIGGER USER; ALTER TABLE event ENABLE TRIGGER USER`)
	if found, err := compiler.Verify(t.Context(), s.Pool, "artifact", s.Artifact); !strings.Contains(fmt.Sprint(found), "FQ701") {
		t.Error(found, err)
	}
}

func TestAnErrorInATriggerIsLoggedAndDoesNotFailTheWrite(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL)
	s.expectLookup(t, "miss", `{ tags { id } }`, `{"tags": []}`)
	s.Exec(t, `INSERT INTO tb_tag VALUES (gen_random_uuid()); ALTER TABLE tb_tag DROP COLUMN label; UPDATE tb_tag SET post_id = 1; DELETE FROM tb_tag`)
	s.expectLookup(t, "miss", `{ tags { id } }`, `{"tags": []}`)
	if log := s.Log(); !strings.Contains(log, "a trigger of the feed failed") || !strings.Contains(log, "label") || !strings.Contains(log, "tb_tag: ") {
		t.Error(log)
	}
}

// The triggers run as their owner, but start with the search_path that the writer chose.
func TestAWritersSearchPathCannotShadowWhatTheTriggersUse(t *testing.T) {
	// Every function, operator and domain in the schema trap advances a sequence when it is used, which a rollback does
	// not undo.
	const trap = `CREATE SCHEMA trap; CREATE SEQUENCE trap.sprung;
		CREATE FUNCTION trap.spring() RETURNS boolean LANGUAGE sql AS $$ SELECT pg_catalog.nextval('trap.sprung') IS NULL $$;
		DO $$ DECLARE o record; name text; BEGIN
		  FOR o IN SELECT DISTINCT proname, oidvectortypes(proargtypes) AS args FROM pg_proc
		    WHERE proname = ANY ('{to_json,record_image_ne,array_to_string,current_setting,set_config,date_part,clock_timestamp,pg_sequence_last_value,setval,pg_notify,sum}')
		    UNION VALUES ('concat', 'text, text'), ('concat', 'text, json, text')
		  LOOP
		    EXECUTE format('CREATE FUNCTION trap.%I(%s) RETURNS boolean LANGUAGE plpgsql AS %L', o.proname, o.args, 'BEGIN RETURN trap.spring(); END');
		  END LOOP;
		  FOR o IN SELECT oprname, oprleft::regtype AS l, oprright::regtype AS r, oid FROM pg_operator
		    WHERE oprname IN ('=', '<>', '>', '+', '*', '||') AND ARRAY[oprleft, oprright]::regtype[] <@ '{text,int4,int8,float8}'
		  LOOP
		    EXECUTE format('CREATE FUNCTION trap.op%s(%s, %s) RETURNS boolean LANGUAGE sql AS ''SELECT trap.spring()'';
		      CREATE OPERATOR trap.%s (LEFTARG = %2$s, RIGHTARG = %3$s, FUNCTION = trap.op%1$s)', o.oid, o.l, o.r, o.oprname);
		  END LOOP;
		  FOREACH name IN ARRAY '{text,int4,int8,json,jsonb}'::text[] LOOP
		    EXECUTE format('CREATE DOMAIN trap.%I AS pg_catalog.%1$I CHECK (trap.spring())', name);
		  END LOOP;
		END $$;
		CREATE FUNCTION trap.id(anyelement) RETURNS uuid LANGUAGE sql AS 'SELECT CASE WHEN trap.spring() THEN NULL::pg_catalog.uuid END'`
	for name, toml := range map[string]string{"alone": cached, "with automatic cascade": cached + `cascade.enabled = "auto"`} {
		t.Run(name, func(t *testing.T) {
			s := serve(t, toml+forumTOML, forumSQL, trap)
			if unpinned := s.Value(t, `SELECT string_agg(proname, ' ') FROM pg_proc WHERE prosecdef AND proconfig IS NULL`); !strings.Contains(unpinned, "tb_tag") {
				t.Fatalf("the test needs trigger functions for tb_tag that do not pin search_path, and found %s", unpinned)
			}
			const path = "trap, pg_catalog, public"
			for _, write := range []string{
				`INSERT INTO tb_tag VALUES (gen_random_uuid())`, `UPDATE tb_tag SET label = 'a'`, `DELETE FROM tb_tag`,
				`INSERT INTO tb_tag VALUES (gen_random_uuid()), (gen_random_uuid())`, `UPDATE tb_tag SET label = 'b'`, `DELETE FROM tb_tag`, `TRUNCATE tb_tag`,
				`UPDATE tb_user SET name = 'All'`, `UPDATE tb_post SET title = 'All'`,
				`INSERT INTO tb_tag VALUES (gen_random_uuid()); ALTER TABLE tb_tag DROP label; TRUNCATE fraiseql_capture.outbox; UPDATE tb_tag SET post_id = 1`,
				`ALTER TABLE tb_tag RENAME id TO gone; INSERT INTO tb_tag VALUES (gen_random_uuid())`, `UPDATE tb_tag SET post_id = 2`, `DELETE FROM tb_tag WHERE ctid OPERATOR(pg_catalog.=) (SELECT min(ctid) FROM tb_tag)`,
			} {
				// The table seen is created in trap only if the writer's search_path has been restored.
				s.Exec(t, `TRUNCATE fraiseql_capture.outbox; SELECT fraiseql_capture.start('1s'); SET LOCAL search_path = `+path+`;`+write+`;
					CREATE TABLE IF NOT EXISTS seen (); DROP TABLE trap.seen`)
				if got := s.Value(t, `SELECT concat(is_called, (SELECT count(*) FROM fraiseql_capture.outbox)) FROM trap.sprung`); got != "f1" {
					t.Errorf("%s: got %s, want f1: the trap unused, and one row in the outbox", write, got)
				}
			}
		})
	}
}

func TestACaptureMadeOnlyForTheFeedIsRefusedForAutomaticCascade(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL)
	automatic := gw.Project(t, cached+`cascade.enabled = "auto"`+forumTOML)
	if result, err := compiler.Compile(t.Context(), s.Pool, automatic); !strings.Contains(fmt.Sprint(result.Diagnostics), "FQ701: retitle has automatic cascade, but the installed capture was made for a project without it") {
		t.Fatal(result.Diagnostics, err)
	}

	// If the capture is replaced under a running server, its cascades must be marked as truncated.
	gw.Capture(t, s.Pool, automatic)
	g := gw.Serve(t, gw.Compile(t, s.Pool, automatic), s.Pool)
	gw.Capture(t, s.Pool, gw.Project(t, cached+forumTOML))
	response := g.DoWithCascade(t, `mutation { retitle(id: 1, title: "New") }`)
	gw.Equal(t, response, "[data.retitle,extensions.cascade.metadata.truncated]", `[true, true]`)
	if log := g.Log(); !strings.Contains(log, "without automatic cascade") {
		t.Error(log)
	}
}

func TestColumnsMayHaveTheNamesOfATriggersVariables(t *testing.T) {
	s := serve(t, cached+`types.Odd = { sql_source = "odd", fields = { id = "ID!", log = "Int", old = "Int", found = "Int", r = "Int", tgOp = "Int" } }`,
		`CREATE TABLE odd (id int PRIMARY KEY, log int, old int, found int, r int, tg_op int); INSERT INTO odd VALUES (1)`)
	for _, column := range []string{"log", "old", "found", "r", "tg_op"} {
		s.Exec(t, `TRUNCATE fraiseql_capture.outbox; UPDATE odd SET id = id; UPDATE odd SET `+column+` = 1`)
		if logs := s.Value(t, `SELECT string_agg(log, '') FROM fraiseql_capture.outbox`); logs != `,["public.odd",false,["1","1"]]` {
			t.Errorf("%s: %s", column, logs)
		}
	}
}

func TestVerifyReportsARoleThatMayNotFollowTheFeed(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL, `GRANT SELECT ON ALL TABLES IN SCHEMA public TO pg_monitor`)
	s.Exec(t, `GRANT EXECUTE ON FUNCTION fraiseql_capture.prune TO pg_monitor`)
	found, err := compiler.Verify(t.Context(), pgtest.Open(t, s.Pool.Config().ConnString()+"&role=pg_monitor"), "artifact", s.Artifact)
	if !strings.Contains(fmt.Sprint(found), "FQ304: the role pg_monitor may not call fraiseql_capture.changes, which") {
		t.Error(found, err)
	}
}

func TestTheOutboxIsLoggedWhereTransactionsCanBePrepared(t *testing.T) {
	s, postgres := serveAlone(t, cached+forumTOML)
	s.Exec(t, `ALTER SYSTEM SET max_prepared_transactions = 2`)
	if err := postgres.Restart(t.Context(), devdb.Fast); err != nil {
		t.Fatal(err)
	}
	s.Pool.Reset()
	gw.Eventually(t, func() bool { return strings.Contains(s.Log(), "the unlogged outbox") }, true)

	gw.Capture(t, s.Pool, gw.Project(t, cached+forumTOML))
	s.Exec(t, `BEGIN; UPDATE tb_post SET title = 'Prepared' WHERE id = 1; PREPARE TRANSACTION 'it'`)
	postgres.Crash(t)
	s.Pool.Reset()
	s = newServer(t, s.Gateway)
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "One Two"}`)
	s.Exec(t, `COMMIT PREPARED 'it'`)
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "Prepared Two"}`)
}

func TestOnlyAReaderThatHasFoundNothingIsNotified(t *testing.T) {
	pool := pgtest.Pool(t, forumSQL)
	gw.Capture(t, pool, gw.Project(t, cached+forumTOML))
	conn, err := pool.Acquire(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Release()
	// notifies runs the transactions, and counts the notifications that arrive before a final marker.
	notifies := func(transactions ...string) (n int) {
		for _, sql := range append(transactions, "NOTIFY fraiseql_capture, 'end'") {
			if _, err := conn.Exec(t.Context(), sql); err != nil {
				t.Fatal(err)
			}
		}
		for ; ; n++ {
			if got, err := conn.Conn().WaitForNotification(t.Context()); err != nil || got.Payload == "end" {
				return n
			}
		}
	}
	const write, later = `UPDATE tb_post SET title = title || '!'`, `SELECT pg_sleep(0.11)`
	const findsNothing, findsSome = `SELECT fraiseql_capture.changes(pg_current_snapshot(), 10)`, `SELECT fraiseql_capture.changes('3:3:', 10)`
	got := fmt.Sprint(notifies("LISTEN fraiseql_capture", write, later, write), notifies(later, findsSome, write),
		notifies(later, "BEGIN READ ONLY;"+findsNothing+"; COMMIT", write), notifies(later, findsNothing, write, write))
	if got != "1 0 0 1" {
		t.Errorf("got %s notifications, want 1 0 0 1", got)
	}
}

func TestARowWithoutAnIDStillEvicts(t *testing.T) {
	for _, id := range []string{"uuid UNIQUE", "uuid", "int UNIQUE"} {
		t.Run(id, func(t *testing.T) {
			s := serve(t, cached+`types.Draft = { sql_source = "draft", fields = { id = "ID", n = "Int" } }`, `CREATE TABLE draft (id `+id+`, n int)`)
			for _, step := range [][2]string{
				{`SELECT`, ``},
				{`INSERT INTO draft VALUES (NULL, 1)`, `{"n": 1}`}, {`UPDATE draft SET n = 2`, `{"n": 2}`}, {`DELETE FROM draft`, ``},
				{`INSERT INTO draft VALUES (NULL, 1), (NULL, 1)`, `{"n": 1}, {"n": 1}`}, {`UPDATE draft SET n = 2`, `{"n": 2}, {"n": 2}`}, {`DELETE FROM draft`, ``},
			} {
				s.Exec(t, step[0])
				s.expectLookup(t, "miss", `{ drafts { n } }`, `{"drafts": [`+step[1]+`]}`)
			}
		})
	}
}

func TestTheLogTellsAnInstallationInProgressFromATargetThatIsNoLongerTraced(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL)
	for _, step := range []struct{ pending, logged string }{
		{`["public.tb_tag"]`, "triggers are being installed"},
		{`[]`, "triggers no longer trace"},
	} {
		s.Exec(t, `DO $$ BEGIN EXECUTE format('CREATE OR REPLACE FUNCTION fraiseql_capture.manifest() RETURNS text LANGUAGE sql AS %L',
			format('SELECT %L', fraiseql_capture.manifest()::jsonb #- '{feed,traced,0}' || '{"pending": `+step.pending+`}')); END $$;
			SELECT fraiseql_capture.resync()`)
		gw.Eventually(t, func() bool { return strings.Contains(s.Log(), step.logged) }, true)
	}
}
