package install_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// firstSteps returns a script that stops after some steps, as if it had been interrupted there.
func firstSteps(script string, count int) string {
	script = strings.Replace(script, ", ARRAY[\n", ", (ARRAY[\n", 1)
	return fmt.Sprintf("%s)[:%d]);", strings.TrimSuffix(script, ");\n"), count)
}

// expectRightAnswers starts a server, and checks that its cache and its cascades follow the columns which the changed views read.
func (b blog) expectRightAnswers(t *testing.T) {
	t.Helper()
	found, err := compiler.VerifyStartup(t.Context(), b.Pool, "schema.compiled.json", b.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	gw.Lacks(t, found, "error")
	g := b.With(t, runtime.Options{Delivery: runtime.Delivery{Disabled: true}})
	defer g.Handler.Close()
	expect := func() {
		t.Helper()
		want := b.Value(t, "SELECT concat('[', title, ',', byline, ']') FROM v_post WHERE id = 1")
		gw.Eventually(t, func() string { return g.Do(t, `{ post(id: 1) { title byline } }`).Get("data.post.[title,byline]").Raw }, want)
	}
	expect()
	b.Exec(t, "UPDATE tb_user SET nickname = nickname + 1 WHERE id = 2")
	expect()
	cascade := g.DoWithCascade(t, "mutation { score }").Get("extensions.cascade")
	if !cascade.Get("metadata.truncated").Bool() && cascade.Get("updated.0.id").Str != "1" {
		t.Errorf("the cascade lacks the post: %s", cascade)
	}
	expect()
}

func TestServersStartAndAnswerRightlyWhereverTheScriptIsInterrupted(t *testing.T) {
	b := newBlog(t, viewsSQL)
	b.Exec(t, b.script(t, fullTOML))
	b.Result = gw.Compile(t, b.Pool, gw.Project(t, fullTOML))
	b.Exec(t, changedViewsSQL)
	script, conn := b.script(t, fullTOML), b.connect(t)
	for count := range strings.Count(script, "\n['") + 1 {
		if count > 0 {
			if err := send(t.Context(), conn, firstSteps(script, count)); err != nil {
				t.Fatalf("%d steps: %v", count, err)
			}
		}
		b.expectRightAnswers(t)
		if t.Failed() {
			t.Fatalf("after %d steps", count)
		}
	}
	b.expectComplete(t)
}

func TestTheScriptWaitsForWritersOfTheEarlierTriggersAndBlocksNoOthers(t *testing.T) {
	b := newBlog(t, changedViewsSQL, viewsSQL)
	b.Exec(t, b.script(t, fullTOML))
	b.Result = gw.Compile(t, b.Pool, gw.Project(t, fullTOML))
	b.Exec(t, changedViewsSQL)

	// The earlier triggers take no notice of this write.
	open, script := b.connect(t), b.script(t, fullTOML)
	run(t, open, "BEGIN; UPDATE tb_user SET nickname = 7 WHERE id = 5")
	first, second, applied := b.connect(t), b.connect(t), make(chan error)
	awaitBarrier := func(pid uint32) {
		b.Await(t, fmt.Sprintf("EXISTS (SELECT FROM pg_stat_activity WHERE pid = %d AND wait_event = 'PgSleep')", pid))
	}
	go func() { applied <- send(t.Context(), first, script) }()
	awaitBarrier(first.PgConn().PID())
	b.Exec(t, "SET LOCAL lock_timeout = 1;"+fmt.Sprintf(forwards, 1))
	b.expectRightAnswers(t)

	// The next script finds the functions as it wants them, and must wait all the same.
	b.Exec(t, fmt.Sprintf("SELECT pg_terminate_backend(%d)", first.PgConn().PID()))
	gw.Contains(t, <-applied, "57P01")
	go func() { applied <- send(t.Context(), second, script) }()
	awaitBarrier(second.PgConn().PID())
	b.ExpectValue(t, "SELECT fraiseql_capture.manifest()::jsonb #> '{feed,traced}'", "[]")

	run(t, open, "COMMIT")
	if err := <-applied; err != nil {
		t.Fatal(err)
	}
	b.expectComplete(t)
}

func TestWritesGiveNoFalseEventsWhileTheirEntitiesAreBeingStored(t *testing.T) {
	b := newBlog(t, viewsSQL)
	const events = "SELECT coalesce(string_agg(concat(args ->> 'operation', ' ', args ->> 'key'), ', ' ORDER BY id), '') FROM fraiseql_events.river_job"
	conn := b.connect(t)
	// install stops before the entities are compared, runs some writes, and then finishes.
	install := func(fields, writes, want string) {
		t.Helper()
		script := b.script(t, `types.Post = { sql_source = "v_post", fields = { id = "ID!", `+fields+` } }
			events.changed = { type = "Post", select = "{ id }" }`)
		before, _, _ := strings.Cut(script, "-- Brings the stored states")
		if err := send(t.Context(), conn, firstSteps(script, strings.Count(before, "\n['"))); err != nil {
			t.Fatal(err)
		}
		b.Exec(t, writes)
		b.ExpectValue(t, events, want)
		b.ExpectValue(t, "SELECT string_agg(cause, '') ~ 'has not finished' FROM fraiseql_events.faults()", "true")
		b.psql(t, script)
		b.ExpectValue(t, events, want)
		b.ExpectValue(t, "SELECT count(*) FROM fraiseql_events.faults()", "0")
	}
	install(`title = "Int!"`, "UPDATE tb_post SET title = 1 WHERE id = 1", "")
	b.ExpectValue(t, "SELECT count(*) FROM fraiseql_events.entities", "250")

	// The state of post 1 lacks the new field, and is otherwise as it was.
	install(`title = "Int!", byline = "Int!"`, "UPDATE tb_post SET title = 2 WHERE id = 1; UPDATE tb_post SET title = 1 WHERE id IN (1, 2)", "UPDATED Post:2")
	b.ExpectValue(t, "SELECT count(*) FROM fraiseql_events.entities WHERE state ? 'byline'", "250")
}

func TestAScriptStopsOnceAnotherHasStarted(t *testing.T) {
	b := newBlog(t, viewsSQL)
	script := b.script(t, fullTOML)
	prepare, call, _ := strings.Cut(script, "\nCALL ")
	conn := b.connect(t)
	gw.Contains(t, send(t.Context(), conn, prepare+b.script(t, "cache.enabled = true"+plainTOML)+"CALL "+call), "another script")
}
