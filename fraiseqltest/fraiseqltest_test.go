package fraiseqltest_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	goruntime "runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/fraiseqltest"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const addNote = `mutation ($body: String!) { addNote(body: $body) { ... on MutationError { code } } }`

type (
	note  struct{ Author, Body string }
	added struct{ Body string }
)

func serve(t testing.TB, opts runtime.Options) *fraiseqltest.Server {
	t.Helper()
	return fraiseqltest.New(t, &fraiseqltest.Options{Project: "testdata/notes/fraiseql.toml", Runtime: opts})
}

func writer(s *fraiseqltest.Server, name string) fraiseqltest.Client {
	return s.As("notes_writer", map[string]any{"sub": name})
}

func expect[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func notes(t testing.TB, c fraiseqltest.Client) []note {
	var data struct{ Notes []note }
	c.Do(t, `{ notes(orderBy: {id: ASC}) { author body } }`, nil, &data)
	return data.Notes
}

func TestParallelTestsHaveTheirOwnDatabases(t *testing.T) {
	for i := range 4 {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			s := serve(t, runtime.Options{})
			welcome, own := note{"everyone", "Welcome"}, note{"ada", t.Name()}
			res := writer(s, "ada").Do(t, addNote, map[string]any{"body": own.Body}, nil)
			expect(t, fraiseqltest.Updated[note](t, res, "Note"), []note{own})
			expect(t, notes(t, writer(s, "ada")), []note{welcome, own})
			expect(t, notes(t, writer(s, "bob")), []note{welcome})
			expect(t, notes(t, s.Client), []note{welcome})
		})
	}
}

func TestADatabaseHasTheSettingsOfItsMigrations(t *testing.T) {
	t.Parallel()
	db := &gw.Gateway{Pool: serve(t, runtime.Options{}).Pool}
	db.ExpectValue(t, "current_setting('search_path')", `public, "My, schema"`)
}

func TestATokenIsAcceptedOverHTTPWithoutTheProjectsKeys(t *testing.T) {
	t.Parallel()
	s := serve(t, runtime.Options{})
	send := func(claims map[string]any) gw.Reply {
		return (&gw.Gateway{URL: s.URL}).Send(t, gw.Body(addNote, `{"body": "Hi"}`), "Authorization", "Bearer "+s.Token(t, claims))
	}
	expect(t, send(map[string]any{"role": "notes_writer", "sub": "ada", "exp": 1}).Status, 401)
	expect(t, send(map[string]any{"role": "notes_writer", "sub": "ada"}).Status, 200)
	expect(t, notes(t, writer(s, "ada"))[1:], []note{{"ada", "Hi"}})
}

type greeter struct{}

func (greeter) Greeting(ctx context.Context) string { return "Hello, " + runtime.CallerOf(ctx).Role }

func TestHooksAndResolversAreServed(t *testing.T) {
	t.Parallel()
	s := serve(t, runtime.Options{
		Resolvers: runtime.Resolvers{SDL: "type Query { greeting: String! }", Root: &greeter{}},
		BeforeMutation: func(context.Context, *runtime.Mutation) error {
			return &runtime.Error{Code: "FORBIDDEN", Message: "No"}
		},
	})
	var data struct {
		Greeting string
		AddNote  struct{ Code string }
	}
	s.Do(t, `{ greeting }`, nil, &data)
	expect(t, data.Greeting, "Hello, notes_reader")
	res := writer(s, "ada").Do(t, addNote, map[string]any{"body": "Hi"}, &data)
	expect(t, data.AddNote.Code, "FORBIDDEN")
	expect(t, len(res.Cascade.Updated), 0)
	expect(t, s.As("postgres", nil).Try(t, `{ greeting }`, nil, nil).Errors[0].Code, "FORBIDDEN")
}

func TestEventsAreReturnedInOrderWithoutBeingDelivered(t *testing.T) {
	t.Parallel()
	s := serve(t, runtime.Options{})
	expect(t, len(s.Events(t)), 0)
	bodies := []string{"One", "Two"}
	for _, body := range bodies {
		writer(s, "ada").Do(t, addNote, map[string]any{"body": body}, nil)
	}
	for _, body := range bodies {
		event := fraiseqltest.NextEvent[note](t, s, "noteChanged")
		expect(t, []any{event.Operation, event.Data, event.State}, []any{"CREATED", note{"ada", body}, "waiting"})
	}
	expect(t, fraiseqltest.NextEvent[added](t, s, "noteAdded").Data.Body, "One")
}

func TestNextEventWaitsForAGoHandler(t *testing.T) {
	t.Parallel()
	handled := make(chan string, 1)
	handler := runtime.OnEvent("noteAdded", func(_ context.Context, _ *runtime.Event, n struct{ Body string }) error {
		if n.Body == "Bad" {
			return errors.New("that note is bad")
		}
		handled <- n.Body
		return nil
	})
	s := serve(t, runtime.Options{Delivery: runtime.Delivery{Handlers: []runtime.EventHandler{handler}}})
	writer(s, "ada").Do(t, addNote, map[string]any{"body": "Good"}, nil)
	fraiseqltest.NextEvent[added](t, s, "noteAdded")
	expect(t, len(handled), 1)
	expect(t, fraiseqltest.NextEvent[note](t, s, "noteChanged").Attempts, 0)

	writer(s, "ada").Do(t, addNote, map[string]any{"body": "Bad"}, nil)
	expectFailure(t, "the handler of noteAdded failed: that note is bad", func(t testing.TB) { fraiseqltest.NextEvent[added](t, s, "noteAdded") })
}

func TestAReadSeesAWriteThroughThePoolAtOnce(t *testing.T) {
	t.Parallel()
	s := serve(t, runtime.Options{})
	db := &gw.Gateway{Pool: s.Pool}
	for i := range 50 {
		body := fmt.Sprint(i)
		db.Exec(t, "UPDATE note SET body = '"+body+"'")
		expect(t, notes(t, s.Client), []note{{"everyone", body}})
	}
}

func TestCloseWaitsForACheckOfTheCatalog(t *testing.T) {
	t.Parallel()
	// With the cache, a check starts as soon as the handler does.
	s := fraiseqltest.New(t, &fraiseqltest.Options{Project: "testdata/notes/fraiseql.toml", Cache: true})
	s.Handler.Close()
	expect(t, s.Pool.Stat().AcquiredConns(), 0)
}

// A failing is a test whose last log line or fatal error is kept, and not reported.
type failing struct {
	testing.TB
	message string
}

func (f *failing) Fatalf(format string, args ...any) {
	f.message = fmt.Sprintf(format, args...)
	goruntime.Goexit()
}

func (f *failing) Logf(format string, args ...any) { f.message = fmt.Sprintf(format, args...) }

func expectFailure(t *testing.T, want string, test func(testing.TB)) {
	t.Helper()
	f, done := &failing{TB: t}, make(chan struct{})
	go func() {
		defer close(done)
		test(f)
	}()
	<-done
	if !strings.Contains(f.message, want) {
		t.Errorf("got the failure %q, want one with %q", f.message, want)
	}
}

func TestMistakesFailTheTestAndNameTheirCause(t *testing.T) {
	s := serve(t, runtime.Options{})
	expectFailure(t, "nothing", func(t testing.TB) { s.Do(t, `{ nothing }`, nil, nil) })
	expectFailure(t, `in: {"notes"`, func(t testing.TB) { s.Do(t, `{ notes { id } }`, nil, &struct{ Notes int }{}) })
	expectFailure(t, `no type "Notes"; did you mean Note?`, func(t testing.TB) { fraiseqltest.Updated[note](t, s.Do(t, `{ __typename }`, nil, nil), "Notes") })
	expectFailure(t, "note.Author is not in the event's selection", func(t testing.TB) { fraiseqltest.NextEvent[note](t, s, "noteAdded") })
	logged := &failing{TB: t}
	serve(logged, runtime.Options{}).As("notes_writr", nil)
	gw.Contains(t, logged.message, "its roles are notes_writer, notes_reader")
	expectFailure(t, `declares no event "noteLost"`, func(t testing.TB) { fraiseqltest.NextEvent[note](t, s, "noteLost") })

	defer func(timeout time.Duration) { *fraiseqltest.EventTimeout = timeout }(*fraiseqltest.EventTimeout)
	*fraiseqltest.EventTimeout = time.Millisecond
	expectFailure(t, "noteAdded was not recorded within 1ms", func(t testing.TB) { fraiseqltest.NextEvent[added](t, s, "noteAdded") })

	for toml, want := range map[string]string{
		`dev.sqll = ["a.sql"]`: "unknown key dev.sqll",
		`dev.sql = ["a.sql"]`:  "a.sql:1",
		`types.A = { sql_source = "v_missing", fields.id = "ID!" }`: "v_missing",
	} {
		// The project is found from a folder below its own.
		dir := filepath.Dir(gw.Project(t, toml))
		if err := errors.Join(os.WriteFile(filepath.Join(dir, "a.sql"), []byte("SELECT 1/0"), 0o600), os.Mkdir(filepath.Join(dir, "pkg"), 0o700)); err != nil {
			t.Fatal(err)
		}
		t.Chdir(filepath.Join(dir, "pkg"))
		expectFailure(t, want, func(t testing.TB) { fraiseqltest.New(t, nil) })
	}
	t.Chdir("/")
	expectFailure(t, "there is no fraiseql.toml", func(t testing.TB) { fraiseqltest.New(t, nil) })
}

// BenchmarkNew measures a whole test after the first: its database, its handler, one query and its cleanup. new-ms/op is the part
// that New takes.
func BenchmarkNew(b *testing.B) {
	for name, project := range map[string]string{"blog": "../fraiseql.toml", "notes": "testdata/notes/fraiseql.toml"} {
		b.Run(name, func(b *testing.B) {
			var inNew time.Duration
			test := func() {
				scope := &scoped{TB: b}
				start := time.Now()
				s := fraiseqltest.New(scope, &fraiseqltest.Options{Project: project})
				inNew += time.Since(start)
				s.Do(b, `{ __typename }`, nil, nil)
				for _, cleanup := range slices.Backward(scope.cleanups) {
					cleanup()
				}
			}
			test()
			inNew = 0
			for b.Loop() {
				test()
			}
			b.ReportMetric(inNew.Seconds()*1000/float64(b.N), "new-ms/op")
		})
	}
}

// A scoped collects the cleanup functions of one iteration.
type scoped struct {
	testing.TB
	cleanups []func()
}

func (s *scoped) Cleanup(f func()) { s.cleanups = append(s.cleanups, f) }
