package sqlscript

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

var refusedScripts = map[string]string{
	"SET LOCAL search_path = a":                               "1: in psql, a local setting has no effect",
	"BEGIN; COMMIT;\nset local role a":                        "2: in psql, a local setting has no effect",
	"SELECT set_config('app.a', f(1, 2), true)":               "1: in psql, a local setting has no effect",
	"CREATE TEMP TABLE t () ON COMMIT DELETE ROWS":            "1: in psql, this table would be emptied",
	"SELECT;\nBEGIN; SELECT;":                                 "2: this transaction is never committed",
	"BEGIN; COMMIT AND CHAIN;":                                "1: this transaction is never committed",
	"BEGIN ISOLATION LEVEL SERIALIZABLE; COMMIT":              "1: a script's transaction is READ COMMITTED",
	"START TRANSACTION READ /* a */ ONLY; COMMIT":             "1: a script's transaction is READ COMMITTED",
	"BEGIN; SET TRANSACTION ISOLATION LEVEL REPEATABLE READ;": "1: a script's transaction is READ COMMITTED",
	"SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY":    "1: a script's transaction is READ COMMITTED",
	"SET default_transaction_read_only = on":                  "1: a script's transaction is READ COMMITTED",
	"COMMIT PREPARED 'a'":                                     "1: a script runs in one transaction",
	"CREATE UNIQUE INDEX CONCURRENTLY ON t (a)":               "1: CREATE UNIQUE INDEX CONCURRENTLY cannot run inside",
	"COPY t FROM stdin; DELETE FROM u;\n\\.":                  "1: the statement that follows COPY",
	`\echo a \\ DELETE FROM t;`:                               "1: psql would run another command",
	`\set ON_ERROR_STOP on \i more.sql`:                       "1: psql would run another command",
	`\set schema archive`:                                     `1: \set is a psql command`,
	"CREATE VIEW v AS SELECT;\n-- +goose Down\nDROP VIEW v;":  "2: another tool's marker",
}

func TestCheckRefusesScriptsThatWouldDifferFromPsql(t *testing.T) {
	for sql, want := range refusedScripts {
		if err := (Script{Name: "a.sql", SQL: sql}).Check(); !strings.Contains(fmt.Sprint(err), "a.sql:"+want) {
			t.Errorf("%s: got %v, want %s", sql, err, want)
		}
	}
}

func TestCheckAcceptsScriptsThatBehaveAsInPsql(t *testing.T) {
	for _, sql := range []string{
		"SET LOCAL lock_timeout = '1s'; SET LOCAL maintenance_work_mem = '1GB'",
		"BEGIN WORK; SET LOCAL ROLE a; COMMIT AND NO CHAIN; COMMIT",
		"SET default_transaction_read_only = off; SET app.mode = 'read only'; SELECT pg_catalog.set_config('search_path', '', false)",
		"SELECT set_config('app.a', 'b', true), f(); UPDATE t SET local = 1",
		"CREATE FUNCTION f() RETURNS void LANGUAGE sql AS 'SET LOCAL ROLE a'; CREATE PROCEDURE p() BEGIN ATOMIC SELECT; END",
		"REFRESH MATERIALIZED VIEW CONCURRENTLY m",
		"\\echo 'a\\nb'\nCOPY t FROM stdin; -- rows\n\\.",
	} {
		if err := (Script{SQL: sql}).Check(); err != nil {
			t.Errorf("%s: %v", sql, err)
		}
	}
}

func FuzzAnyScriptCanBeCheckedAndRead(f *testing.F) {
	for sql := range refusedScripts {
		f.Add(sql)
	}
	f.Add(`DO $$ BEGIN EXECUTE E'SET LOCAL "a".b = ''c'''; CREATE TEMP TABLE IF NOT EXISTS pg_temp.t () ON COMMIT DROP; END $$`)
	f.Add("-- migrate:up transaction:false\nCREATE INDEX CONCURRENTLY IF NOT EXISTS i ON ONLY s.t (a);\n-- migrate:down\nBEGIN; END;\n-- +goose Up\nSELECT\n-- +goose StatementEnd")
	f.Fuzz(func(t *testing.T, sql string) {
		if err := (Script{Name: "a.sql", SQL: sql}).Check(); err != nil && !strings.HasPrefix(err.Error(), "a.sql:") {
			t.Errorf("the error %q has no place", err)
		}
		for _, u := range settingUses(sql) {
			if u.Name != strings.ToLower(u.Name) {
				t.Errorf("%q is not in lower case", u.Name)
			}
		}
		onCommitClauses(sql)
		up, down := Script{Name: "a.sql", SQL: sql}.sections()
		if !strings.HasPrefix(sql, up.SQL) && strings.Count(sql, "\n") < strings.Count(up.SQL, "\n")-1 {
			t.Errorf("the up part %q has more lines than the file", up.SQL)
		}
		for _, script := range []Script{up, down} {
			if script.CheckMigration() == nil && len(slices.Concat(script.Steps()...)) > len(script.Statements()) {
				t.Errorf("the steps of %q repeat a statement", script.SQL)
			}
		}
		for _, st := range split(sql) {
			st.MayRemove(st.CreatesTable())
			st.savepointName()
			st.BuildsConcurrently()
		}
	})
}
