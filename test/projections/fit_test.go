package projections_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestCascadesTheCacheAndSubscriptionsShareOneSetOfTriggers(t *testing.T) {
	t.Parallel()
	l := starredLibrary(t, `
		cascade.enabled = "auto"
		cache.enabled = true
		subscriptions.enabled = true
		mutations.rename = { returns = "Writer", args = { id = "ID!", name = "String!" } }
		`, `
		CREATE FUNCTION fn_rename(p_id int, p_name text) RETURNS mutation_response LANGUAGE plpgsql AS $$
		DECLARE
		  response mutation_response;
		BEGIN
		  UPDATE writer SET name = p_name WHERE id = p_id;
		  response.status := 'updated';
		  response.entity_id := p_id;
		  RETURN response;
		END $$`)
	l.ExpectValue(t, `
		SELECT string_agg(DISTINCT concat(tgrelid::regclass, ' ', count), ', ')
		FROM (SELECT tgrelid, tgtype, count(*) FROM pg_trigger WHERE NOT tgisinternal AND tgrelid IN ('book'::regclass, 'writer'::regclass) GROUP BY 1, 2) events`,
		"book 1, writer 1")
	gw.Eventually(t, func() int { return l.metric(t, "fraiseql_feed_up", "") }, 1)

	const query = `{ book(id: 1) { title byline } }`
	gw.Eventually(t, func() bool {
		l.ExpectData(t, query, `{"book": {"title": "One*", "byline": "Ann"}}`)
		return l.metric(t, "fraiseql_cache_lookups_total", "hit") > 0
	}, true)
	results := l.Connect(t).Subscribe("1", "subscription "+query)
	results.Next(`{"book": {"title": "One*", "byline": "Ann"}}`)
	cascades := l.Connect(t).Subscribe("1", `subscription { cascade }`)
	cascades.Read() // the first cascade says that anything may have changed

	const books = `.updated.#(__typename=="Book")#.entity.[id,title,byline]`
	response := l.DoWithCascade(t, `mutation { rename(id: 1, name: "Ada") { __typename } }`)
	gw.Equal(t, response, "extensions.cascade"+books, `[["1", "One", "Ada"]]`) // change capture reads the view
	gw.Equal(t, response, "extensions.cascade.metadata.truncated", `false`)
	gw.Equal(t, cascades.Read(), "payload.data.cascade"+books, `[["1", "One*", "Ada"]]`)
	results.Until(`{"book": {"title": "One*", "byline": "Ada"}}`)

	l.Exec(t, `UPDATE writer SET name = 'Amy' WHERE id = 1`)
	results.Until(`{"book": {"title": "One*", "byline": "Amy"}}`)
	l.ExpectData(t, query, `{"book": {"title": "One*", "byline": "Amy"}}`)
	gw.Lacks(t, l.Log(), "WARN", "ERROR")
}

func TestAFunctionReadsItsOwnWritesThroughTheTable(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `mutations.publish = { returns = "String", args = { title = "String!" } }`+libraryTOML, librarySQL, `
		CREATE FUNCTION fn_publish(p_title text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN
		  INSERT INTO book VALUES (3, 1, p_title);
		  UPDATE writer SET name = 'Ada' WHERE id = 1;
		  DELETE FROM book WHERE id = 2;
		  RETURN (SELECT string_agg(title || ' by ' || byline, ', ' ORDER BY id) FROM tv_book);
		END $$`)
	g.ExpectData(t, `mutation { publish(title: "Three") }`, `{"publish": "One by Ada, Three by Ada"}`)
}

func TestEachCallerGetsOverHTTPWhatTheViewGives(t *testing.T) {
	t.Parallel()
	pgtest.Since(t, 15)
	prefix := pgtest.RoleName()
	named := strings.NewReplacer("@", prefix).Replace
	project := named(`
		auth = { roles = ["@member", "@admin"] }
		types.Writer = { sql_source = "person", fields = { id = "ID!" } }
		[types.Item]
		sql_source = "v_item"
		fields = { id = "ID!", name = "String", tasks = "JSON" }
		`)
	g := gw.New(t, project+"projection = true", named(tenantTables+asInvoker+withTasks+grantedView))
	g.Handler.Close()
	fromTable := serveLibrary(t, g, runtime.Options{})
	fromView := serveLibrary(t, &gw.Gateway{Pool: g.Pool, Result: gw.Compile(t, g.Pool, gw.Project(t, project))}, runtime.Options{})

	var before string
	expectSame := func(after string) {
		t.Helper()
		var answers [2]string
		for i, l := range []library{fromTable, fromView} {
			for _, role := range []string{"member", "admin"} {
				for _, tenant := range []string{"1", "2", ""} {
					body := gw.Body(`{ items(orderBy: {id: ASC}) { id name tasks } item(id: 2) { name } itemsAggregate { aggregate { count } } }`)
					reply := l.Send(t, body, "Role", prefix+role, "Tenant", tenant)
					answers[i] += fmt.Sprintln(role, tenant, reply.Get("[data,errors.#.extensions.code]"))
				}
			}
		}
		if answers[0] != answers[1] || answers[0] == before {
			t.Fatalf("after %s, callers get\n%s\nand from the view\n%s\nand before\n%s", after, answers[0], answers[1], before)
		}
		before = answers[0]
	}
	awaitUse := func(want int) {
		t.Helper()
		gw.Eventually(t, func() int {
			fromTable.Send(t, gw.Body(`{ writers { id } }`), "Role", prefix+"member")
			return fromTable.metric(t, "fraiseql_projection_in_use", "public.tv_item")
		}, want)
	}
	awaitUse(1)
	expectSame("the first fill")
	for _, change := range []string{
		`REVOKE SELECT ON task FROM @admin`,
		`ALTER POLICY own ON project USING (tenant = 3 - tenant()); ALTER POLICY own ON person USING (tenant = 3 - tenant());
		 ALTER POLICY own ON task USING (org = 3 - tenant())`,
		`CREATE OR REPLACE FUNCTION tenant() RETURNS int LANGUAGE sql STABLE RETURN 1`,
	} {
		g.Exec(t, named(change))
		awaitUse(0)
		expectSame(change)
		gw.Contains(t, g.Verify(t), "FQ708")
		gw.Capture(t, g.Pool, gw.Project(t, project+"projection = true"))
		awaitUse(1)
		before = ""
		expectSame(change + " and the script")
	}

	// No policy of the table could give what the view now gives, so the server goes on reading the view.
	g.Exec(t, `ALTER POLICY own ON task USING (title <> 'Own')`)
	awaitUse(0)
	expectSame("a policy that cannot be derived")
	_, diagnostics, err := compiler.CaptureSQL(t.Context(), g.Pool, gw.Project(t, project+"projection = true"))
	gw.Contains(t, fmt.Sprint(diagnostics, err), "FQ707")
}

func TestAStatedPolicyMustNotCallAFunctionThatIsWronglyImmutable(t *testing.T) {
	t.Parallel()
	g := gw.New(t, libraryTOML+`projection_policy = "writer_id = reader()"`, librarySQL,
		`CREATE FUNCTION reader() RETURNS int LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN current_setting('app.tenant', true); END $$`)
	g.Exec(t, `ALTER FUNCTION reader IMMUTABLE`)
	_, err := runtime.New(g.Artifact, g.Pool, runtime.Options{Logger: slog.New(slog.DiscardHandler)})
	gw.Contains(t, err, "tv_book", "reader", "IMMUTABLE")
}

func TestAnswersStayRightWhileTheViewIsReplacedAndTheTableIsRebuilt(t *testing.T) {
	t.Parallel()
	l := serveLibrary(t, gw.New(t, libraryTOML, librarySQL), runtime.Options{})
	renames := 0
	expectRight := func() {
		t.Helper()
		renames++
		l.Exec(t, fmt.Sprintf(`UPDATE writer SET name = 'Ann %d' WHERE id = 1`, renames))
		l.ExpectData(t, `{ books(orderBy: {id: ASC}) { title byline } }`,
			fmt.Sprintf(`{"books": [{"title": "One", "byline": "Ann %d"}, {"title": "Two", "byline": "Ben"}]}`, renames))
	}
	awaitUse := func(want int) {
		t.Helper()
		gw.Eventually(t, func() int {
			expectRight()
			return l.metric(t, "fraiseql_projection_in_use", "public.tv_book")
		}, want)
	}
	expectRight()

	// A column gets another type, so the script empties the table.
	l.Exec(t, `DROP VIEW v_book; CREATE VIEW v_book AS SELECT b.id, b.writer AS writer_id, b.title::varchar, w.name AS byline FROM book b JOIN writer w ON w.id = b.writer`)
	script, _, err := compiler.CaptureSQL(t.Context(), l.Pool, gw.Project(t, libraryTOML))
	if err != nil {
		t.Fatal(err)
	}
	l.Exec(t, "SET LOCAL fraiseql.defer_fill = on;"+script)
	l.ExpectValue(t, `SELECT count(title) FROM tv_book`, "0")
	awaitUse(0)
	for l.Value(t, `fraiseql_capture.fill_projection('public.tv_book', 1)`) != "true" {
		expectRight()
	}
	awaitUse(1)
	expectRight()
	gw.Lacks(t, l.Log(), "ERROR")
}

func TestAProjectionOfEmptyTablesHasNoWarning(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `types.Post = { sql_source = "v_post", projection = true, fields = { id = "ID!", title = "String!", wordCount = "Int" } }`, `
		CREATE TABLE post (id int PRIMARY KEY, title text NOT NULL, words int);
		CREATE VIEW v_post AS SELECT id, jsonb_build_object('id', id, 'title', title, 'word_count', words) AS data FROM post`)
	for _, d := range append(g.Diagnostics, g.Verify(t)...) {
		if d.Severity != compiler.Note {
			t.Errorf("validate --strict would fail: %v", d)
		}
	}
}
