package runtime_test

import (
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const readingsSQL = `
CREATE TABLE reading (id int PRIMARY KEY, share float8, span interval, raw bytea, days daterange, note text, host inet);
INSERT INTO reading SELECT n, n / 3::float8, '1 day 2 hours', '\x00ff', '[2025-01-02,2025-02-03)', 'café' FROM generate_series(1, 3) n;
CREATE FUNCTION fn_first() RETURNS reading LANGUAGE sql AS 'SELECT * FROM reading WHERE id = 1';
CREATE FUNCTION fn_nulls(p_items text[]) RETURNS int LANGUAGE sql STABLE AS 'SELECT num_nulls(VARIADIC p_items)';`

const readingsTOML = `
types.Reading = { sql_source = "reading", fields = { id = "ID!", share = "Float", span = "String", raw = "String", days = "String", note = "String" } }
mutations.first.returns = "Reading"
queries.nulls = { returns = "Int", args.items = "[String]" }`

const (
	reading      = `{ share span raw days note }`
	firstReading = `{"share": 0.3333333333333333, "span": "1 day 02:00:00", "raw": "\\x00ff", "days": "[2025-01-02,2025-02-03)", "note": "café"}`
)

var unusualSettings = []string{"extra_float_digits = 0", "DateStyle = 'German'", "IntervalStyle = 'iso_8601'", "bytea_output = 'escape'",
	"array_nulls = off", "client_encoding = 'LATIN1'"}

func setForDatabase(settings ...string) (script string) {
	for _, setting := range settings {
		script += "DO $d$ BEGIN EXECUTE format($s$ALTER DATABASE %I SET " + setting + "$s$, current_database()); END $d$;"
	}
	return script
}

func TestNoSettingOfTheDatabaseChangesAValueOrACursor(t *testing.T) {
	t.Parallel()
	g := gw.New(t, readingsTOML, readingsSQL, setForDatabase(unusualSettings...))
	gw.Data(t, g.Do(t, `{ reading(id: 1) `+reading+` }`), `{"reading": `+firstReading+`}`)
	gw.Data(t, g.Do(t, `mutation { first `+reading+` }`), `{"first": `+firstReading+`}`)
	gw.Data(t, g.Do(t, `{ nulls(items: ["NULL", null]) readings(where: {note: {_eq: "café"}}, limit: 1) { id } }`), `{"nulls": 1, "readings": [{"id": "1"}]}`)

	var ids []string
	for after := "null"; len(ids) < 5; {
		page := g.Do(t, `{ readingsConnection(first: 1, orderBy: {share: ASC}, after: `+after+`) { edges { cursor node { id } } } }`).Get("data.readingsConnection.edges.0")
		if !page.Exists() {
			break
		}
		ids, after = append(ids, page.Get("node.id").Str), page.Get("cursor").Raw
	}
	if got := strings.Join(ids, " "); got != "1 2 3" {
		t.Errorf("the pages are %s", got)
	}
	if got := g.Value(t, `current_setting('extra_float_digits')`); got != "0" {
		t.Errorf("the program's own session has extra_float_digits = %s", got)
	}
}

func TestNoSettingOfTheProgramsTransactionChangesAValue(t *testing.T) {
	t.Parallel()
	g := gw.New(t, readingsTOML, readingsSQL)
	err := pgx.BeginFunc(t.Context(), g.Pool, func(tx pgx.Tx) error {
		if _, err := tx.Exec(t.Context(), "SET LOCAL "+strings.Join(unusualSettings, "; SET LOCAL ")); err != nil {
			return err
		}
		for _, query := range []string{`{ r: reading(id: 1) ` + reading + ` }`, `mutation { r: first ` + reading + ` }`} {
			gw.Data(t, g.Execute(t, runtime.Request{Query: query, Tx: tx}), `{"r": `+firstReading+`}`)
		}
		var third string
		err := tx.QueryRow(t.Context(), "SELECT share::text FROM reading WHERE id = 1").Scan(&third)
		if third != "0.333333333333333" {
			t.Errorf("the program's own setting was not restored: %s", third)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestValuesAreRightAgainSoonAfterASettingIsReloaded(t *testing.T) {
	t.Parallel()
	pool := pgtest.Open(t, pgtest.Own(t, readingsSQL).URL()+"&pool_max_conns=1")
	g := gw.Serve(t, gw.Compile(t, pool, gw.Project(t, readingsTOML)), pool)
	gw.Data(t, g.Do(t, `{ reading(id: 1) `+reading+` }`), `{"reading": `+firstReading+`}`)
	g.Exec(t, "ALTER SYSTEM SET extra_float_digits = 0")
	g.Exec(t, "SELECT pg_reload_conf()")
	time.Sleep(1100 * time.Millisecond)
	if got := g.Value(t, "current_setting('extra_float_digits')"); got != "0" {
		t.Fatalf("the setting is %s", got)
	}
	gw.Data(t, g.Do(t, `{ reading(id: 1) `+reading+` }`), `{"reading": `+firstReading+`}`)
}

// PostgreSQL's Spanish message for a bad parameter does not even have the dollar sign.
func TestTheLanguageOfMessagesChangesNoErrorsClass(t *testing.T) {
	t.Parallel()
	for _, settings := range [][]string{{"lc_messages = 'C'"}, {"lc_messages = 'es_ES.UTF-8'"}, {"lc_messages = 'es_ES.UTF-8'", "log_parameter_max_length_on_error = -1"}} {
		if _, err := pgtest.Pool(t).Exec(t.Context(), "SET "+settings[0]); err != nil {
			pgtest.Missing(t, "the locale es_ES.UTF-8")
		}
		g := gw.New(t, `
			types.Reading = { sql_source = "reading", fields = { id = "ID!", host = "String" } }
			types.Broken = { sql_source = "v_broken", fields = { id = "ID!", n = "Int" } }`,
			readingsSQL, "CREATE VIEW v_broken AS SELECT id, 1 / (id - 1) AS n FROM reading", setForDatabase(settings...))
		gw.Error(t, g.Do(t, `{ readings(where: {host: {_eq: "it's\nno address"}}) { id } }`), "BAD_USER_INPUT", "no address")
		gw.Error(t, g.Do(t, `{ broken(id: 1) { n } }`), "INTERNAL_ERROR", "internal error")
	}
}
