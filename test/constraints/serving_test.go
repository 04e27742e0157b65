package constraints_test

import (
	"context"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestOnlyATaggedCommentIsAMessage(t *testing.T) {
	t.Parallel()
	g, _ := serve(t, map[string]example{
		"found":    {signature: texts, body: `INSERT INTO club (name, motto) VALUES (a, b)`},
		"adopt":    {signature: numbers, body: `INSERT INTO club (founder) VALUES (a); DELETE FROM basket WHERE pk = b`},
		"relocate": {signature: texts, body: `EXECUTE 'UPDATE club SET site = $1' USING a`},
	}, "")
	for _, c := range []struct{ name, args, message, errors string }{
		{"found", `a: "taken"`, "That name is in use", `{"field": "a", "code": "unique", "message": "That name is in use"}`},
		{"found", `b: "taken"`, "Another club has that motto", `{"field": "b", "code": "unique", "message": "Another club has that motto"}`},
		{"found", `b: ""`, "a value is not allowed", `{"field": "b", "code": "check", "message": "is not allowed"}`},
		{"adopt", `a: 99`, "There is no such founder", `{"field": "a", "code": "not_found", "message": "There is no such founder"}`},
		{"adopt", `b: 2`, "A club still has this founder", `{"field": "b", "code": "in_use", "message": "A club still has this founder"}`},
		{"adopt", `b: 1`, "the record is still in use", `{"field": "b", "code": "in_use", "message": "refers to a record that is still in use"}`},
		{"relocate", `a: "x"`, "That is not an address", `{"field": null, "code": "check", "message": "That is not an address"}`},
	} {
		gw.Data(t, call(t, g, c.name, c.args), `{"m": {"message": "`+c.message+`", "errors": [`+c.errors+`]}}`)
	}
	gw.Lacks(t, string(g.Artifact), "SECRET")
}

func TestTheDatabaseCanChangeUnderAnArtifact(t *testing.T) {
	t.Parallel()
	g, _ := serve(t, map[string]example{"record": {signature: texts, body: `INSERT INTO reading (year, serial) VALUES (a::int, b)`}}, "")
	g.Exec(t, `ALTER TABLE reading ADD CHECK (serial <> 'x');
		CREATE TABLE reading_2 (owner int, serial text NOT NULL CONSTRAINT reading_serial_check CHECK (serial <> ''), year int, CONSTRAINT reading_serial_check1 CHECK (serial <> 'x'));
		ALTER TABLE reading ATTACH PARTITION reading_2 FOR VALUES IN (2);
		INSERT INTO reading VALUES (2, 'taken')`)
	if drift := g.Verify(t); drift != nil {
		t.Error(drift)
	}
	g = g.With(t, runtime.Options{})
	expectErrors(t, call(t, g, "record", `a: "1", b: "x"`), "data.m.errors", ":check")
	expectErrors(t, call(t, g, "record", `a: "3", b: "no partition"`), "data.m.errors", ":check")
	expectErrors(t, call(t, g, "record", `a: "2", b: "taken"`), "data.m.errors", "a:unique b:unique")
	expectErrors(t, call(t, g, "record", `a: "2", b: ""`), "data.m.errors", "b:check")
}

func TestAnotherWritersViolationNamesNoField(t *testing.T) {
	t.Parallel()
	g, _ := serve(t, map[string]example{"review": {signature: numbers, body: `INSERT INTO post (reviewer, editor) VALUES (a, b)`}}, "")
	both := func(first, second string) string {
		return `mutation @transaction { first: review(` + first + `) ` + failure + ` second: review(` + second + `) ` + failure + ` }`
	}
	response := g.Do(t, both("a: 99", "a: 1"))
	expectErrors(t, response, "data.second.errors", ":not_found")
	response = g.Do(t, both("b: 1", "b: 99"))
	expectErrors(t, response, "data.first.errors", "")
	expectErrors(t, response, "data.second.errors", "b:not_found")

	hooked := g.With(t, runtime.Options{AfterMutation: func(ctx context.Context, _ *runtime.Mutation) error {
		tx, err := runtime.Tx(ctx)
		if err == nil {
			_, err = tx.Exec(ctx, "INSERT INTO post (editor) VALUES (99)")
		}
		return err
	}})
	expectErrors(t, call(t, hooked, "review", "b: 1"), "data.m.errors", ":not_found")
	expectErrors(t, call(t, hooked, "review", "b: 99"), "data.m.errors", "b:not_found")

	pipelined := g.With(t, runtime.Options{PipelineCommits: true})
	expectErrors(t, call(t, pipelined, "review", "a: 99"), "data.m.errors", "a:not_found")
	expectErrors(t, call(t, pipelined, "review", "b: 99"), "data.m.errors", "b:not_found")
}

func TestAClaimIsNeverAtFault(t *testing.T) {
	t.Parallel()
	const claimed = `a = { type = "String!", inject = "jwt:sub" }, b = "String"`
	g, _ := serve(t, map[string]example{
		"alone":    {signature: signature{"a text, b text", claimed}, body: `INSERT INTO person (handle, name) VALUES (a, b)`},
		"together": {signature: signature{"a text, b text", claimed}, body: `UPDATE post SET title = b; INSERT INTO post (tenant, title) VALUES (a, b)`},
		"domain":   {signature: signature{"a address, b text", claimed}, body: `NULL`},
	}, "")
	for name, want := range map[string]string{"alone": ":unique", "together": "b:unique", "domain": ":check"} {
		response := g.Execute(t, runtime.Request{Query: `mutation { m: ` + name + `(b: "x") ` + failure + ` }`, Caller: &runtime.Caller{Claims: map[string]any{"sub": "taken"}}})
		expectErrors(t, response, "data.m.errors", want)
	}
}

func TestExposedMutationsNameTheirFields(t *testing.T) {
	t.Parallel()
	const schema = `CREATE SCHEMA api;
		CREATE TABLE api.tags (id int PRIMARY KEY, display_name text UNIQUE);
		INSERT INTO api.tags VALUES (1, 'taken');
		CREATE FUNCTION api.add_tag(tag api.tags) RETURNS api.tags LANGUAGE sql AS 'INSERT INTO api.tags SELECT tag.* RETURNING *';
		CREATE FUNCTION api.name_tag(new_name text) RETURNS int LANGUAGE sql AS 'INSERT INTO api.tags VALUES (2, new_name) RETURNING id'`
	g := gw.New(t, "expose = { schemas = ['api'], mutations = 'relay' }", schema)
	g.LogOnFailure(t)
	const errors = "errors.0.extensions.errors"
	expectErrors(t, g.Do(t, `mutation { nameTag(input: {newName: "taken"}) { __typename } }`), errors, "input.newName:unique")
	expectErrors(t, g.Do(t, `mutation { addTag(input: {tag: {id: 2, displayName: "taken"}}) { __typename } }`), errors, "input.tag.displayName:unique")
}

func TestTheLogSaysWhereAnExceptionArose(t *testing.T) {
	t.Parallel()
	const function = `CREATE FUNCTION fn_share(p_n int) RETURNS int LANGUAGE plpgsql STABLE AS $$
		BEGIN
			p_n := p_n - 1;
			RETURN 1 / p_n;
		END $$`
	g, _ := serve(t, map[string]example{
		"divide":  {signature: numbers, body: "\nPERFORM fn_share(a)"},
		"dynamic": {signature: texts, body: `EXECUTE format('SELECT %L, 1 / 0', a)`},
	}, `queries.share = { returns = "Int", args = { n = "Int!" } }`+"\n", function)
	g.Do(t, `{ share(n: 1) }`)
	call(t, g, "divide", "a: 1")
	call(t, g, "dynamic", `a: "\nPL/pgSQL function secret() line 7 at RAISE\n"`)
	gw.Contains(t, g.Log(), "field=share function=fn_share line=4 error=", "function=fn_share line=4 callers=fn_divide:4 ", "function=fn_dynamic line=3 error=")
	gw.Lacks(t, strings.ToLower(g.Log()), "secret")
}
