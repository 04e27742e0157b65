//go:build unix

package cli_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"syscall"
	"testing"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestEventsAreDeliveredApartFromTheAPIAndThroughAReload(t *testing.T) {
	t.Parallel()
	posts := make(chan string, 1)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		posts <- gjson.GetBytes(body, "[operation,data]").Raw
	}))
	defer receiver.Close()

	const project = `
types.Note = { sql_source = "note", fields = { id = "ID!" } }
events.hooked = { type = "Note", select = "{ id }", webhook = "${HOOK_URL}", secret = "${HOOK_SECRET}" }
events.handled = { type = "Note", select = "{ id }" }
`
	dir := t.TempDir()
	writeFile(t, dir, "fraiseql.toml", project)
	db := &gw.Gateway{Pool: pgtest.Pool(t, "CREATE TABLE note (id int PRIMARY KEY)")}
	gw.Capture(t, db.Pool, dir+"/fraiseql.toml")
	env := []string{"DATABASE_URL=" + db.Pool.Config().ConnString(), "HOOK_URL=" + receiver.URL, "HOOK_SECRET=" + strings.Repeat("s", 32)}

	refused := launch(t, dir, env)
	refused.await(t, `the event handled has neither a webhook nor a Go handler; give it one, or leave it to another process with "--deliver webhooks"`)
	if code := exitCode(refused.cmd.Wait()); code != 1 {
		t.Errorf("the exit code is %d", code)
	}

	// A server that does not deliver needs no URL or secret.
	api := launch(t, dir, env[:1], "--deliver", "false").serving(t)
	db.Exec(t, "INSERT INTO note VALUES (1)")
	api.ExpectData(t, "{ notes { id } }", `{"notes": [{"id": "1"}]}`)

	writeFile(t, dir, "fraiseql.toml", project+`delivery.enabled = "webhooks"`)
	worker := launch(t, dir, env, "--deliver-only", "--watch")
	worker.Gateway = &gw.Gateway{URL: worker.await(t, `Serving \S+ at (http://\S+)\n`)[1]}
	gw.Contains(t, <-posts, `["CREATED",{"id":"1"}]`)
	worker.expect(t, "/graphql?query={notes{id}}", http.StatusNotFound, "")
	worker.expect(t, "/metrics", http.StatusOK, "fraiseql_pool_max_connections")

	writeFile(t, dir, "fraiseql.toml", project+`delivery = { enabled = "webhooks", workers = 1 }`)
	worker.await(t, "reloaded")
	db.Exec(t, "DELETE FROM note")
	gw.Contains(t, <-posts, `["DELETED",{"id":"1"}]`)
	if code := worker.stop(t, syscall.SIGTERM); code != 0 {
		t.Errorf("the exit code is %d", code)
	}
	db.ExpectValue(t, "SELECT string_agg(DISTINCT concat_ws(' ', args ->> 'type', state, attempt), ', ') FROM fraiseql_events.river_job",
		"handled available 0, hooked completed 1")
}
