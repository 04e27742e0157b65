// Package constraints_test tests the field errors that a failed constraint gives, from end to end.
package constraints_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

// A signature is a function's parameters, and the arguments that are declared for them.
type signature struct{ params, args string }

var (
	texts     = signature{"a text, b text", `a = "String", b = "String"`}
	numbers   = signature{"a int, b int", `a = "Int", b = "Int"`}
	domains   = signature{"a address, b address", `a = "String", b = "String"`}
	words     = signature{"a word", `a = "String"`}
	spread    = signature{"p_email text, p_name text, p_contact text", `input = "PersonInput!"`}
	json      = signature{"input jsonb", `input = "PersonInput!"`}
	composite = signature{"input person_input", `input = "PersonInput!"`}
	order     = signature{"input jsonb", `input = "OrderInput!"`}
	rows      = signature{"lines line_input[]", `lines = "[LineInput!]!"`}
	array     = signature{"ids int[]", `ids = "[Int!]!"`}
)

const inputs = `
inputs.PersonInput.fields = { email = "String", name = "String", contact = "String" }
inputs.OrderInput.fields = { lines = "[LineInput!]!", billingPerson = "PersonInput" }
inputs.LineInput.fields = { seller = "Int", quantity = "Int" }
`

// An example is a function's body and a call of it. want has field:code for each error, where field may be empty.
type example struct {
	signature
	body, args, want string
}

const threeLines = `[{seller: 1, quantity: 1}, {seller: 2, quantity: 2}, {seller: %s, quantity: %s}]`

func lines(seller, quantity string) string {
	return "lines: " + fmt.Sprintf(threeLines, seller, quantity)
}

var examples = map[string]example{
	"unique":              {texts, `INSERT INTO person (name, handle) VALUES (a, b)`, `a: "x", b: "taken"`, "b:unique"},
	"expression index":    {texts, `INSERT INTO person (email) VALUES (btrim(a)::varchar)`, `a: " TAKEN"`, "a:unique"},
	"partial index":       {texts, `INSERT INTO person (nick, active) VALUES (a, b::boolean)`, `a: "taken", b: "true"`, "a:unique"},
	"two columns":         {texts, `UPDATE post SET tenant = a, title = b; INSERT INTO post (tenant, title) VALUES (a, b)`, `a: "x", b: "y"`, "a:unique b:unique"},
	"one of two columns":  {texts, `UPDATE post SET title = a; INSERT INTO post (tenant, title) VALUES ('taken', a)`, `a: "x"`, "a:unique"},
	"generated column":    {texts, `UPDATE person SET code = a WHERE pk = 2`, `a: "Taken"`, "a:unique"},
	"exclusion":           {texts, `INSERT INTO post (span) VALUES (a::int4range)`, `a: "[2,3)"`, "a:exclusion"},
	"check":               {texts, `INSERT INTO person (email) VALUES (a)`, `a: "SECRET and much too long"`, "a:check"},
	"check of two":        {numbers, `INSERT INTO post (starts, ends) VALUES (a, b)`, `a: 2, b: 1`, "a:check b:check"},
	"not null":            {texts, `INSERT INTO person (name, handle) VALUES (a, b)`, `b: "x"`, "a:required"},
	"nullif":              {texts, `INSERT INTO person (name) VALUES (nullif(btrim(a), ''))`, `a: " "`, "a:required"},
	"foreign key":         {numbers, `INSERT INTO post (author, editor) VALUES (a, b)`, `a: 1, b: 99`, "b:not_found"},
	"deferred key":        {numbers, `INSERT INTO post (reviewer) VALUES (a)`, `a: 99`, "a:not_found"},
	"deferred unique":     {texts, `INSERT INTO person (late) VALUES (a)`, `a: "taken"`, "a:unique"},
	"partition":           {texts, `INSERT INTO reading VALUES (1, a)`, `a: "taken"`, "a:unique"},
	"partition check":     {texts, `INSERT INTO reading VALUES (1, a)`, `a: ""`, "a:check"},
	"partition null":      {texts, `INSERT INTO reading_1 VALUES (1, a)`, `b: ""`, "a:required"},
	"partition key":       {numbers, `INSERT INTO reading VALUES (1, 'x', a)`, `a: 99`, "a:not_found"},
	"domain of a column":  {texts, `INSERT INTO person (name, contact) VALUES (a, b)`, `a: "x", b: "SECRET"`, "b:check"},
	"domain of a cast":    {texts, `PERFORM b::address`, `a: "x", b: "SECRET"`, "b:check"},
	"domain of two":       {domains, `NULL`, `a: "a@b", b: "SECRET"`, "b:check"},
	"domain, not null":    {words, `NULL`, `a: null`, "a:required"},
	"domain in composite": {composite, `NULL`, `input: {contact: "SECRET"}`, "input.contact:check"},

	"delete":           {numbers, `DELETE FROM person WHERE pk = a`, `a: 2`, "a:in_use"},
	"delete, restrict": {texts, `DELETE FROM person p WHERE a = p.handle`, `a: "taken"`, "a:in_use"},
	"delete, deferred": {numbers, `DELETE FROM person WHERE pk = a`, `a: 3`, "a:in_use"},
	"delete, cascade":  {numbers, `DELETE FROM basket WHERE pk = a`, `a: 1`, "a:in_use"},
	"delete of many":   {texts, `DELETE FROM person WHERE name = a AND pk = 2`, `a: "nobody"`, ":in_use"},
	"both ends, child": {numbers, `INSERT INTO post (author) VALUES (a); DELETE FROM person WHERE pk = b`, `a: 99, b: 2`, "a:not_found"},
	"both ends, owner": {numbers, `INSERT INTO post (author) VALUES (a); DELETE FROM person WHERE pk = b`, `a: 1, b: 2`, "b:in_use"},
	"key of a row":     {texts, `INSERT INTO post (author) VALUES ((SELECT pk FROM person WHERE handle = a))`, `a: "x"`, "a:not_found"},
	"key in variable":  {texts, `SELECT * INTO r FROM person WHERE handle = b; INSERT INTO post (author) VALUES (r.pk)`, `a: "x"`, "b:required"},

	"update":          {texts, `UPDATE person SET handle = coalesce(a, handle), name = b WHERE pk = 2`, `a: "taken", b: "x"`, "a:unique"},
	"update of a row": {texts, `UPDATE person SET (name, handle) = (SELECT a, b) WHERE pk = 2`, `a: "x", b: "taken"`, "b:unique"},
	"own value":       {numbers, `UPDATE line SET quantity = quantity - a`, `a: 9`, "a:check"},
	"on conflict": {texts, `INSERT INTO person (pk, name, handle) VALUES (2, a, b) ON CONFLICT (pk) DO UPDATE SET handle = excluded.handle`,
		`a: "x", b: "taken"`, "b:unique"},
	"do nothing": {texts, `INSERT INTO person (handle) VALUES (a) ON CONFLICT DO NOTHING; INSERT INTO person (handle) VALUES (b)`,
		`a: "taken", b: "taken"`, "b:unique"},
	"with": {texts, `WITH given (x, y) AS (SELECT b, a), added AS (INSERT INTO person (handle, name) SELECT * FROM given RETURNING pk) SELECT pk::text INTO v FROM added`,
		`a: "x", b: "taken"`, "b:unique"},
	"view":            {texts, `INSERT INTO people (handle, login) VALUES (a, b)`, `a: "x", b: "taken"`, "b:unique"},
	"trigger":         {texts, `INSERT INTO post (title) VALUES (a)`, `a: "TAKEN"`, "a:unique"},
	"dynamic query":   {texts, `EXECUTE 'SELECT ($1).' || quote_ident(b) USING r; INSERT INTO person (handle) VALUES (a)`, `a: "taken", b: "pk"`, "a:unique"},
	"reused variable": {texts, `v := a; r.name := v; v := lower(b); r.handle := v; INSERT INTO person (name, handle) VALUES (r.name, r.handle)`, `a: "x", b: "taken"`, "b:unique"},
	"called function": {texts, `PERFORM add_person(p_email => a, p_handle => tidy(second(a, b)))`, `a: "x", b: "taken"`, "b:unique"},
	"built object":    {texts, `PERFORM add_from(jsonb_build_object('x', a, 'login', b))`, `a: "x", b: "taken"`, "b:unique"},
	"procedure":       {texts, `CALL add_returning(n, a, b)`, `a: "x", b: "taken"`, "b:unique"},
	"alias by number": {texts, `INSERT INTO person (handle) VALUES ($2)`, `b: "taken"`, "b:unique"},

	"spread input":     {spread, `INSERT INTO person (email, name) VALUES (p_email, p_name)`, `input: {email: "taken", name: "x"}`, "input.email:unique"},
	"composite input":  {composite, `INSERT INTO person (email, name, contact) SELECT (input).*`, `input: {email: "x"}`, "input.name:required"},
	"JSON input":       {json, `INSERT INTO person (email) VALUES (input ->> 'email')`, `input: {email: "taken"}`, "input.email:unique"},
	"nested JSON":      {order, `INSERT INTO person (email) VALUES (input #>> '{billing_person,email}')`, `input: {lines: [], billingPerson: {email: "taken"}}`, "input.billingPerson.email:unique"},
	"path as an array": {json, `INSERT INTO person (email) VALUES (jsonb_extract_path_text(input, VARIADIC '{email}'))`, `input: {email: "taken"}`, "input.email:unique"},
	"JSON key test": {json, `UPDATE person SET email = CASE WHEN input ? 'email' THEN input ->> 'email' ELSE email END WHERE pk = 2`,
		`input: {email: "taken"}`, "input.email:unique"},
	"populated row": {json, `SELECT * INTO r FROM person WHERE pk = 2; r := jsonb_populate_record(r, input); UPDATE person SET name = r.name WHERE pk = 2`,
		`input: {name: null}`, "input.name:required"},
	"key of the updated row": {texts, `UPDATE tag SET label = CASE WHEN b <> '' THEN b ELSE label END WHERE code = a`, `a: "free", b: "taken"`, "b:unique"},
	"domain in a trigger":    {texts, `INSERT INTO tag VALUES (a, b)`, `a: "x", b: "SECRET"`, "b:check"},
	"populated domain":       {json, `r := jsonb_populate_record(r, input)`, `input: {contact: "SECRET"}`, "input.contact:check"},
	"record set": {order, `INSERT INTO line (seller, quantity) SELECT * FROM jsonb_to_recordset(input -> 'lines') x (seller int, quantity int)`,
		`input: {` + lines("3", "-7") + `}`, "input.lines.2.quantity:check"},
	"loop over JSON": {order, `FOR j IN SELECT * FROM jsonb_array_elements(input -> 'lines') LOOP INSERT INTO line (seller, quantity) VALUES ((j ->> 'seller')::int, 1); END LOOP`,
		`input: {` + lines("99", "1") + `}`, "input.lines.2.seller:not_found"},
	"list of rows":    {rows, `INSERT INTO line (seller, quantity) SELECT l.seller, l.quantity FROM unnest(lines) l`, lines("3", "null"), "lines.2.quantity:required"},
	"computed items":  {rows, `INSERT INTO line (quantity) SELECT quantity - 1 FROM unnest(lines)`, lines("3", "0"), "lines:check"},
	"foreach":         {array, `FOREACH n IN ARRAY ids LOOP INSERT INTO line (seller, quantity) VALUES (n, 1); END LOOP`, `ids: [1, 99, 2]`, "ids.1:not_found"},
	"delete of items": {array, `DELETE FROM person WHERE pk = ANY (ids)`, `ids: [2]`, "ids.0:in_use"},

	// In each of these, the field that a simpler reading would name is not at fault.
	"two statements":     {texts, `INSERT INTO person (handle) VALUES (a); INSERT INTO person (handle) VALUES (b)`, `a: "x", b: "taken"`, ":unique"},
	"two rows":           {texts, `INSERT INTO person (handle) VALUES (a), ('taken')`, `a: "x"`, ":unique"},
	"two branches":       {texts, `IF a = 'x' THEN v := b; ELSE v := a; END IF; INSERT INTO person (handle) VALUES (v)`, `a: "x", b: "taken"`, ":unique"},
	"constant branch":    {texts, `v := a; IF b IS NULL THEN v := 'taken'; END IF; INSERT INTO person (handle) VALUES (v)`, `a: "x"`, ":unique"},
	"fallback":           {texts, `INSERT INTO person (handle) VALUES (coalesce(a, b))`, `b: "taken"`, ":unique"},
	"emptied fallback":   {texts, `INSERT INTO person (handle) VALUES (coalesce(nullif(a, ''), b))`, `a: "", b: "taken"`, ":unique"},
	"later iteration":    {texts, `v := a; FOR i IN 1..2 LOOP INSERT INTO person (handle) VALUES (v); v := b; END LOOP`, `a: "x", b: "taken"`, ":unique"},
	"left early":         {texts, `BEGIN v := b; n := 1 / 0; v := a; EXCEPTION WHEN division_by_zero THEN END; INSERT INTO person (handle) VALUES (v)`, `a: "x", b: "taken"`, ":unique"},
	"recursion":          {texts, `PERFORM countdown(1, a, b)`, `a: "x", b: "taken"`, ":unique"},
	"dynamic SQL":        {texts, `INSERT INTO person (handle) VALUES (a); EXECUTE 'INSERT INTO person (handle) VALUES ($1)' USING b`, `a: "x", b: "taken"`, ":unique"},
	"dynamic call":       {texts, `INSERT INTO person (handle) VALUES (a); EXECUTE format('SELECT %I(''taken'')', b)`, `a: "x", b: "add_person"`, ":unique"},
	"either conjunct":    {numbers, `INSERT INTO post (likes, starts) VALUES (a, b)`, `a: 1, b: -1`, ":check"},
	"another column":     {numbers, `UPDATE line SET quantity = (pk - 1) * a`, `a: 3`, ":check"},
	"trigger overwrites": {texts, `INSERT INTO post (slug, title) VALUES (a, b)`, `a: "x", b: "TAKEN"`, ":unique"},
	"index predicate": {texts, `INSERT INTO person (nick, active) VALUES ('taken', false); UPDATE person SET nick = a WHERE pk = 2; UPDATE person SET active = true`,
		`a: "x"`, ":unique"},
	"view with an idle trigger": {texts, `INSERT INTO person (handle) VALUES (a); INSERT INTO logins VALUES (b)`, `a: "x", b: "taken"`, ":unique"},
	"write in a notice":         {texts, `INSERT INTO person (handle) VALUES (a); RAISE NOTICE '%', add_person(b)`, `a: "x", b: "taken"`, ":unique"},
	"write in a sort":           {texts, `INSERT INTO person (handle) VALUES (a); PERFORM 1 ORDER BY add_person(b)`, `a: "x", b: "taken"`, ":unique"},
	"domain used twice":         {texts, `PERFORM a::address; INSERT INTO person (contact) VALUES (b)`, `a: "a@b", b: "SECRET"`, ":check"},
	"own exception":             {texts, `INSERT INTO person (handle) VALUES (a); RAISE unique_violation USING CONSTRAINT = 'person_handle_key', TABLE = 'person', SCHEMA = 'public'`, `a: "x"`, ""},
}

// define returns the SQL and the declaration of a mutation.
func define(name string, s signature, body string) (sql, toml string) {
	const function = `CREATE OR REPLACE FUNCTION fn_%s(%s) RETURNS mutation_response LANGUAGE plpgsql AS $body$
		DECLARE v text; n int; j jsonb; r person;
		BEGIN %s; RETURN mutation_success('done', 1); END $body$;`
	return fmt.Sprintf(function, name, s.params, body),
		fmt.Sprintf("mutations.%s = { sql_source = \"fn_%[1]s\", returns = \"JSON\", args = { %s } }\n", name, s.args)
}

// serve serves a mutation for each example, and returns the mutations' names by those of the examples.
func serve(t *testing.T, examples map[string]example, toml string, scripts ...string) (*gw.Gateway, map[string]string) {
	t.Helper()
	toml += inputs + `types.Basket = { sql_source = "v_basket", fields = { id = "ID!" } }` + "\n"
	script, names := "CREATE VIEW v_basket AS SELECT pk AS id FROM basket;", map[string]string{}
	for name, e := range examples {
		names[name] = strings.ToLower(strings.NewReplacer(" ", "", ",", "").Replace(name))
		function, declaration := define(names[name], e.signature, e.body)
		script, toml = script+function, toml+declaration
	}
	g := gw.NewFrom(t, []string{gw.ReadFile(t, "testdata/schema.sql")}, toml, append(scripts, script)...)
	g.LogOnFailure(t)
	return g, names
}

const failure = `{ ... on MutationError { message errors { field code message } } }`

func call(t *testing.T, g *gw.Gateway, name, args string) gjson.Result {
	t.Helper()
	return g.Do(t, `mutation { m: `+name+`(`+args+`) `+failure+` }`)
}

// expectErrors checks the fields and codes in a list of errors.
func expectErrors(t *testing.T, response gjson.Result, path, want string) {
	t.Helper()
	var got []string
	for _, e := range response.Get(path).Array() {
		got = append(got, e.Get("field").Str+":"+e.Get("code").Str)
	}
	if strings.Join(got, " ") != want || !response.Get(path).Exists() {
		t.Errorf("got %s\nwant %q", response.Raw, want)
	}
	gw.Lacks(t, response.Raw, "SECRET", "taken")
}

func run(t *testing.T, examples map[string]example, scripts ...string) *gw.Gateway {
	g, names := serve(t, examples, "", scripts...)
	for name, e := range examples {
		t.Run(name, func(t *testing.T) { expectErrors(t, call(t, g, names[name], e.args), "data.m.errors", e.want) })
	}
	gw.Lacks(t, g.Verify(t), "FQ511")
	return g
}

func TestConstraintsNameTheirFields(t *testing.T) {
	t.Parallel()
	run(t, examples)
}

func TestMergeNamesItsFields(t *testing.T) {
	t.Parallel()
	pgtest.Since(t, 15)
	const merge = `MERGE INTO person p USING (SELECT a AS key, b AS wanted) s ON p.handle = s.key
		WHEN MATCHED AND wanted IS NULL THEN DELETE WHEN MATCHED THEN UPDATE SET nick = wanted WHEN NOT MATCHED THEN INSERT (email) VALUES (wanted)`
	run(t, map[string]example{
		"inserts": {texts, merge, `a: "x", b: "taken"`, "b:unique"},
		"updates": {texts, merge, `a: "author", b: "taken"`, "b:unique"},
		"deletes": {texts, merge, `a: "author"`, "a:in_use"},
	})
}

func TestTheServersLanguageChangesNothing(t *testing.T) {
	t.Parallel()
	if _, err := pgtest.Pool(t).Exec(t.Context(), "SET lc_messages = 'es_ES.UTF-8'"); err != nil {
		pgtest.Missing(t, "the locale es_ES.UTF-8")
	}
	some := map[string]example{}
	for _, name := range []string{"both ends, child", "both ends, owner", "domain of two", "record set", "foreach", "called function"} {
		some[name] = examples[name]
	}
	const spanish = `DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET lc_messages = ''es_ES.UTF-8''', current_database()); END $$`
	g := run(t, some, spanish)
	gw.Contains(t, g.Log(), `function=add_person statement=1 callers=fn_calledfunction:3`)
}
