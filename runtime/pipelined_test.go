package runtime_test

import (
	"bytes"
	"context"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

var pipelining = runtime.Options{PipelineCommits: true}

func TestPipelinedCommitsHaveTheSameOutcomeAsOrdinaryOnes(t *testing.T) {
	usual := notes(t)
	pipelined := usual.With(t, pipelining)
	bodies := []string{
		`SELECT NULL`, `SELECT ''`, `SELECT ' ok '`, `SELECT E'\tcreated:x'`, `SELECT U&'O\212A'`, `SELECT raise('P0001')`, `SELECT raise('40001')`, `SELECT 1/0`,
		`SELECT 'maybe'::text::boolean::text`,
		`SELECT 'ok', NULL, $1`, // the entity is read by its id
		`SELECT * FROM mutation_success('Saved', $1, (SELECT data FROM v_note), cascade => cascade_updated('Note', $1, NULL))`,
		`INSERT INTO tb_note (full_title, late_code) VALUES ('a', 'x'), ('b', 'x'); SELECT 'ok'`, // fails at COMMIT
		`RESET ALL; SELECT 'ok'`,
	}
	for status := range strings.FieldsSeq("success OK created:user archived noop:not_found sold_out failed failed:success failed:archived succeeded :success") {
		bodies = append(bodies, "SELECT '"+status+"'")
	}
	for _, body := range bodies {
		query := `mutation {` + call("do", body) + ` {... on MutationError {status code message}
			... on DoSuccess {status changed note {fullTitle code} cascade {updated {entity {... on Note {fullTitle}}} metadata {truncated}}}}}`
		want := usual.Do(t, query)
		stored := usual.Value(t, `SELECT count(*) FROM tb_note`)
		usual.Exec(t, `DELETE FROM tb_note`)
		if got := pipelined.Do(t, query); got.Raw != want.Raw {
			t.Errorf("%s\n got %s\nwant %s", body, got, want)
		}
		expectNotes(t, usual, stored)
	}
}

func TestAPipelinedCallCommitsOnlyASingleRowOfSuccess(t *testing.T) {
	t.Parallel()
	g := gw.New(t, notesTOML+`
rows = { returns = "Note", args.statuses = "[String!]!" }
flagged = { returns = "Note", args.succeeded = "Boolean" }`, notesSQL, `
		CREATE FUNCTION fn_rows(statuses text[]) RETURNS SETOF mutation_response LANGUAGE sql AS $$
		  INSERT INTO tb_note (full_title) VALUES ('x');
		  SELECT s, NULL, NULL, NULL, NULL::jsonb, NULL::text[], NULL::jsonb, NULL::jsonb FROM unnest(statuses) s $$;
		CREATE TYPE flags AS (succeeded boolean, state_changed boolean, error_class text, status_detail text, http_status int, message text,
		  entity_id uuid, entity_type text, entity jsonb, updated_fields text[], cascade jsonb, error_detail jsonb, metadata jsonb);
		CREATE FUNCTION fn_flagged(succeeded boolean) RETURNS flags LANGUAGE plpgsql AS $$
		DECLARE r flags; BEGIN INSERT INTO tb_note (full_title) VALUES ('x'); r.succeeded := succeeded; r.error_class := 'ok'; RETURN r; END $$`).With(t, pipelining)
	for field, stored := range map[string]string{
		`rows(statuses: ["ok"])`: "1", `rows(statuses: [])`: "0", `rows(statuses: ["ok", "ok"])`: "0", `rows(statuses: ["failed", "ok"])`: "0",
		`rows(statuses: ["ok", "failed"])`: "0", `rows(statuses: [" ok", "ok"])`: "0", `rows(statuses: [" ok"])`: "1",
		`flagged(succeeded: true)`: "1", `flagged(succeeded: false)`: "0", `flagged(succeeded: null)`: "0",
	} {
		if res := g.Do(t, `mutation {it: `+field+` {__typename}}`); strings.HasSuffix(res.Get("data.it.__typename").Str, "Success") != (stored == "1") {
			t.Errorf("%s gave %s", field, res)
		}
		expectNotes(t, g, stored)
	}

	// The function is replaced by one that returns a set, while its statement is still prepared.
	g.Exec(t, `DROP FUNCTION fn_flagged; CREATE FUNCTION fn_flagged(succeeded boolean) RETURNS SETOF flags LANGUAGE plpgsql AS $$
		BEGIN INSERT INTO tb_note (full_title) VALUES ('x'); END $$`)
	gw.Equal(t, g.Do(t, `mutation {it: flagged(succeeded: true) {... on MutationError {code}}}`), "data.it.code", `"INTERNAL_ERROR"`)
	expectNotes(t, g, "0")
}

func TestEveryFormOfResultHasTheSameOutcomeWhenPipelined(t *testing.T) {
	const columns = `status text, message text, entity_id text, entity_type text, entity jsonb, updated_fields text[], cascade jsonb, metadata jsonb`
	const write = `LANGUAGE plpgsql AS $$ BEGIN PERFORM nextval('calls'); INSERT INTO tb_note (full_title) VALUES ('x'); `
	returning := func(typ string) string {
		return `CREATE FUNCTION fn_say(word text, OUT r ` + typ + `) ` + write + `r.status := word; END $$`
	}
	for form, sql := range map[string]string{
		"OUT parameters": `CREATE FUNCTION fn_say(word text, OUT ` + strings.ReplaceAll(columns, ", ", ", OUT ") + `) ` + write + `status := word; END $$`,
		"a table's row":  `CREATE TABLE said (` + columns + `); ` + returning("said"),
		"ordinality":     `CREATE TYPE said AS (` + columns + `, ordinality int); ` + returning("said"),
		"a domain":       `CREATE DOMAIN said AS mutation_response; ` + returning("said"),
	} {
		t.Run(form, func(t *testing.T) {
			t.Parallel()
			g := gw.New(t, notesTOML+"\n"+`say = { returns = "Note", args.word = "String!" }`, notesSQL, sql).With(t, pipelining)
			gw.Data(t, g.Do(t, `mutation {say(word: "success") {__typename}}`), `{"say": {"__typename": "SaySuccess"}}`)
			gw.Equal(t, g.Do(t, `mutation {say(word: "conflict")`+outcome+`}`), "data.say.code", `"CONFLICT"`)
			expectNotes(t, g, "1")
			if calls := g.Value(t, `SELECT last_value FROM calls`); calls != "2" {
				t.Errorf("the function ran %s times, want 2", calls)
			}
		})
	}
}

func TestASyntaxErrorInsideAPipelinedFunctionDoesNotRunItAgain(t *testing.T) {
	g := notes(t).With(t, pipelining)
	gw.Equal(t, g.Do(t, `mutation {`+call("do", "SELECT * FROM unnest(array_fill(ROW(1), '{2}'))")+outcome+`}`), "data.do.code", `"INTERNAL_ERROR"`)
	if calls := g.Value(t, `SELECT last_value FROM calls`); calls != "1" {
		t.Errorf("the function ran %s times, want 1", calls)
	}
}

func TestAPipelinedCallDoesNotTriggerJITWhenNestedLoopsAreOff(t *testing.T) {
	g := notes(t).With(t, pipelining)
	res := g.Do(t, `mutation {`+call("do", "SELECT 'ok', current_query()")+` {... on DoSuccess {message}}}`)
	g.Exec(t, `CREATE FUNCTION cost_of(statement text) RETURNS numeric LANGUAGE plpgsql SET enable_nestloop = off AS $$
		DECLARE plan jsonb; BEGIN EXECUTE 'EXPLAIN (FORMAT JSON) ' || statement INTO plan USING 'SELECT'; RETURN plan #> '{0,Plan,Total Cost}'; END $$`)
	statement := res.Get("data.do.message").Str
	if g.Value(t, `SELECT cost_of($sql$`+statement+`$sql$) < current_setting('jit_above_cost')::numeric`) != "true" {
		t.Errorf("PostgreSQL would compile %s", statement)
	}
}

func TestAPipelinedCommitTakesOneRoundTripAndIsUnknownIfThatIsLost(t *testing.T) {
	var roundTrips atomic.Int32
	direct := notes(t)
	g := interceptWrites(t, direct, func(conn net.Conn, sent []byte) (int, error) {
		roundTrips.Add(1)
		n, err := conn.Write(sent)
		if bytes.Contains(sent, []byte("ok:lost")) {
			_, _ = conn.Read(make([]byte, 1024))
			conn.Close()
		}
		return n, err
	}).With(t, pipelining)
	if n := minIncrease(&roundTrips, func() { gw.Data(t, g.Do(t, `mutation {`+call("flag", "SELECT 'ok'")+`}`), `{"flag": true}`) }); n != 1 {
		t.Errorf("got %d round trips, want 1", n)
	}
	expectNotes(t, direct, "10")
	gw.Equal(t, g.Do(t, `mutation {`+call("do", "SELECT 'ok:lost'")+outcome+`}`), "data.do.code", `"OUTCOME_UNKNOWN"`)
	expectNotes(t, direct, "1")
}

func TestAPipelinedCallThatIsStoppedIsRolledBackOrUnknown(t *testing.T) {
	g := notes(t, `[limits]`, `statement_timeout = "1s"`).With(t, pipelining)
	gw.Equal(t, g.Do(t, `mutation {`+call("do", "SELECT 'ok' FROM pg_sleep(60)")+outcome+`}`), "data.do.code", `"TIMEOUT"`)
	g.Await(t, `(`+sleepers+`) = 0`)
	gw.Equal(t, g.Do(t, `mutation {`+call("do", "SELECT 'ok' FROM pg_terminate_backend(pg_backend_pid()), pg_sleep(10)")+outcome+`}`), "data.do.code", `"OUTCOME_UNKNOWN"`)
	expectNotes(t, g, "0")

	// This trigger lets the commit finish after it is cancelled, as a commit does that waits for a standby.
	g.Exec(t, `CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$
		BEGIN PERFORM pg_sleep(60); RETURN NULL; EXCEPTION WHEN query_canceled THEN RETURN NULL; END $$;
		CREATE CONSTRAINT TRIGGER stall AFTER INSERT ON tb_note INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION stall()`)
	gw.Equal(t, g.Do(t, `mutation {`+call("do", "SELECT 'ok'")+outcome+`}`), "data.do.code", `"OUTCOME_UNKNOWN"`)
	expectNotes(t, g, "1")
}

func TestAPipelinedSuccessIsReportedEvenIfItsEntityCannotBeRead(t *testing.T) {
	g := notes(t).With(t, pipelining)
	g.Exec(t, `CREATE OR REPLACE VIEW v_note AS SELECT id, code, to_jsonb(1 / (id - id)) AS data FROM tb_note`)
	res := g.DoWithCascade(t, `mutation {`+call("do", "SELECT 'ok', NULL, $1")+` {... on DoSuccess {status note {fullTitle}}}}`)
	gw.Equal(t, res, "data.do", `{"status": "ok", "note": null}`)
	gw.Error(t, res, "INTERNAL_ERROR", "has taken effect")
	gw.Equal(t, res, "extensions.cascade.invalidations", invalidateAll)
	expectNotes(t, g, "1")
}

func TestTheReadAfterAPipelinedCommitSurvivesAReplacedView(t *testing.T) {
	g := notes(t).With(t, pipelining)
	for _, kind := range []string{"json", "jsonb", "json"} {
		gw.Data(t, g.Do(t, `mutation {`+call("do", "SELECT 'ok', NULL, $1")+` {... on DoSuccess {note {fullTitle}}}}`), `{"do": {"note": {"fullTitle": "note"}}}`)
		g.Exec(t, `DROP VIEW v_note; CREATE VIEW v_note AS SELECT id, code, to_`+kind+`(n) AS data FROM tb_note n`)
	}
	expectNotes(t, g, "3")
}

func TestAPipelinedCallHasItsCallersSettings(t *testing.T) {
	opts := pipelining
	opts.Caller = func(_ *http.Request, c *runtime.Caller) error {
		c.Settings["app.status"] = "created:mine"
		return nil
	}
	g := notes(t).With(t, opts)
	gw.Data(t, g.Do(t, `mutation {`+call("do", "SELECT current_setting('app.status')")+` {... on DoSuccess {status}}}`), `{"do": {"status": "created:mine"}}`)
	gw.Equal(t, g.Do(t, `mutation {`+call("do", "SELECT 'failed'")+outcome+`}`), "data.do.code", `"FAILED"`)
	late := `INSERT INTO tb_note (full_title, late_code) VALUES ('a', 'x'), ('b', 'x'); SELECT 'ok'`
	gw.Equal(t, g.Do(t, `mutation {`+call("do", late)+outcome+`}`), "data.do.code", `"CONFLICT"`)
	expectNotes(t, g, "1")

	res := g.Handler.Execute(context.Background(), runtime.Request{Query: `mutation {` + call("do", "SELECT 'ok'") + outcome + `}`, Caller: &runtime.Caller{Role: "missing"}})
	if !bytes.Contains(res.Data, []byte("FORBIDDEN")) {
		t.Errorf("a role that is missing gave %s", res.Data)
	}
}

func TestAServerLogsThatItCannotPipeline(t *testing.T) {
	const warning = "commits are not pipelined"
	g, hooked := notes(t), pipelining
	hooked.BeforeMutation = func(context.Context, *runtime.Mutation) error { return nil }
	if log := g.With(t, pipelining).Log(); strings.Contains(log, warning) {
		t.Error(log)
	}
	if log := g.With(t, hooked).Log(); !strings.Contains(log, warning) {
		t.Error(log)
	}
}

func TestAPipelinedRollbackIsRecognizedWhenPostgreSQLLogsParameters(t *testing.T) {
	opts := pipelining
	opts.Caller = func(_ *http.Request, c *runtime.Caller) error {
		c.Settings["log_parameter_max_length_on_error"] = "100"
		return nil
	}
	g := notes(t).With(t, opts)
	gw.Data(t, g.Do(t, `mutation {`+call("do", "SELECT ' ok'")+` {... on DoSuccess {status}}}`), `{"do": {"status": " ok"}}`)
	expectNotes(t, g, "1")
}

func TestACallSurvivesItsParametersTypeBeingRecreated(t *testing.T) {
	t.Parallel()
	const mood = `DROP TYPE IF EXISTS mood CASCADE; CREATE TYPE mood AS ENUM ('GLAD');
		CREATE FUNCTION fn_say(m mood) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
		CREATE FUNCTION fn_ask(m mood) RETURNS text LANGUAGE sql STABLE AS 'SELECT m::text'`
	usual := gw.New(t, `enums.Mood = ["GLAD"]
		mutations.say = { returns = "Boolean", args.m = "Mood!" }
		queries.ask = { returns = "String", args.m = "Mood!" }`, mood)
	for _, g := range []*gw.Gateway{usual, usual, usual.With(t, pipelining), usual.With(t, pipelining)} {
		gw.Data(t, g.Do(t, `mutation {say(m: GLAD)}`), `{"say": true}`)
		gw.Data(t, g.Do(t, `{ask(m: GLAD)}`), `{"ask": "GLAD"}`)
		g.Exec(t, mood)
		gw.Data(t, g.Do(t, `{ask(m: GLAD)}`), `{"ask": "GLAD"}`)
		g.Exec(t, mood)
	}
}
