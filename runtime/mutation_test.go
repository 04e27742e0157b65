package runtime_test

import (
	"fmt"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// fn_do inserts a note, then runs the SQL that a test passes and returns its result as the mutation_response.
const notesSQL = `
CREATE TABLE tb_note (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, full_title text NOT NULL CHECK (full_title <> 'SECRET check'),
  code text UNIQUE, late_code text UNIQUE DEFERRABLE INITIALLY DEFERRED, parent int REFERENCES tb_note,
  span int4range, EXCLUDE USING gist (span WITH &&));
CREATE VIEW v_note AS SELECT id, code, jsonb_build_object('id', id, 'full_title', full_title, 'created', id, 'hidden', 'SECRET') AS data FROM tb_note;
CREATE SEQUENCE calls;
CREATE FUNCTION fn_do(p_sql text, p_title text DEFAULT 'note') RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE new_id int; r mutation_response;
BEGIN
  PERFORM nextval('calls');
  INSERT INTO tb_note (full_title) VALUES (p_title) RETURNING id INTO new_id;
  EXECUTE p_sql INTO r USING new_id;
  RETURN r;
END $$;
CREATE FUNCTION raise(code text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN RAISE 'my own words' USING ERRCODE = code; END $$;`

const notesTOML = `
[mutation_status]
archived = "success"
Sold_Out = "conflict"

[types.Note]
sql_source = "v_note"
fields = { id = "ID!", fullTitle = "String!", code = "String", publishedAt = { type = "Int", key = "created" } }

[mutations]
do = { returns = "Note", operation = "create", cascade = true, args = { sql = "String!", title = "String" } }
remove = { sql_source = "fn_do", returns = "Note", operation = "delete", args.sql = "String!" }
audited = { sql_source = "fn_do", returns = "Note", on_failure = "commit", args.sql = "String!" }
flag = { sql_source = "fn_do", returns = "Boolean!", cascade = true, args.sql = "String!" }`

// notes serves notesTOML with more lines of settings. It makes the test parallel.
func notes(t *testing.T, settings ...string) *gw.Gateway {
	t.Parallel()
	return gw.NewFrom(t, []string{notesSQL}, notesTOML+"\n"+strings.Join(settings, "\n"))
}

// call returns a mutation field that passes sql to its function.
func call(field, sql string) string { return fmt.Sprintf("%s(sql: %q)", field, sql) }

const outcome = `{... on MutationError {code}  ... on MutationResponse {__typename}}`

// expectNotes checks how many notes are committed, and then deletes them.
func expectNotes(t *testing.T, g *gw.Gateway, want string) {
	t.Helper()
	if got := g.Value(t, `SELECT count(*) FROM tb_note`); got != want {
		t.Errorf("%s notes are stored, want %s", got, want)
	}
	g.Exec(t, `DELETE FROM tb_note`)
}

func TestStatusDecidesTheResultAndTheCommit(t *testing.T) {
	g := notes(t)
	for statuses, want := range map[string]string{
		"success OK Created new updated deleted done completed created:user archived": `{"changed": true}`,
		"noop NOOP:same noop:not_found":                                               `{"changed": false}`,
		"validation invalid:email failed:validation":                                  `{"code": "VALIDATION_ERROR", "httpStatus": 422}`,
		"not_found Failed:Not_Found failed:not_found:user":                            `{"code": "NOT_FOUND", "httpStatus": 404}`,
		"conflict:duplicate duplicate sold_out failed:SOLD_OUT":                       `{"code": "CONFLICT", "httpStatus": 409}`,
		"unauthorized": `{"code": "UNAUTHORIZED", "httpStatus": 401}`,
		"forbidden:x":  `{"code": "FORBIDDEN", "httpStatus": 403}`,
		"timeout":      `{"code": "TIMEOUT", "httpStatus": 504}`,
		"rate_limited": `{"code": "RATE_LIMITED", "httpStatus": 429}`,
		"failed failed:x blocked failed:success failed:archived":    `{"code": "FAILED", "httpStatus": 422}`,
		"error internal failed:error succeeded successful :success": `{"code": "INTERNAL_ERROR", "httpStatus": 500}`,
	} {
		for status := range strings.FieldsSeq(statuses) {
			res := g.Do(t, `mutation {`+call("do", "SELECT '"+status+"'")+` {... on DoSuccess {changed} ... on MutationError {code httpStatus}}}`)
			gw.Data(t, res, `{"do": `+want+`}`)
			expectNotes(t, g, map[bool]string{true: "1", false: "0"}[strings.Contains(want, "changed")])
		}
	}
	if !strings.Contains(g.Log(), "status=succeeded") {
		t.Errorf("an unknown status should be logged:\n%s", g.Log())
	}
}

func TestNullColumnsAreEmptyAndANullRowIsAnError(t *testing.T) {
	g := notes(t)
	gw.Data(t, g.Do(t, `mutation {`+call("do", "SELECT 'ok'")+` {... on DoSuccess {status message entityId note {id} updatedFields metadata cascade {__typename}}}}`),
		`{"do": {"status": "ok", "message": null, "entityId": null, "note": null, "updatedFields": [], "metadata": null, "cascade": null}}`)
	expectNotes(t, g, "1")
	gw.Data(t, g.Do(t, `mutation {`+call("do", "SELECT NULL")+` {... on MutationError {status code errors {field}}}}`),
		`{"do": {"status": "error", "code": "INTERNAL_ERROR", "errors": []}}`)
	expectNotes(t, g, "0")
}

func TestPayloadsUseGraphQLSpelling(t *testing.T) {
	g := notes(t)
	res := g.Do(t, `mutation {`+call("do", `SELECT * FROM mutation_success('Saved "it"', $1, (SELECT data FROM v_note), '{full_title,created,other_thing}', metadata => '{"a_b": 1}')`)+`
		{... on DoSuccess {message entityId note {fullTitle} entity {id} updatedFields metadata} ... on DoSuccess @skip(if: true) {status}}}`)
	gw.Data(t, res, `{"do": {"message": "Saved \"it\"", "entityId": "1", "note": {"fullTitle": "note"}, "entity": {"id": "1"},
		"updatedFields": ["fullTitle", "publishedAt", "otherThing"], "metadata": {"a_b": 1}}}`)
	if calls := g.Value(t, `SELECT last_value FROM calls`); calls != "1" {
		t.Errorf("the function ran %s times", calls)
	}

	res = g.Do(t, `mutation {`+call("do", `SELECT * FROM mutation_failure('validation', 'No', field_error('billing_address.zip_code', 'bad', 'Wrong'), NULL)`)+`
		{... on MutationError {status message errors {field code message}}}}`)
	gw.Data(t, res, `{"do": {"status": "failed:validation", "message": "No", "errors": [{"field": "billingAddress.zipCode", "code": "bad", "message": "Wrong"}]}}`)
	gw.Equal(t, g.Do(t, `mutation {`+call("do", `SELECT * FROM mutation_failure('success', message => 'x')`)+outcome+`}`), "data.do.code", `"FAILED"`)
}

func TestANullEntityIsReadFromItsViewAfterTheWrite(t *testing.T) {
	g := notes(t)
	gw.Data(t, g.Do(t, `mutation {`+call("do", `UPDATE tb_note SET code = 'c' RETURNING 'success', '', id`)+` {... on DoSuccess {note {id fullTitle code publishedAt}}}}`),
		`{"do": {"note": {"id": "1", "fullTitle": "note", "code": "c", "publishedAt": 1}}}`)
	gw.Data(t, g.Do(t, `mutation {`+call("remove", `SELECT * FROM mutation_success('', $1)`)+` {... on RemoveSuccess {entityId note {id}}}}`),
		`{"remove": {"entityId": "2", "note": null}}`)
	gw.Data(t, g.Do(t, `mutation {`+call("do", `SELECT * FROM mutation_success('', 99)`)+` {... on DoSuccess {note {id}}}}`), `{"do": {"note": null}}`)
	if !strings.Contains(g.Log(), "a row-level security policy or the view's own condition may hide the row") {
		t.Errorf("an id that is not in the view should be logged:\n%s", g.Log())
	}
	expectNotes(t, g, "3")

	gw.Equal(t, g.Do(t, `mutation {`+call("do", `SELECT * FROM mutation_success('', 'not an id')`)+outcome+`}`), "data.do.code", `"INTERNAL_ERROR"`)
	expectNotes(t, g, "0")
}

func TestABadEntityDoesNotHideTheCommit(t *testing.T) {
	g := notes(t)
	res := g.Do(t, `mutation {`+call("do", `SELECT * FROM mutation_success('', $1, '{"full_title": []}')`)+` {... on DoSuccess {status note {fullTitle}}}}`)
	gw.Equal(t, res, "data", `{"do": {"status": "success", "note": null}}`)
	gw.Equal(t, res, "errors.#.path", `[["do", "note", "fullTitle"]]`)
	expectNotes(t, g, "1")
}

func TestExceptionsAreMutationErrors(t *testing.T) {
	g := notes(t)
	const insert = "INSERT INTO tb_note "
	for sql, want := range map[string][2]string{
		`SELECT raise('P0001')`:                                        {"VALIDATION_ERROR", "my own words"},
		`SELECT raise('23505')`:                                        {"CONFLICT", "my own words"},
		`SELECT raise('42501')`:                                        {"FORBIDDEN", "my own words"},
		`SELECT raise('57014')`:                                        {"TIMEOUT", "my own words"},
		`SELECT raise('XX000')`:                                        {"INTERNAL_ERROR", "internal error"},
		`SELECT 'SECRET'::int`:                                         {"VALIDATION_ERROR", "a value is malformed, too long or out of range"},
		`SELECT * FROM "SECRET"`:                                       {"INTERNAL_ERROR", "internal error"},
		insert + `(code) VALUES ('SECRET') RETURNING 'ok'`:             {"VALIDATION_ERROR", "a required value is missing"},
		insert + `(full_title) VALUES ('SECRET check') RETURNING 'ok'`: {"VALIDATION_ERROR", "a value is not allowed"},
		insert + `(full_title, code) VALUES ('', 'SECRET'), ('', 'SECRET') RETURNING 'ok'`:      {"CONFLICT", "a value that must be unique is already in use"},
		insert + `(full_title, late_code) VALUES ('', 'SECRET'), ('', 'SECRET') RETURNING 'ok'`: {"CONFLICT", "a value that must be unique is already in use"},
		insert + `(full_title, parent) VALUES ('', -1) RETURNING 'ok'`:                          {"CONFLICT", "a related record does not exist"},
		insert + `(full_title, span) VALUES ('', '[1,3)'), ('', '[2,4)') RETURNING 'ok'`:        {"CONFLICT", "the record overlaps another"},
	} {
		res := g.Do(t, `mutation {`+call("do", sql)+` {... on MutationError {code message metadata}}}`)
		gw.Data(t, res, fmt.Sprintf(`{"do": {"code": %q, "message": %q, "metadata": null}}`, want[0], want[1]))
		expectNotes(t, g, "0")
	}
	if !strings.Contains(g.Log(), "SECRET") {
		t.Errorf("PostgreSQL's text should be logged:\n%s", g.Log())
	}
}

func TestContentionIsRetriedAFewTimes(t *testing.T) {
	g := notes(t)
	gw.Data(t, g.Do(t, `mutation {`+call("do", `SELECT CASE currval('calls') WHEN 1 THEN raise('40001') WHEN 2 THEN raise('40P01') ELSE 'ok' END`)+outcome+`}`),
		`{"do": {"__typename": "DoSuccess"}}`)
	expectNotes(t, g, "1")
	gw.Equal(t, g.Do(t, `mutation {`+call("do", `SELECT raise('40001')`)+outcome+`}`), "data.do.code", `"INTERNAL_ERROR"`)
	expectNotes(t, g, "0")
	if calls := g.Value(t, `SELECT last_value FROM calls`); calls != "8" {
		t.Errorf("%s calls, want 3 and then 5", calls)
	}
}

func TestRootFieldsRunInOrderEachInItsOwnTransaction(t *testing.T) {
	g := notes(t)
	res := g.Do(t, `mutation {z: do(sql: "SELECT 'ok'", title: "first") {__typename} __typename y: `+call("flag", "SELECT 'forbidden', 'Not yours'")+`
		x: do(sql: "SELECT 'ok'", title: "last") {__typename} w: `+call("flag", "SELECT 'noop'")+` v: do(sql: "SELECT 'ok'") @skip(if: true) {__typename}}`)
	gw.Equal(t, res, "data", `{"z": {"__typename": "DoSuccess"}, "__typename": "Mutation", "y": null, "x": {"__typename": "DoSuccess"}, "w": true}`)
	gw.Error(t, res, "FORBIDDEN", "Not yours")
	gw.Equal(t, res, "errors.#.extensions", `[{"code": "FORBIDDEN", "status": "forbidden", "httpStatus": 403}]`)
	if got := g.Value(t, `SELECT string_agg(full_title, ' ' ORDER BY id) FROM tb_note`); got != "first last note" {
		t.Errorf("stored %s", got)
	}
}

func TestOnFailureCommitCommitsAFailureStatusButNotAnException(t *testing.T) {
	g := notes(t)
	gw.Equal(t, g.Do(t, `mutation {`+call("audited", "SELECT 'forbidden'")+outcome+`}`), "data.audited.code", `"FORBIDDEN"`)
	expectNotes(t, g, "1")
	gw.Equal(t, g.Do(t, `mutation {`+call("audited", "SELECT raise('P0001')")+outcome+`}`), "data.audited.code", `"VALIDATION_ERROR"`)
	expectNotes(t, g, "0")
}

func TestTransactionIsAllOrNothing(t *testing.T) {
	g := notes(t)
	ok := call("do", "SELECT 'ok'") + outcome
	const twice = `UPDATE tb_note SET late_code = 'same' RETURNING 'ok'`
	for _, c := range []struct{ middle, codes, stored string }{
		{ok, `[]`, "3"},
		{call("do", "SELECT 'conflict'") + outcome, `["ROLLED_BACK", "CONFLICT", "ROLLED_BACK"]`, "0"},
		{call("do", "SELECT raise('P0001')") + outcome, `["ROLLED_BACK", "VALIDATION_ERROR", "ROLLED_BACK"]`, "0"},
		{call("do", "SELECT 'forbidden'") + outcome, `["ROLLED_BACK", "FORBIDDEN", "ROLLED_BACK"]`, "0"},
		{call("do", twice) + outcome, `["CONFLICT", "CONFLICT", "CONFLICT"]`, "0"},
	} {
		gw.Equal(t, g.Do(t, `mutation @transaction {a: `+ok+` b: `+c.middle+` c: `+ok+`}`), "data.@values.#.code", c.codes)
		expectNotes(t, g, c.stored)
	}

	res := g.Do(t, `mutation @transaction {a: `+call("flag", "SELECT 'ok'")+` b: `+call("flag", "SELECT 'failed'")+`}`)
	gw.Equal(t, res, "data", `{"a": null, "b": null}`)
	gw.Equal(t, res, "errors.#.extensions.code", `["ROLLED_BACK", "FAILED"]`)
	gw.Error(t, g.Do(t, `query @transaction {notes {id}}`), "GRAPHQL_VALIDATION_FAILED", "transaction")
}

func TestABadArgumentStopsEveryMutationOfTheRequest(t *testing.T) {
	g := notes(t)
	res := g.Do(t, `mutation($sql: String = "") {a: `+call("flag", "SELECT 'ok'")+` b: flag(sql: $sql)}`, `{"sql": null}`)
	gw.Error(t, res, "BAD_USER_INPUT", "sql: expected String!")
	expectNotes(t, g, "0")
}

func TestReorderedSetReturningAndFlagsResponsesAreRead(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `
		types.Thing = { sql_source = "thing", fields.id = "ID!" }
		[mutations]
		set = { returns = "Thing", args.n = "Int!" }
		flags = { returns = "Thing", args.row = "JSON!" }`, `
		CREATE TABLE thing (id uuid);
		CREATE TYPE reordered AS (metadata json, cascade json, updated_fields varchar[], entity json, entity_type text, entity_id uuid, message text, status varchar(20));
		CREATE FUNCTION fn_set(n int) RETURNS SETOF reordered LANGUAGE sql AS $$
		  INSERT INTO thing VALUES ('00000000-0000-0000-0000-000000000001');
		  SELECT NULL::json, NULL::json, NULL::varchar[], NULL::json, '', id, '', 'ok'::varchar FROM thing, generate_series(1, n) $$;
		CREATE TYPE error_class AS ENUM ('validation', 'not_found', 'service_unavailable', 'ok');
		CREATE TYPE flags AS (succeeded bool, state_changed bool, error_class error_class, status_detail text, http_status smallint, message text,
		  entity_id uuid, entity_type text, entity jsonb, updated_fields text[], cascade jsonb, error_detail jsonb, metadata jsonb);
		CREATE FUNCTION fn_flags(p_row jsonb) RETURNS flags LANGUAGE sql AS 'SELECT jsonb_populate_record(NULL::flags, p_row)'`)

	for _, n := range []string{"0", "2"} {
		gw.Equal(t, g.Do(t, `mutation {set(n: `+n+`) `+outcome+`}`), "data.set.code", `"INTERNAL_ERROR"`)
	}
	gw.Data(t, g.Do(t, `mutation {set(n: 1) {... on SetSuccess {thing {id}}}}`), `{"set": {"thing": {"id": "00000000-0000-0000-0000-000000000001"}}}`)

	const failed = `"errors": [], "metadata": null}`
	for row, want := range map[string]string{
		`{succeeded: true, state_changed: true}`:                                 `{"status": "success", "changed": true}`,
		`{succeeded: true, state_changed: false, status_detail: "same"}`:         `{"status": "noop:same", "changed": false}`,
		`{succeeded: false, error_class: not_found, status_detail: "post"}`:      `{"status": "not_found:post", "code": "NOT_FOUND", "httpStatus": 404, ` + failed,
		`{succeeded: false, error_class: service_unavailable, http_status: 503}`: `{"status": "service_unavailable", "code": "INTERNAL_ERROR", "httpStatus": 503, ` + failed,
		`{succeeded: false, error_class: ok, http_status: 200}`:                  `{"status": "error", "code": "INTERNAL_ERROR", "httpStatus": 500, ` + failed,
		`{}`: `{"status": "error", "code": "INTERNAL_ERROR", "httpStatus": 500, ` + failed,
		`{succeeded: false, error_class: validation, error_detail: {code: 422, identifier: "too_short", details: {field: "nick"}}}`: `{"status": "validation",
			"code": "VALIDATION_ERROR", "httpStatus": 422, "errors": [{"field": "nick", "code": "too_short"}], "metadata": {"error_detail": {"code": 422, "details": {"field": "nick"}, "identifier": "too_short"}}}`,
		`{succeeded: false, error_class: validation, metadata: {errors: [{code: 422, identifier: "too_short", details: {field: "pen_name"}}, {code: 7}]}}`: `{"status": "validation",
			"code": "VALIDATION_ERROR", "httpStatus": 422, "errors": [{"field": "penName", "code": "too_short"}, {"field": null, "code": "7"}],
			"metadata": {"errors": [{"code": 422, "details": {"field": "pen_name"}, "identifier": "too_short"}, {"code": 7}]}}`,
		`{succeeded: false, error_class: validation, error_detail: {field: "full_name"}, metadata: {a: 1}}`: `{"status": "validation", "code": "VALIDATION_ERROR",
			"httpStatus": 422, "errors": [{"field": "fullName", "code": null}], "metadata": {"error_detail": {"field": "full_name"}, "a": 1}}`,
	} {
		gw.Data(t, g.Do(t, `mutation {flags(row: `+row+`) {... on MutationResponse {status} ... on FlagsSuccess {changed}
			... on MutationError {code httpStatus errors {field code} metadata}}}`), `{"flags": `+want+`}`)
	}
}

func TestAnEntityIsReadAfterDeferredTriggers(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `
		types.Tag = { sql_source = "tv_tag", fields = { name = "String", oldName = { type = "String", key = "name" }, size = "Int" } }
		mutations.add = { returns = "Tag", args.name = "String!" }`, `
		CREATE TABLE tb_tag (id int GENERATED ALWAYS AS IDENTITY, name text);
		CREATE TABLE tv_tag (id int, data jsonb CHECK (data->>'name' <> 'bad'));
		CREATE FUNCTION sync() RETURNS trigger LANGUAGE plpgsql AS $$
		  BEGIN INSERT INTO tv_tag VALUES (NEW.id, jsonb_build_object('name', NEW.name, 'size', 1)); RETURN NULL; END $$;
		CREATE CONSTRAINT TRIGGER sync AFTER INSERT ON tb_tag INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION sync();
		CREATE FUNCTION fn_add(p_name text) RETURNS mutation_response LANGUAGE sql AS $$
		  INSERT INTO tb_tag (name) VALUES (p_name) RETURNING mutation_success('', id) $$`)
	const selection = `{... on AddSuccess {tag {name size}} ... on MutationError {code}}`
	gw.Data(t, g.Do(t, `mutation {a: add(name: "a") `+selection+` b: add(name: "bad") `+selection+`}`),
		`{"a": {"tag": {"name": "a", "size": 1}}, "b": {"code": "VALIDATION_ERROR"}}`)
}
