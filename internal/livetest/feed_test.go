package livetest_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/internal/gatewaytest"
	"github.com/fraiseql-go/fraiseql/sql"
)

// This file is about living beside the rest of a database.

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

func TestOurTablesAreClosedToCallersAndOpenToBackupsAndPublications(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL, `ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC, pg_monitor; CREATE PUBLICATION everything FOR ALL TABLES`, sql.Idempotency())
	if open := s.Value(t, `SELECT count(*) FROM pg_class WHERE relnamespace::regnamespace::text LIKE 'fraiseql%' AND relkind = 'r' AND has_table_privilege('pg_monitor', oid, 'SELECT, INSERT')`); open != "0" {
		t.Errorf("%s tables are open", open)
	}
	s.Exec(t, `SET LOCAL ROLE pg_read_all_data; SET LOCAL row_security = off; TABLE fraiseql_capture.outbox; TABLE fraiseql_system.idempotency`)

	// A job that prunes in the transaction of its own writes.
	s.from(t, "miss", `{ titles }`, `{"titles": "One Two"}`)
	s.Exec(t, `UPDATE fraiseql_capture.feed SET marked_at = now() - interval '2 minutes'`)
	s.Exec(t, `DELETE FROM tb_post WHERE id = 1; SELECT fraiseql_capture.prune()`)
	s.from(t, "miss", `{ titles }`, `{"titles": "Two"}`)
}

func TestTheFeedFailsNoSerializableWriter(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL, `CREATE TABLE other AS SELECT 1 AS n;
		DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET default_transaction_isolation = serializable', current_database()); END $$`)
	writer, err := s.Pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer writer.Rollback(t.Context()) //nolint:errcheck // it has committed
	_, err = writer.Exec(t.Context(), `TABLE other`)
	s.Exec(t, `UPDATE other SET n = 2`)
	s.synced(t, `{ __typename }`)
	_, wrote := writer.Exec(t.Context(), `UPDATE tb_post SET title = 'New'`)
	if err := errors.Join(err, wrote, writer.Commit(t.Context())); err != nil {
		t.Error(err)
	}
}

func TestWhatFiresNoTriggerIsFoundOrTold(t *testing.T) {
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
	s.from(t, "miss", `{ operated }`, `{"operated": "1"}`)
	s.Exec(t, `INSERT INTO event VALUES (2)`)
	s.from(t, "miss", `{ operated }`, `{"operated": "2"}`)
	s.Exec(t, `DROP TABLE early; SELECT fraiseql_capture.resync()`)
	s.from(t, "miss", `{ operated }`, `{"operated": "0"}`)

	s.Exec(t, `ALTER TABLE event DISABLE TRIGGER USER; ALTER TABLE event ENABLE TRIGGER USER`)
	if found, err := compiler.Verify(t.Context(), s.Pool, "artifact", s.Artifact); !strings.Contains(fmt.Sprint(found), "FQ701") {
		t.Error(found, err)
	}
}

func TestATriggersFaultFailsNoWriteAndIsLogged(t *testing.T) {
	s := serve(t, cached+forumTOML, forumSQL)
	s.from(t, "miss", `{ tags { id } }`, `{"tags": []}`)
	s.Exec(t, `INSERT INTO tb_tag VALUES (gen_random_uuid()); ALTER TABLE tb_tag DROP COLUMN label; UPDATE tb_tag SET post_id = 1; DELETE FROM tb_tag`)
	s.from(t, "miss", `{ tags { id } }`, `{"tags": []}`)
	if log := s.Log(); !strings.Contains(log, "a trigger of the feed failed") || !strings.Contains(log, "label") {
		t.Error(log)
	}
}
