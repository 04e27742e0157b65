package runtime_test

import (
	"bufio"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestWhileAClientDoesNotReadOnlyWhatIsLargeIsRefused(t *testing.T) {
	t.Parallel()
	g := gw.NewFrom(t, []string{notesSQL}, notesTOML+`
		text = { returns = "String", args.size = "Int!" }
		[types.Blob]
		sql_source = "v_blob"
		fields = { id = "ID!", text = "String" }
		[rest]
		enabled = true`,
		`CREATE VIEW v_blob AS SELECT id, repeat('x', 20000) AS text FROM generate_series(1, 1000) id;
		CREATE FUNCTION fn_text(p_size int) RETURNS text LANGUAGE sql AS $$
			INSERT INTO tb_note (full_title) VALUES ('text') RETURNING repeat('x', p_size) $$`,
	).With(t, runtime.Options{MaxInFlightBytes: 4 << 20, Metrics: prometheus.NewRegistry()})

	// Its response is larger than the limit, but it is alone.
	stalled := sendRaw(t, g, "/graphql", gw.Body(`{blobs(limit: 1000) {text}}`))
	if line, _ := bufio.NewReader(stalled).ReadString('\n'); !strings.Contains(line, "200") {
		t.Fatal(line)
	}

	const large = `{blobs(limit: 10) {text}}`
	for _, body := range []string{
		gw.Body(large),
		gw.Body(`{__typename}`, `{"unused": "`+strings.Repeat("x", 200_000)+`"}`),
		gw.Body(`mutation {text(size: 200000)}`),
		gw.Body(`mutation {` + call("do", "SELECT * FROM mutation_success(message => repeat('x', 200000))") + outcome + `}`),
	} {
		expectRetryLater(t, g.Send(t, body), "OVERLOADED")
	}
	gw.Error(t, g.Execute(t, runtime.Request{Query: large}), "OVERLOADED", "memory")
	if reply := gw.Fetch(t, http.MethodGet, g.URL+"/rest/v1/blobs?limit=10", nil); reply.Status != http.StatusServiceUnavailable {
		t.Errorf("REST answered %d %.200s", reply.Status, reply.Raw)
	}
	expectNotes(t, g, "0")
	gw.Data(t, g.Do(t, `mutation {text(size: 3)}`), `{"text": "xxx"}`)
	expectNotes(t, g, "1")

	t.Run("a commit is reported although a later field is refused", func(t *testing.T) {
		reply := g.Send(t, gw.Body(`mutation {a: text(size: 1) b: text(size: 200000)}`))
		gw.Equal(t, reply.Result, "[data,errors.0.path,errors.0.extensions.code]", `[{"a": "x", "b": null}, ["b"], "INTERNAL_ERROR"]`)
		expectNotes(t, g, "1")
	})

	t.Run("a commit is reported although its payload does not fit", func(t *testing.T) {
		var aliases strings.Builder
		for i := range 200 {
			fmt.Fprintf(&aliases, "m%d: message ", i)
		}
		reply := g.Send(t, gw.Body(`mutation {`+call("do", "SELECT * FROM mutation_success(message => repeat('x', 1000))")+
			`{... on DoSuccess {changed `+aliases.String()+`}}}`))
		gw.Equal(t, reply.Result, "[data.do.changed,errors.0.extensions.code]", `[true, "LIMIT_EXCEEDED"]`)
		expectNotes(t, g, "1")
	})

	t.Run("a failure that must be recorded is", func(t *testing.T) {
		g.Do(t, `mutation {`+call("audited", "SELECT * FROM mutation_failure('conflict', repeat('x', 200000))")+outcome+`}`)
		expectNotes(t, g, "1")
	})

	stalled.Close()
	gw.Eventually(t, func() bool { return strings.Contains(metricsOf(t, g), `fraiseql_memory_bytes{use="requests"} 0`+"\n") }, true)
	gw.Equal(t, g.Do(t, large), "data.blobs.#", "10")
	gw.Contains(t, metricsOf(t, g), `fraiseql_refused_total{reason="memory"} 6`)
}
