//nolint:misspell // The misspellings are what is tested.
package compiler_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/sql"
	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const contractSchema = `
CREATE TABLE tb_post (id int PRIMARY KEY, title text NOT NULL, views int NOT NULL, author_id int, summary text);
CREATE TABLE tb_user (id int PRIMARY KEY, name text NOT NULL);
CREATE VIEW v_user AS SELECT id, to_jsonb(u) AS data FROM tb_user u;
CREATE VIEW v_post AS SELECT id, author_id, to_jsonb(p) - 'author_id' AS data FROM tb_post p;
CREATE TYPE flags_response AS (succeeded boolean, state_changed boolean, error_class text, status_detail text, http_status smallint,
  error_detail jsonb, message text, entity_id text, entity_type text, entity jsonb, updated_fields text[], cascade jsonb, metadata jsonb);

CREATE FUNCTION respond(word text, entity jsonb DEFAULT NULL) RETURNS mutation_response LANGUAGE sql
  AS $$ SELECT word, NULL, NULL, NULL, entity, NULL::text[], NULL::jsonb, NULL::jsonb $$;
CREATE FUNCTION verdict(n int) RETURNS text LANGUAGE plpgsql
  AS $$ BEGIN IF n = 1 THEN RETURN 'conflict'; END IF; RETURN 'fine'; END $$;
CREATE FUNCTION checked(n int) RETURNS mutation_response LANGUAGE plpgsql
  AS $$ BEGIN IF n = 1 THEN RETURN respond('conflict'); END IF; RETURN respond('fine'); END $$;
CREATE FUNCTION countdown(n int) RETURNS text LANGUAGE plpgsql
  AS $$ BEGIN IF n <= 0 THEN RETURN 'ok'; END IF; RETURN countdown(n - 1); END $$;
CREATE FUNCTION by_mode(mode text, input jsonb) RETURNS text LANGUAGE plpgsql
  AS $$ BEGIN IF mode = 'update' THEN RETURN input ->> 'id'; END IF; RETURN 'ok'; END $$;
CREATE FUNCTION refuse() RETURNS mutation_response LANGUAGE plpgsql AS $$ BEGIN RAISE 'no'; END $$;
CREATE FUNCTION text_of(input jsonb, key text) RETURNS text RETURN input ->> key;
CREATE FUNCTION card(p tb_post) RETURNS jsonb LANGUAGE sql AS $$ SELECT jsonb_build_object('total', p.views, 'label', p.title) $$;
`

const contractProject = `
[mutation_status]
sold_out = "conflict"

[enums.Size]
values = ["SMALL", "LARGE"]

[types]
User = { sql_source = "v_user", fields = { id = "ID!", name = "String!" } }
Card = { fields = { total = "Int!", label = "String!", note = "String", size = "Size", parts = "[Part!]", post = "Post" } }
Part = { fields = { sku = "String!", inStock = "Boolean" } }

[types.Post]
sql_source = "v_post"
fields = { id = "ID!", title = "String!", views = "Int!", summary = "String", author = { type = "User", on = { author_id = "id" } } }

[unions.Either]
members = ["Card", "Part"]

[inputs]
Order = { fields = { customerId = "ID!", lines = "[Line!]!", shipTo = "Address", extra = "JSON", parent = "Order" } }
Line = { fields = { sku = "String!", quantity = "Int!" } }
Address = { fields = { zipCode = "String!" } }
`

// A contractCase is a function's body, and the findings that it must give. Each is a severity, a code and a word of the message
// or the advice. A body that starts with SELECT or WITH is in SQL. Any other is in PL/pgSQL, and BEGIN and END are optional.
type contractCase struct {
	body string
	want []string
}

func bad(body string, want ...string) contractCase { return contractCase{body, want} }

func good(body string) contractCase { return contractCase{body: body} }

var functionInMessage = regexp.MustCompile(`^in case(\d+)\b`)

// checkContracts makes a function with the given header for each case, declares it, and compares the findings.
func checkContracts(t *testing.T, header, section, declaration string, cases []contractCase) *pgxpool.Pool {
	script, project := contractSchema, contractProject+"["+section+"]\n"
	for i, c := range cases {
		language, text := "plpgsql", c.body
		if strings.HasPrefix(text, "SELECT") || strings.HasPrefix(text, "WITH") {
			language = "sql"
		} else if !strings.HasPrefix(text, "DECLARE") && !strings.HasPrefix(text, "BEGIN") {
			text = "BEGIN " + text + " END"
		}
		script += fmt.Sprintf("CREATE FUNCTION case%d%s LANGUAGE %s AS $body$%s$body$;\n", i, header, language, text)
		project += fmt.Sprintf("case%d = { sql_source = \"case%[1]d\", %s }\n", i, declaration)
	}
	pool := pgtest.Pool(t, sql.MutationResponse(), script)
	result, err := compiler.Compile(t.Context(), pool, gatewaytest.Project(t, project))
	if err != nil {
		t.Fatal(err)
	}

	found := map[string][]string{}
	for _, d := range result.Diagnostics {
		match := functionInMessage.FindStringSubmatch(d.Message)
		isContract := d.Code >= "FQ920" && d.Code < "FQ940"
		if match != nil && isContract {
			found[match[1]] = append(found[match[1]], d.String())
		} else if isContract || d.Severity == compiler.Error {
			t.Errorf("unexpected: %v", d)
		}
	}
	for i, c := range cases {
		got := found[fmt.Sprint(i)]
		ok := len(got) == len(c.want)
		for _, want := range c.want {
			parts := strings.SplitN(want, " ", 3)
			ok = ok && slices.ContainsFunc(got, func(d string) bool {
				return strings.Contains(d, parts[0]+" "+parts[1]) && strings.Contains(d, parts[2])
			})
		}
		if !ok {
			t.Errorf("%s\nwant %q\ngot  %s", c.body, c.want, strings.Join(got, "\n     "))
		}
	}
	return pool
}

func TestStatusesAreCheckedHoweverTheyAreWritten(t *testing.T) {
	t.Parallel()
	const typo, rest = "error FQ920 did you mean success?", "NULL, NULL, NULL, NULL::jsonb, NULL::text[], NULL::jsonb, NULL::jsonb"
	cases := []contractCase{
		bad(`RETURN ROW('sucess', `+rest+`)::mutation_response;`, typo),
		bad(`RETURN ('SUCESS: saved', `+rest+`)::mutation_response;`, typo),
		bad(`SELECT 'sucess', `+rest, typo),
		bad(`SELECT 'ok', `+rest+` WHERE n = 0 UNION ALL SELECT 'sucess', `+rest, typo),
		bad(`SELECT * FROM respond('sucess')`, typo),
		bad(`SELECT (respond(word => 'sucess')).*`, typo),
		bad(`WITH outcome(word) AS (VALUES ('sucess')) SELECT respond(word) FROM outcome`, typo),
		bad(`DECLARE r mutation_response; BEGIN r.status := 'sucess'; r.message := 'Saved'; RETURN r; END`, typo),
		bad(`DECLARE r mutation_response; BEGIN SELECT 'sucess', 'Saved' INTO r.status, r.message; RETURN r; END`, typo),
		bad(`DECLARE r mutation_response; BEGIN SELECT * INTO r FROM respond('sucess'); RETURN r; END`, typo),
		bad(`DECLARE r mutation_response; BEGIN r := mutation_success(); r.status := 'sucess'; RETURN r; END`, typo),
		bad(`DECLARE word CONSTANT text := 'sucess'; BEGIN RETURN respond(word); END`, typo),
		bad(`RETURN respond(CASE n WHEN 1 THEN 'sucess' ELSE 'noop' END);`, typo),
		bad(`RETURN CASE WHEN n = 1 THEN mutation_noop() ELSE respond('sucess') END;`, typo),
		bad(`RETURN respond(coalesce((SELECT name FROM tb_user LIMIT 1), 'sucess'));`, typo),
		bad(`RETURN respond('sucess:' || n);`, typo),
		bad(`RETURN respond(format('%s:%s', 'sucess', n));`, typo),
		bad(`RETURN respond(concat(lower('SUCESS'), ':', n));`, typo),
		bad(`RETURN respond('taken' || n);`, "error FQ920 taken…"),
		bad(`FOR i IN 1..n LOOP IF i = 2 THEN RETURN respond('sucess'); END IF; END LOOP; RETURN mutation_noop();`, typo),
		bad(`BEGIN PERFORM 1 / n; RETURN mutation_success(); EXCEPTION WHEN others THEN RETURN respond('oops'); END`, "error FQ920 oops"),
		bad(`DECLARE r mutation_response; BEGIN r.status := 'saved'; RETURN r; EXCEPTION WHEN others THEN r.status := 'error'; RETURN r; END`,
			"error FQ920 saved"),
		bad(`DECLARE word text; BEGIN IF n = 1 THEN word := 'exists'; ELSE word := 'ok'; END IF; RETURN respond(word); END`, "error FQ920 exists"),
		bad(`DECLARE word text := 'sucess'; BEGIN IF n = 1 THEN word := 'noop'; END IF; RETURN respond(word); END`, "warning FQ920 sucess"),

		bad(`RETURN mutation_failure('not_fuond');`, "warning FQ921 did you mean not_found?"),
		bad(`RETURN mutation_failure(message => 'No', class => 'Unauthorised');`, "warning FQ921 UNAUTHORIZED"),
		bad(`RETURN mutation_failure('failed:validaton', 'No', field_error('a', 'b', 'c'), NULL);`, "warning FQ921 validation"),
		bad(`RETURN mutation_failure('soldout:' || n);`, "warning FQ921 sold_out"),
		bad(`RETURN respond('failed:' || 'conflit');`, "warning FQ921 conflict"),

		good(`RETURN mutation_success();`),
		good(`RETURN respond(' Sold_Out : today');`),
		good(`RETURN mutation_failure('locked');`),
		good(`RETURN mutation_failure('invalid_email');`),
		good(`RETURN mutation_failure('not_foun' || chr(100));`),
		good(`RETURN respond('not_' || 'found');`),
		good(`RETURN respond('succ' || reverse('sse'));`),
		good(`RETURN respond(replace('sucess', 'c', 'cc'));`),
		good(`RETURN respond(countdown(n));`),
		good(`IF false THEN RETURN respond('never'); END IF; RETURN mutation_noop();`),
		good(`DECLARE word text := 'pending'; BEGIN word := 'ok'; RETURN respond(word); END`),
		good(`DECLARE word text := 'pending'; BEGIN IF n > 1 THEN word := 'ok'; ELSIF n <= 1 THEN word := 'noop'; END IF; RETURN respond(word); END`),
		good(`DECLARE r mutation_response; BEGIN r.status := 'pending'; FOR i IN 0..n LOOP r.status := 'ok'; END LOOP; RETURN r; END`),
		good(`DECLARE word text := 'pending'; BEGIN EXECUTE 'SELECT ''ok''' INTO word; RETURN respond(word); END`),
		good(`DECLARE word text := 'pending'; BEGIN DECLARE word text := 'ok'; BEGIN RETURN respond(word); END; END`),
		good(`DECLARE word text := verdict(n); BEGIN IF word <> 'fine' THEN RETURN respond(word); END IF; RETURN mutation_success(); END`),
		good(`DECLARE word text := verdict(n); BEGIN IF word ~ '^c' THEN RETURN respond(word); END IF; RETURN mutation_success(); END`),
		good(`DECLARE word text := verdict(n); BEGIN CASE word WHEN 'fine' THEN RETURN mutation_noop(); ELSE RETURN respond(word); END CASE; END`),
		good(`DECLARE word text := verdict(n); BEGIN RETURN respond(CASE WHEN word = 'fine' THEN 'ok' ELSE word END); END`),
		good(`RETURN respond(coalesce(nullif(verdict(n), 'fine'), 'ok'));`),
		good(`DECLARE word text := verdict(n); BEGIN IF n = 1 THEN RETURN respond(word); END IF; RETURN mutation_noop(); END`),
		good(`DECLARE r mutation_response := checked(n); BEGIN IF r.status != 'fine' THEN RETURN r; END IF; RETURN mutation_noop(); END`),
		good(`DECLARE r mutation_response; BEGIN r.status := verdict(n); IF r.status = 'fine' THEN RETURN mutation_noop(); END IF; RETURN r; END`),
		good(`SELECT respond(word) FROM (VALUES ('ok'), ('other')) AS t(word) WHERE word < 'os'`),
		good(`SELECT respond(word) FROM (VALUES (1, 'ok'), (2, 'other')) AS t(i, word) ORDER BY i LIMIT 1`),
		good(`RETURN respond((ARRAY['ok', 'other'])[1]);`),
		good(`RETURN respond('{"a": "ok", "b": "other"}'::jsonb ->> chr(97));`),
	}
	pool := checkContracts(t, "(n int) RETURNS mutation_response", "mutations", `returns = "Boolean", args = { n = "Int!" }`, cases)

	// The functions themselves are the judge of which cases are wrong.
	for i, c := range cases {
		var statuses []string
		err := pool.QueryRow(t.Context(), fmt.Sprintf("SELECT array_agg((case%d(n)).status) FROM generate_series(0, 2) n", i)).Scan(&statuses)
		isInternal := slices.ContainsFunc(statuses, func(s string) bool {
			return status.Classify(s, map[string]string{"sold_out": "conflict"}) == status.Internal
		})
		if err != nil || isInternal != strings.Contains(fmt.Sprint(c.want), "FQ920") {
			t.Errorf("%s returns %q: %v", c.body, statuses, err)
		}
	}
}

func TestStatusesAreCheckedInOtherFormsOfResponse(t *testing.T) {
	t.Parallel()
	const declaration = `returns = "Post"`
	checkContracts(t, `() RETURNS TABLE (status text, message text, entity_id text, entity_type text, entity jsonb,
		updated_fields text[], cascade jsonb, metadata jsonb)`, "mutations", declaration, []contractCase{
		bad(`status := 'sucess'; RETURN NEXT;`, "error FQ920 sucess"),
		bad(`RETURN QUERY SELECT * FROM respond('sucess');`, "error FQ920 sucess"),
		bad(`status := 'ok'; entity := '{"id": 1}'; RETURN NEXT;`, "error FQ924 title"),
		good(`status := 'pending'; status := 'ok'; RETURN NEXT; status := 'over';`),
	})
	checkContracts(t, "(OUT r flags_response)", "mutations", declaration, []contractCase{
		bad(`r.succeeded := false; r.error_class := 'not_fuond';`, "error FQ920 not_found"),
		bad(`r.succeeded := true; r.entity := '{"id": 1}';`, "error FQ924 title"),
		good(`r.succeeded := true; r.error_class := 'none';`),
		good(`r.succeeded := random() > 0.5; r.error_class := 'none'; IF NOT r.succeeded THEN r.error_class := 'conflict'; END IF;`),
		good(`r.succeeded := random() > 0.5; r.error_class := CASE WHEN r.succeeded THEN 'none' ELSE 'conflict' END;`),
		good(`r.succeeded := false; r.error_class := 'conflict'; r.entity := '{}';`),
	})
}

func TestEntitiesAndCascadesAreChecked(t *testing.T) {
	t.Parallel()
	entity := func(json string) string { return "RETURN mutation_success('', 1, " + json + ");" }
	cascade := func(json string) string { return "RETURN mutation_success(cascade => " + json + ");" }
	const post = "(SELECT data FROM v_post LIMIT 1)"
	checkContracts(t, "(n int) RETURNS mutation_response", "mutations", `returns = "Post", cascade = true, args = { n = "Int!" }`, []contractCase{
		bad(entity(`jsonb_build_object('id', n, 'titel', 'a', 'views', 0)`), "error FQ924 did you mean title where it has titel?"),
		bad(entity(`jsonb_build_object('id', n, 'title', 'a', 'views', 'many')`), "error FQ925 Post.views"),
		bad(entity(`(SELECT data FROM v_user LIMIT 1)`), `error FQ924 "title", "views"`),
		bad(entity(post+` - 'title'`), "error FQ924 title"),
		bad(entity(`jsonb_set(`+post+`, '{views}', 'true')`), "error FQ925 Post.views"),
		bad(entity(`(SELECT jsonb_agg(data) FROM v_post)`), "error FQ925 an array"),
		bad(`DECLARE u record; BEGIN INSERT INTO tb_user VALUES (n, '') RETURNING * INTO u; `+entity(`to_jsonb(u)`)+` END`, "error FQ924 title"),
		good(entity(post)),
		good(entity(`NULL`)),
		good(entity(`(SELECT to_jsonb(p) FROM tb_post p LIMIT 1)`)),
		good(entity(`jsonb_build_object('id', n) || current_setting('a.b')::jsonb`)),
		good(`DECLARE p tb_post; BEGIN UPDATE tb_post SET views = 1 RETURNING * INTO p; ` + entity(`to_jsonb(p)`) + ` END`),
		good(`RETURN respond('conflict', '{"reason": "taken"}');`),
		good(`RETURN respond(current_setting('a.b'), '{"reason": "taken"}');`),
		good(`RETURN respond(CASE n WHEN 1 THEN 'ok' ELSE 'conflict' END, CASE n WHEN 1 THEN ` + post + ` ELSE '{"reason": "taken"}' END);`),
		good(`DECLARE e jsonb := '{}'; BEGIN IF n > 0 THEN e := ` + post + `; END IF; ` + entity(`e`) + ` END`),
		good(`DECLARE e jsonb := '{"id": 1, "views": 0}'; BEGIN IF n > 0 THEN e := e || '{"title": "a"}'; END IF;
			IF n <= 0 THEN e := e || '{"title": "b"}'; END IF; ` + entity(`e`) + ` END`),
		good(`DECLARE e jsonb := '{"id": 1}'; BEGIN e['title'] := '"a"'; e['views'] := '1'; ` + entity(`e`) + ` END`),

		bad(cascade(`cascade_created('Psot', n, NULL)`), "error FQ922 did you mean Post?"),
		bad(cascade(`cascade_deleted('Card', n)`), "error FQ922 Card"),
		bad(cascade(`cascade_merge(cascade_updated('Post', n, `+post+`), cascade_updated('User', n, `+post+`))`), "warning FQ924 name"),
		bad(cascade(`cascade_updated('User', n, '{"id": 1, "name": []}')`), "error FQ925 User.name"),
		bad(cascade(`cascade_merge(NULL, cascade_invalidate('post' || 'z'))`), "error FQ922 postz"),
		bad(cascade(`cascade_invalidate('search')`), "warning FQ922 search"),
		bad(cascade(`cascade_invalidate('usres', scope => 'PREFIX')`), "error FQ922 users"),
		bad(cascade(`cascade_invalidate_by('Posts', '{title}')`), "error FQ922 posts"),
		bad(cascade(`cascade_invalidate_field('Post.autor')`), "error FQ922 Post.author"),
		bad(cascade(`cascade_invalidate('posts', 'REFRESH')`), "warning FQ923 REFETCH"),
		bad(cascade(`'{"created": [{"__typename": "Post", "id": 1}]}'`), "warning FQ923 created"),
		bad(cascade(`'{"updated": {"__typename": "Post", "id": 1}}'`), "warning FQ923 not an array"),
		bad(cascade(`'{"updated": [{"type": "Post", "id": 1}, {"typename": "User", "id": 1, "operation": "deleted"}]}'`),
			"warning FQ923 __typename", "warning FQ923 operation"),
		bad(cascade(`(SELECT jsonb_build_object('deleted', jsonb_agg(jsonb_build_object('__typename', 'Usr', 'id', id))) FROM tb_user)`), "error FQ922 User"),
		bad(cascade(`cascade_merge(VARIADIC ARRAY(SELECT cascade_deleted('Usr', id) FROM tb_user))`), "error FQ922 User"),
		bad(`DECLARE list jsonb := '[]'; BEGIN FOR i IN 1..n LOOP list := list || jsonb_build_object('__typename', 'Usr', 'id', i); END LOOP; `+
			cascade(`jsonb_build_object('deleted', list)`)+` END`, "error FQ922 User"),
		bad(`DECLARE c jsonb; BEGIN FOR i IN 1..n LOOP c := cascade_merge(c, cascade_deleted('Usr', i)); END LOOP; `+cascade(`c`)+` END`, "error FQ922 User"),
		good(cascade(`cascade_merge(cascade_created('Post', n, ` + post + `), cascade_updated('User', n, (SELECT data FROM v_user LIMIT 1)),
			cascade_deleted('User', n, '{"id": 1}'), cascade_invalidate('po', scope => 'prefix'), cascade_invalidate('postsAggregate'),
			cascade_invalidate(NULL, scope => 'ALL'), cascade_invalidate_field('Post.author'))`)),
		good(cascade(`cascade_updated(current_setting('a.b'), n, '{}')`)),
		good(cascade(`'{"updated": [], "deleted": null, "metadata": {"depth": 2}, "invalidations": [{"queryName": "post"}]}'`)),
	})
}

func TestJSONResultsAreChecked(t *testing.T) {
	t.Parallel()
	card := func(more string) string { return "jsonb_build_object('total', 1, 'label', 'a', " + more + ")" }
	checkContracts(t, "(n int) RETURNS jsonb", "queries", `returns = "Card", args = { n = "Int!" }`, []contractCase{
		bad(`SELECT jsonb_build_object('total', 1)`, `error FQ924 "label"`),
		bad(`SELECT json_build_object('total', count(*)::text, 'label', 'a')::jsonb FROM tb_post`, "error FQ925 Card.total"),
		bad(`SELECT to_jsonb(t) FROM (SELECT count(*) AS totl, 'a' AS label FROM tb_post) t`, "error FQ924 totl"),
		bad(`SELECT card(p) - 'total' FROM tb_post p`, "error FQ924 total"),
		bad(`SELECT jsonb_build_object('total', 1, 'label', n)`, "warning FQ925 Card.label"),
		bad(`IF n = 0 THEN RETURN '{"error": "none"}'; END IF; RETURN `+card(`'note', NULL`)+`;`, "error FQ924 total"),
		bad(`SELECT `+card(`'ntoe', 'a'`), "warning FQ924 ntoe"),
		bad(`SELECT `+card(`'size', 'medium'`), "error FQ925 no label of the enum Size"),
		bad(`SELECT `+card(`'parts', jsonb_build_object('sku', 'a')`), "error FQ925 Card.parts"),
		bad(`SELECT `+card(`'parts', jsonb_build_array(jsonb_build_object('sku', 'a', 'in_stock', 1))`), "error FQ925 result.parts[].in_stock"),
		bad(`SELECT `+card(`'post', data`)+` FROM v_user`, "error FQ924 result.post"),
		good(`SELECT card(p) FROM tb_post p`),
		good(`SELECT card(p) || jsonb_build_object('post', v.data, 'parts', '[]'::jsonb, 'more', 1) FROM tb_post p JOIN v_post v USING (id)`),
		good(`SELECT ` + card(`'parts', coalesce((SELECT jsonb_agg(t) FROM (SELECT name AS sku FROM tb_user) t), '[]')`)),
		good(`SELECT ` + card(`'parts', coalesce(jsonb_path_query_first('1', '$'), '[]')`)),
		good(`SELECT ` + card(`'parts', CASE WHEN true THEN '[]' ELSE '[]'::jsonb END`)),
		good(`SELECT jsonb_object_agg(name, id) FROM tb_user`),
		good(`SELECT jsonb_build_object('total', 1, name, 'a') FROM tb_user`),
		good(`SELECT to_jsonb(t) FROM (SELECT total, label::text FROM jsonb_to_record('{}') AS x(total int, label text)) t`),
		good(`DECLARE r jsonb := '{}'; k text; BEGIN FOR k IN SELECT name FROM tb_user LOOP r := jsonb_set(r, ARRAY[k], '1'); END LOOP; RETURN r; END`),
		good(`DECLARE r jsonb; BEGIN EXECUTE 'SELECT 1' INTO r; RETURN r; END`),
		good(`RETURN NULL;`),
	})
	checkContracts(t, "() RETURNS SETOF json", "queries", `returns = "[Either!]!"`, []contractCase{
		bad(`SELECT json_build_object('__typename', 'Prat', 'sku', 'a')`, "error FQ925 did you mean Part?"),
		bad(`RETURN NEXT '{"__typename": "Card", "sku": "a"}';`, "error FQ924 total"),
		bad(`RETURN QUERY SELECT json_build_object('total', 1);`, "error FQ924 matches no member"),
		good(`SELECT '{"sku": "a"}'::json UNION ALL SELECT '{"total": 1, "label": "a"}'`),
	})
	checkContracts(t, "(OUT total int, OUT label text, OUT note text, OUT size text, OUT parts jsonb, OUT post jsonb)", "queries", `returns = "Card"`, []contractCase{
		bad(`parts := '[{"name": "a"}]';`, "error FQ924 sku"),
		good(`parts := '[{"sku": "a"}]'; SELECT data INTO post FROM v_post;`),
	})
}

func TestKeysThatAreReadFromAnInputAreChecked(t *testing.T) {
	t.Parallel()
	const camel, slip = "error FQ926 read customer_id", "error FQ926 did you mean quantity?"
	uses := func(expression string) string { return "PERFORM " + expression + ";" }
	checkContracts(t, "(input jsonb) RETURNS void", "mutations", `returns = "Boolean", args = { input = "Order!" }`, []contractCase{
		bad(uses(`input ->> 'customerId'`), camel),
		bad(uses(`$1 -> 'customerId'`), camel),
		bad(uses(`input ? 'customerId'`), camel),
		bad(uses(`input ?| ARRAY['lines', 'customerId']`), camel),
		bad(uses(`input['customerId']`), camel),
		bad(uses(`coalesce(input ->> 'customerId', '1')`), camel),
		bad(uses(`jsonb_strip_nulls(coalesce(input, '{}'))::json ->> 'customerId'`), camel),
		bad(uses(`text_of(input, 'customerId')`), camel),
		bad(uses(`input -> 'parent' ->> 'x', input ->> 'coupon'`), "error FQ926 coupon"),
		bad(uses(`input #>> '{ship_to, zip}'`), "error FQ926 Address"),
		bad(uses(`input #> ARRAY['lines', '0', 'quantiy']`), slip),
		bad(uses(`jsonb_extract_path_text(input, 'ship_to', 'zipCode')`), "error FQ926 zip_code"),
		bad(uses(`input -> 'lines' -> 0 ->> 'quantiy'`), slip),
		bad(uses(`input['lines'][0]['quantiy']`), slip),
		bad(uses(`input -> 'lines' ->> 'sku'`), "error FQ926 from a list"),
		bad(uses(`line ->> 'quantiy' FROM jsonb_array_elements(input -> 'lines') line`), slip),
		bad(uses(`t.line ->> 'quantiy' FROM jsonb_array_elements(input -> 'lines') WITH ORDINALITY t(line, n)`), slip),
		bad(uses(`FROM jsonb_to_recordset(input -> 'lines') AS l(sku text, quantiy int)`), slip),
		bad(uses(`o.ship_to ->> 'zip' FROM jsonb_to_record(input) AS o("customerId" int, ship_to jsonb)`), camel, "error FQ926 zip"),
		bad(`INSERT INTO tb_user VALUES ((input ->> 'customerId')::int, '');`, camel),
		bad(`UPDATE tb_user SET name = '' WHERE id = ANY (ARRAY[(input ->> 'customerId')::int]);`, camel),
		bad(`RAISE 'No %', input ->> 'customerId';`, camel),
		bad(`EXECUTE 'SELECT $1' USING input ->> 'customerId';`, camel),
		bad(`SELECT FROM tb_user WHERE name = input ->> 'customerId'`, camel),
		bad(`DECLARE line jsonb; BEGIN FOR line IN SELECT * FROM jsonb_array_elements(input -> 'lines') LOOP PERFORM line ->> 'quantiy'; END LOOP; END`, slip),
		bad(`DECLARE r record; BEGIN FOR r IN SELECT value FROM jsonb_array_elements(input -> 'lines') LOOP PERFORM r.value -> 'quantiy'; END LOOP; END`, slip),
		bad(`DECLARE k text; BEGIN FOREACH k IN ARRAY '{lines,customerId}'::text[] LOOP PERFORM input -> k; END LOOP; END`, camel),
		bad(uses(`coalesce(input ->> 'coupon', 'none')`), "warning FQ926 coupon"),
		bad(`IF input ? 'coupon' THEN PERFORM input ->> 'coupon'; END IF;`, "warning FQ926 coupon"),

		good(uses(`input ->> 'customer_id', input #>> '{ship_to,zip_code}', input -> 'lines' -> 0 -> 'sku', input #> '{lines,-1,sku}'`)),
		good(uses(`input -> 'extra' ->> 'anything', input -> 'parent' -> 'parent' ->> 'customer_id'`)),
		good(uses(`coalesce(input ->> 'customerId', input ->> 'customer_id')`)),
		good(uses(`(input || '{"tenant": 1}') ->> 'tenant', ('{"a": 1}' || input) ->> 'a', (input - 'lines') -> 'lines'`)),
		good(uses(`by_mode('create', input)`)),
		good(uses(`input ->> name, data ->> 'other' FROM tb_user, v_post`)),
		good(uses(`jsonb_populate_record(NULL::tb_post, input)`)),
		good(`input := jsonb_set(input, '{tenant}', '1'); PERFORM input ->> 'tenant';`),
		good(`SELECT input ->> 'name' FROM (SELECT data AS input FROM v_user) t`),
		good(`DECLARE j jsonb := input; BEGIN FOR i IN 1..2 LOOP PERFORM j ->> 'name'; SELECT data INTO j FROM v_user; END LOOP; END`),
	})
}

func TestSlipsInAResponseAreWarnings(t *testing.T) {
	t.Parallel()
	const noStatus = "warning FQ927 has no status"
	checkContracts(t, "(n int, input jsonb) RETURNS mutation_response", "mutations", `returns = "Post", args = { n = "Int!", input = "Order!" }`, []contractCase{
		bad(`DECLARE r mutation_response; BEGIN r.message := 'Saved'; RETURN r; END`, noStatus),
		bad(`DECLARE r mutation_response; BEGIN RETURN r; END`, noStatus),
		bad("IF n = 1 THEN RETURN NULL; END IF;\nRETURN mutation_success();", noStatus),
		good(`DECLARE r mutation_response; BEGIN IF n = 1 THEN r.status := 'ok'; END IF; RETURN r; END`),
		good(`DECLARE r mutation_response; BEGIN FOR i IN 1..n LOOP IF i = 2 THEN RETURN r; END IF; r.status := 'ok'; END LOOP; RAISE 'none'; END`),
		good(`DECLARE r mutation_response; BEGIN EXECUTE 'SELECT ' || n INTO r; RETURN r; END`),
		good(`PERFORM refuse(); RETURN NULL;`),
		good(`RETURN refuse();`),

		bad(`IF n = 1 THEN PERFORM mutation_failure('not_found'); END IF; RETURN mutation_success();`, "warning FQ928 write RETURN"),
		good(`PERFORM checked(n) FROM tb_user; PERFORM 1, 2; PERFORM FROM tb_user; RETURN mutation_success();`),

		bad(`RETURN mutation_failure('No such post');`, "warning FQ921 in place of its class"),
		bad(`RETURN mutation_failure('No post ' || n);`, "warning FQ921 in place of its class"),
		bad(`RETURN mutation_failure('validation_error', 'No');`, "warning FQ921 did you mean validation?"),
		good(`RETURN mutation_failure('payment_error', 'No');`),
		good(`RETURN mutation_failure('card declined', 'No');`),

		bad(`RETURN mutation_failure('invalid', 'No', field_error('input.lines.0.quantiy', 'min', 'No'));`, "warning FQ929 did you mean quantity?"),
		bad(`RETURN mutation_failure('invalid', 'No', field_error('sku', 'a', 'b'), CASE n WHEN 1 THEN field_error('zip_cdoe', 'a', 'b') END);`,
			"warning FQ929 did you mean zipCode?"),
		good(`RETURN mutation_failure('invalid', 'No', field_error('ship_to.zip_code', 'a', 'b'), field_error('lines[0].captcha', 'a', 'b'));`),
		bad(`RETURN mutation_success(updated_fields => ARRAY['views', 'titel']);`, "warning FQ929 did you mean title?"),
		good(`RETURN mutation_success(updated_fields => ARRAY['title', 'author_id', 'author', 'summary_by']);`),
	})
}
