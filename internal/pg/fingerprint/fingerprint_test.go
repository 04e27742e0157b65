package fingerprint_test

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/pg/fingerprint"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func TestTheFingerprintChangesOnlyWithDefinitionsAndPrivileges(t *testing.T) {
	owner := pgtest.Pool(t, `
		CREATE ROLE onlooker LOGIN PASSWORD 'onlooker';
		CREATE ROLE onlookers; CREATE ROLE caller; CREATE ROLE middle;
		CREATE TABLE event (id int) PARTITION BY LIST (id); CREATE TABLE event_1 (id int);
		CREATE TABLE note (id int, body text);
		CREATE MATERIALIZED VIEW summary AS SELECT id, body FROM note;
		CREATE UNIQUE INDEX ON summary (id)`)
	cfg := owner.Config()
	cfg.ConnConfig.User, cfg.ConnConfig.Password = "onlooker", "onlooker"
	plain, err := pgxpool.NewWithConfig(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	defer plain.Close()

	var last fingerprint.Fingerprint
	expect := func(change bool, statements ...string) {
		t.Helper()
		for _, statement := range statements {
			if _, err := owner.Exec(t.Context(), statement); err != nil {
				t.Fatal(statement, err)
			}
			now, err := fingerprint.Take(t.Context(), plain, last, []string{"caller"})
			if err != nil || (now.Sum != last.Sum) != change {
				t.Errorf("after %s: changed is %t, %v", statement, now.Sum != last.Sum, err)
			}
			last = now
		}
	}
	expect(true,
		`CREATE SCHEMA api`,
		`GRANT USAGE ON SCHEMA api TO onlooker`,
		`ALTER TABLE note ADD n serial`,
		`ALTER TABLE note RENAME n TO m`,
		`ALTER TABLE note ALTER body SET NOT NULL`,
		`CREATE VIEW api.v AS SELECT jsonb_build_object('a', 1) AS data`,
		`CREATE OR REPLACE VIEW api.v AS SELECT jsonb_build_object('b', 1) AS data`,
		`ALTER VIEW api.v SET (security_barrier)`,
		`ALTER VIEW api.v RENAME TO w`,
		`ALTER VIEW api.w OWNER TO onlookers`,
		`DROP VIEW api.w`,
		`CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'`,
		`CREATE OR REPLACE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END'`,
		`REVOKE EXECUTE ON FUNCTION f FROM PUBLIC`,
		`CREATE TYPE pair AS (a int)`,
		`ALTER TYPE pair ALTER ATTRIBUTE a TYPE text`,
		`CREATE DOMAIN positive AS int`,
		`ALTER DOMAIN positive ADD CHECK (VALUE > 0)`,
		`CREATE TYPE mood AS ENUM ('calm')`,
		`ALTER TYPE mood ADD VALUE 'glad'`,
		`ALTER TYPE mood RENAME VALUE 'glad' TO 'sad'`,
		`ALTER TABLE note ADD CHECK (id > 0)`,
		`CREATE INDEX ON note (body)`,
		`ALTER TABLE note ADD PRIMARY KEY (id)`,
		`ALTER TABLE note ENABLE ROW LEVEL SECURITY`,
		`CREATE POLICY own ON note USING (true)`,
		`ALTER POLICY own ON note USING (id = 1)`,
		`CREATE TRIGGER noted BEFORE INSERT ON note FOR EACH ROW EXECUTE FUNCTION f()`,
		`ALTER TABLE note DISABLE TRIGGER noted`,
		`GRANT SELECT ON note TO onlooker`,
		`GRANT UPDATE (body) ON note TO onlooker`,
		`GRANT SELECT ON note TO onlookers`,
		`GRANT onlookers TO onlooker`,
		`GRANT onlookers TO middle`,
		`GRANT middle TO caller`,
		`REVOKE middle FROM caller`,
		`GRANT pg_read_all_data TO caller`,
		`ALTER ROLE caller BYPASSRLS`,
		`ALTER ROLE middle NOINHERIT`,
		`ALTER TABLE event ATTACH PARTITION event_1 FOR VALUES IN (1)`,
		`ALTER TABLE event DETACH PARTITION event_1`,
		`ALTER TABLE event_1 ALTER id TYPE int USING id + 1`,
		`DROP POLICY own ON note`,
		`DROP TRIGGER noted ON note`,
		`COMMENT ON COLUMN note.body IS 'one'`,
		`COMMENT ON COLUMN note.body IS 'two'`,
		`COMMENT ON FUNCTION f IS 'three'`,
		`COMMENT ON CONSTRAINT note_pkey ON note IS 'four'`,
	)
	expect(false,
		`INSERT INTO note SELECT i, 'text' FROM generate_series(1, 1000) i`,
		`UPDATE note SET body = 'other'`,
		`SELECT`,
		`CREATE ROLE stranger; CREATE ROLE strangers; GRANT strangers TO stranger`,
		`VACUUM (FREEZE, ANALYZE)`,
		`REFRESH MATERIALIZED VIEW summary`,
		`REFRESH MATERIALIZED VIEW CONCURRENTLY summary`,
		`TRUNCATE note RESTART IDENTITY`,
		`CREATE TEMP TABLE scratch (id serial PRIMARY KEY, body text); COMMENT ON TABLE scratch IS 'mine';
		 CREATE TEMP VIEW scratches AS TABLE scratch; CREATE FUNCTION pg_temp.g() RETURNS int RETURN 1`,
		`BEGIN; ALTER TABLE note ADD undone int; ROLLBACK`,
	)
}

// Each of 500 types has a table of ten columns with a policy and four triggers, a view and a function.
func BenchmarkTake(b *testing.B) {
	pool := pgtest.Pool(b, `CREATE FUNCTION noop() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'`)
	for i := range 500 {
		script := `CREATE TABLE tb_# (id int PRIMARY KEY, a text UNIQUE, b text, c text, d text, e int, f int, g int, h date, i date);
			CREATE POLICY own ON tb_# USING (e = 1);
			CREATE VIEW v_# AS SELECT id, to_jsonb(t) AS data FROM tb_# t;
			CREATE FUNCTION fn_#() RETURNS void LANGUAGE sql AS 'DELETE FROM tb_#';`
		for _, event := range []string{"INSERT", "UPDATE", "DELETE", "TRUNCATE"} {
			script += "CREATE TRIGGER on_" + event + " AFTER " + event + " ON tb_# EXECUTE FUNCTION noop();"
		}
		if _, err := pool.Exec(b.Context(), strings.ReplaceAll(script, "#", strconv.Itoa(i))); err != nil {
			b.Fatal(err)
		}
	}
	for _, idle := range []bool{false, true} {
		b.Run(fmt.Sprint("idle=", idle), func(b *testing.B) {
			var earlier fingerprint.Fingerprint
			for b.Loop() {
				taken, err := fingerprint.Take(b.Context(), pool, earlier, nil)
				if err != nil {
					b.Fatal(err)
				}
				if idle {
					earlier = taken
				}
			}
		})
	}
}
