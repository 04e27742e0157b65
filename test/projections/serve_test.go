package projections_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const librarySQL = `
CREATE TABLE writer (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE book (id int PRIMARY KEY, writer int NOT NULL REFERENCES writer, title text NOT NULL);
CREATE INDEX ON book (writer);
INSERT INTO writer VALUES (1, 'Ann'), (2, 'Ben');
INSERT INTO book VALUES (1, 1, 'One'), (2, 2, 'Two');
CREATE VIEW v_book AS SELECT b.id, b.writer AS writer_id, b.title, w.name AS byline FROM book b JOIN writer w ON w.id = b.writer;

CREATE FUNCTION fn_retitle(p_id int, p_title text) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  response mutation_response;
BEGIN
  UPDATE book SET title = p_title WHERE id = p_id;
  response.status := 'updated';
  response.entity_id := p_id;
  RETURN response;
END $$;`

const libraryTOML = `
[types.Writer]
sql_source = "writer"
fields = { id = "ID!", name = "String!", books = { type = "[Book!]!", on = { id = "writerId" } } }
[mutations.retitle]
returns = "Book"
args = { id = "ID!", title = "String!" }
[types.Book]
sql_source = "v_book"
projection = true
fields = { id = "ID!", writerId = "ID!", title = "String!", byline = "String!", writer = { type = "Writer!", on = { writerId = "id" } } }
`

// starTitles makes every title in tv_book end in a star, now and after any write. So an answer shows which relation it is from.
const starTitles = `
CREATE FUNCTION star() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.title := rtrim(NEW.title, '*') || '*'; RETURN NEW; END $$;
CREATE TRIGGER star BEFORE INSERT OR UPDATE ON tv_book FOR EACH ROW EXECUTE FUNCTION star();
SET LOCAL fraiseql_capture.filling = on;
UPDATE tv_book SET title = title;`

// A library is a server with its own metrics. Callers give their role and the setting app.tenant in the headers Role and Tenant.
type library struct {
	*gw.Gateway
	metrics *prometheus.Registry
}

// serveLibrary starts another server for g's project. It has seen every change that was made to the catalog before.
func serveLibrary(t *testing.T, g *gw.Gateway, opts runtime.Options) library {
	t.Helper()
	opts.Metrics = prometheus.NewRegistry()
	opts.Caller = func(r *http.Request, c *runtime.Caller) error {
		c.Role = r.Header.Get("Role")
		if tenant := r.Header.Get("Tenant"); tenant != "" {
			c.Settings["app.tenant"] = tenant
		}
		return nil
	}
	l := library{g.With(t, opts), opts.Metrics}
	l.LogOnFailure(t)
	return l
}

// starredLibrary serves the library, with more settings and more SQL, after starTitles.
func starredLibrary(t *testing.T, settings string, sql ...string) library {
	t.Helper()
	g := gw.New(t, settings+libraryTOML, append([]string{librarySQL}, sql...)...)
	g.Handler.Close()
	g.Exec(t, starTitles)
	return serveLibrary(t, g, runtime.Options{})
}

// metric returns the value of a series, given its name and the value of its first label. It returns -1 if there is none.
func (l library) metric(t *testing.T, name, label string) int {
	t.Helper()
	families, err := l.metrics.Gather()
	if err != nil {
		t.Fatal(err)
	}
	for _, family := range families {
		for _, m := range family.Metric {
			if family.GetName() == name && (label == "" || m.Label[0].GetValue() == label) {
				return int(m.GetCounter().GetValue() + m.GetGauge().GetValue())
			}
		}
	}
	return -1
}

// awaitUse waits until the server has put tv_book into use (1) or out of use (0).
func (l library) awaitUse(t *testing.T, want int) {
	t.Helper()
	gw.Eventually(t, func() int {
		l.Do(t, `{ writers { id } }`) // requests drive the checks of the catalog
		return l.metric(t, "fraiseql_projection_in_use", "public.tv_book")
	}, want)
}

// expectReads checks every kind of read. star is "*" if they must come from the table, and "" if from the view.
func (l library) expectReads(t *testing.T, star string) {
	t.Helper()
	for query, data := range map[string]string{
		`{ book(id: 1) { title } }`:                                                                                   `{"book": {"title": "One*"}}`,
		`{ books(orderBy: {id: DESC}) { title } }`:                                                                    `{"books": [{"title": "Two*"}, {"title": "One*"}]}`,
		`{ books(where: {title: {_eq: "Two*"}}) { id } }`:                                                             `{"books": [{"id": "2"}]}`,
		`{ booksAggregate { aggregate { max { title } } } }`:                                                          `{"booksAggregate": {"aggregate": {"max": {"title": "Two*"}}}}`,
		`{ booksConnection(first: 1) { nodes { title } } }`:                                                           `{"booksConnection": {"nodes": [{"title": "One*"}]}}`,
		`{ writer(id: 2) { books { title } } }`:                                                                       `{"writer": {"books": [{"title": "Two*"}]}}`,
		`{ writers(where: {books: {title: {_eq: "One*"}}}) { name } }`:                                                `{"writers": [{"name": "Ann"}]}`,
		`mutation { retitle(id: 1, title: "One") { ` + bookTitle + ` } }`:                                             `{"retitle": {"book": {"title": "One*"}}}`,
		`mutation { retitle(id: 1, title: "One") { ... on RetitleSuccess { book { writer { books { title } } } } } }`: `{"retitle": {"book": {"writer": {"books": [{"title": "One*"}]}}}}`,
	} {
		gw.Data(t, l.Do(t, strings.ReplaceAll(query, "*", star)), strings.ReplaceAll(data, "*", star))
	}
	gw.Equal(t, gw.Fetch(t, "GET", l.URL+"/rest/v1/books/1", nil).Result, "title", `"One`+star+`"`)
}

const (
	bookTitle = `... on RetitleSuccess { book { title } }`
	withREST  = "rest.enabled = true\n"
)

func TestEveryReadUsesTheTableExactlyWhileItIsUsable(t *testing.T) {
	t.Parallel()
	l := starredLibrary(t, withREST)
	l.expectReads(t, "*")
	gw.Lacks(t, l.Log(), "WARN", "ERROR")

	l.Exec(t, `ALTER TABLE tv_book DISABLE TRIGGER fraiseql_capture_guard`)
	l.awaitUse(t, 0)
	l.expectReads(t, "")
	gw.Contains(t, l.Log(), "out of use", "public.tv_book", "the trigger that refuses writes", "fraiseql migrate up")

	l.Exec(t, `ALTER TABLE tv_book ENABLE TRIGGER fraiseql_capture_guard`)
	l.awaitUse(t, 1)
	l.expectReads(t, "*")
	gw.Contains(t, l.Log(), "these projections are in use")
	gw.Lacks(t, l.Log(), "cascade", "cache", "ERROR")
}

// Each change is followed at once by reads, which come before the server has checked the catalog again.
func TestReadsFallBackOnTheViewBeforeTheServerNoticesAChange(t *testing.T) {
	t.Parallel()
	for name, change := range map[string]string{
		"a dropped table":  `DROP TABLE tv_book`,
		"a dropped column": `ALTER TABLE tv_book DROP title`,
		"an emptied table": `SET LOCAL fraiseql_capture.filling = on; TRUNCATE tv_book; UPDATE fraiseql_capture.projections SET filled = false`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := starredLibrary(t, withREST)
			l.expectReads(t, "*")
			l.Exec(t, change)
			gw.Data(t, l.Do(t, `mutation { retitle(id: 2, title: "Two") { `+bookTitle+` } }`), `{"retitle": {"book": {"title": "Two"}}}`)
			l.expectReads(t, "")
			gw.Lacks(t, l.Log(), "ERROR")
		})
	}
}

func TestATableIsReadAgainAfterVacuumFull(t *testing.T) {
	t.Parallel()
	l := starredLibrary(t, "")
	l.ExpectData(t, `{ book(id: 1) { title } }`, `{"book": {"title": "One*"}}`)
	l.Exec(t, `VACUUM FULL tv_book`)
	gw.Eventually(t, func() string { return l.Do(t, `{ book(id: 1) { title } }`).Get("data.book.title").Str }, "One*")
}

func TestAProjectionThatIsNotInstalledIsReadFromItsView(t *testing.T) {
	t.Parallel()
	g := gw.New(t, withREST+libraryTOML, librarySQL)
	g.Exec(t, `DROP SCHEMA fraiseql_capture CASCADE; UPDATE tv_book SET title = 'Stale'`)
	l := serveLibrary(t, g, runtime.Options{})
	l.expectReads(t, "")
	gw.Contains(t, l.Log(), "it is not installed")
	gw.Lacks(t, l.Log(), "cascade", "cache", "ERROR")
}

func TestNodesAndComputedFieldsReadATableWithOtherColumns(t *testing.T) {
	t.Parallel()
	l := starredLibrary(t, "expose = { schemas = ['public'], include = ['label'] }\n", `
		CREATE TABLE tv_book (byline text, title text, size int GENERATED ALWAYS AS (length(title)) STORED, writer_id int, id int PRIMARY KEY);
		CREATE FUNCTION label(b v_book) RETURNS text LANGUAGE sql STABLE RETURN concat(b.id, ' ', b.title, ' by ', b.byline)`)
	id := l.Do(t, `{ book(id: 1) { nodeId } }`).Get("data.book.nodeId").Raw
	l.ExpectData(t,
		`{ books { label } }`, `{"books": [{"label": "1 One* by Ann"}, {"label": "2 Two* by Ben"}]}`,
		`{ node(nodeId: `+id+`) { ... on Book { title label } } }`, `{"node": {"title": "One*", "label": "1 One* by Ann"}}`,
		`mutation { retitle(id: 2, title: "New") { ... on RetitleSuccess { book { label } } } }`, `{"retitle": {"book": {"label": "2 New* by Ben"}}}`)
}

func TestTheProgramsTransactionDoesNotReadATableFilledAfterItsSnapshot(t *testing.T) {
	t.Parallel()
	g := gw.New(t, libraryTOML, librarySQL)
	g.Exec(t, unfill)
	tx, err := g.Pool.BeginTx(t.Context(), pgx.TxOptions{IsoLevel: pgx.RepeatableRead})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = tx.Rollback(t.Context()) }()
	if _, err := tx.Exec(t.Context(), `SELECT`); err != nil {
		t.Fatal(err)
	}
	g.Exec(t, refill)
	l := serveLibrary(t, g, runtime.Options{})
	l.awaitUse(t, 1)
	gw.Data(t, l.Execute(t, runtime.Request{Query: `{ books { title } }`, Tx: tx}), `{"books": [{"title": "One"}, {"title": "Two"}]}`)
}

const (
	unfill = `SET LOCAL fraiseql_capture.filling = on; DELETE FROM tv_book; UPDATE fraiseql_capture.projections SET filled = false, filled_to = NULL`
	refill = `DO $$ BEGIN WHILE NOT fraiseql_capture.fill_projection('public.tv_book', 100) LOOP END LOOP; END $$`
)

func TestAReplicaIsNotReadUntilItHasReplayedTheFill(t *testing.T) {
	t.Parallel()
	primary, standby := pgtest.Replicated(t, sql.MutationResponse(), librarySQL, `CREATE FUNCTION fn_replica() RETURNS boolean LANGUAGE sql STABLE RETURN pg_is_in_recovery()`)
	g, replica := &gw.Gateway{Pool: pgtest.Open(t, primary.URL())}, &gw.Gateway{Pool: pgtest.Open(t, standby.URL())}
	file := gw.Project(t, "queries.replica.returns = 'Boolean'\n"+libraryTOML)
	gw.Capture(t, g.Pool, file)
	g.Result = gw.Compile(t, g.Pool, file)
	g.Exec(t, unfill)
	replica.Await(t, `SELECT pg_last_wal_replay_lsn() >= '`+g.Value(t, `pg_current_wal_lsn()`)+`' AND to_regclass('tv_book') IS NOT NULL`)
	replica.Await(t, `SELECT NOT filled FROM fraiseql_capture.projections`)
	replica.Exec(t, `SELECT pg_wal_replay_pause()`)
	replica.Await(t, `SELECT pg_get_wal_replay_pause_state() = 'paused'`)

	const query = `{ replica book(id: 1) { title } }`
	l := serveLibrary(t, g, runtime.Options{Replicas: []*pgxpool.Pool{replica.Pool}})
	l.ExpectData(t, query, `{"replica": true, "book": {"title": "One"}}`)
	g.Exec(t, starTitles+refill)
	l.awaitUse(t, 1)
	l.ExpectData(t, query, `{"replica": false, "book": {"title": "One*"}}`)

	replica.Exec(t, `SELECT pg_wal_replay_resume()`)
	gw.Eventually(t, func() string {
		g.Exec(t, `UPDATE writer SET name = name`) // a commit sends the replica all the WAL before it
		return l.Do(t, query).Get("data.[replica,book.title]").Raw
	}, `[true,"One*"]`)
}

func TestWhatReadsAProjectionsTableIsRefusedWhileThatIsOutOfUse(t *testing.T) {
	t.Parallel()
	g, toml := gw.New(t, libraryTOML, librarySQL), libraryTOML
	for _, step := range []struct{ view, declaration string }{
		{`v_label AS SELECT id, title || ' by ' || byline AS text FROM tv_book`, "[types.Label]\nsql_source = 'v_label'\nprojection = true"},
		{`v_poster AS SELECT id, upper(text) AS text FROM tv_label`, "[types.Poster]\nsql_source = 'v_poster'"},
	} {
		g.Handler.Close()
		g.Exec(t, "CREATE VIEW "+step.view)
		toml += step.declaration + "\nfields = { id = 'ID!', text = 'String' }\n"
		file := gw.Project(t, toml)
		gw.Capture(t, g.Pool, file)
		g = gw.Serve(t, gw.Compile(t, g.Pool, file), g.Pool)
	}
	l := serveLibrary(t, g, runtime.Options{})
	const query = `{ book(id: 1) { byline } label(id: 1) { text } poster(id: 1) { text } }`
	gw.Data(t, l.Do(t, query), `{"book": {"byline": "Ann"}, "label": {"text": "One by Ann"}, "poster": {"text": "ONE BY ANN"}}`)

	l.Exec(t, `ALTER TABLE writer DISABLE TRIGGER fraiseql_capture_update; UPDATE writer SET name = 'Amy' WHERE id = 1`)
	l.awaitUse(t, 0)
	res := l.Do(t, query)
	gw.Equal(t, res, "data", `{"book": {"byline": "Amy"}, "label": null, "poster": null}`)
	gw.Contains(t, res.Get("errors.1.message").Str, "may be out of date")
	gw.Contains(t, l.Log(), "it reads the projection public.tv_book", "it reads the projection public.tv_label")
}
