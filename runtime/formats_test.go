package runtime_test

import (
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// stored serves the artifact of a folder in testdata, on a database of its scripts.
func stored(t *testing.T, folder string, scripts ...string) *gw.Gateway {
	t.Helper()
	t.Parallel()
	read := func(name string) string {
		text, err := os.ReadFile("testdata/" + folder + "/" + name)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	all := []string{sql.MutationResponse()}
	for _, name := range scripts {
		all = append(all, read(name))
	}
	artifact, pool := []byte(read("schema.compiled.json")), pgtest.Pool(t, all...)
	diagnostics, err := compiler.Verify(t.Context(), pool, "", artifact)
	// The first release left the feed open to PUBLIC, which only applying the script again can mend.
	diagnostics = slices.DeleteFunc(diagnostics, func(d compiler.Diagnostic) bool {
		return d.Severity == compiler.Warning && strings.HasPrefix(d.Message, "any role may call the change feed")
	})
	if err != nil || len(diagnostics) > 0 {
		t.Errorf("%v, %v", diagnostics, err)
	}
	return gw.Serve(t, &compiler.Result{Artifact: artifact}, pool)
}

// recapture applies today's capture over a stored one.
func recapture(t *testing.T, g *gw.Gateway, folder string) {
	t.Helper()
	gw.Capture(t, g.Pool, "testdata/"+folder+"/schema.compiled.json")
}

func TestACaptureOfFormat1IsUsed(t *testing.T) {
	g := stored(t, "capture1", "db.sql", "capture.sql")
	expectCascade(t, g, `DELETE FROM tb_book WHERE id = 1`, `-Book:1 ~Shelf:a !books !shelves[bookCount]`)
	recapture(t, g, "capture1")
	expectCascade(t, g, `DELETE FROM tb_book`, `-Book:2 ~Shelf:a !books !shelves[bookCount]`)
}

func TestAFeedOfFormat1IsFollowed(t *testing.T) {
	// The second has a function for each event, an unlogged outbox, and triggers that serve the feed alone.
	for _, script := range []string{"capture.sql", "capture_alone.sql"} {
		t.Run(script, func(t *testing.T) { follow(t, stored(t, "feed1", "db.sql", script)) })
	}
}

func follow(t *testing.T, g *gw.Gateway) {
	socket := g.Connect(t).Subscribe("1", `subscription { shelf(id: "a") { bookCount } }`)
	socket.Next(`{"shelf": {"bookCount": 2}}`)
	g.Exec(t, `DELETE FROM tb_book WHERE id = 1`)
	socket.Next(`{"shelf": {"bookCount": 1}}`)
	recapture(t, g, "feed1")
	g.Exec(t, `DELETE FROM tb_book`)
	socket.Next(`{"shelf": {"bookCount": 0}}`)
}

var asAnn = runtime.Options{Caller: func(_ *http.Request, c *runtime.Caller) error {
	c.Role, c.Claims, c.Settings["app.org"] = "keys1_user", map[string]any{"sub": "ann", "org": 7, "iat": os.Getpid()}, "a"
	return nil
}}

// askWithKeys makes the requests whose answers are in testdata/keys1.
func askWithKeys(t *testing.T, g *gw.Gateway) (alone, batch gjson.Result) {
	t.Helper()
	const pay = `mutation($n: Int!) { pay(amount: $n) { ... on Payment { id } } refund }`
	return g.Send(t, gw.Body(pay, `{"n": 1}`), "Idempotency-Key", "alone").Result,
		g.Send(t, "["+gw.Body(pay, `{"n": 2}`)+","+gw.Body(pay, `{"n": 3}`)+"]", "Idempotency-Key", "batch").Result
}

func TestKeysOfFormat1AreAnswered(t *testing.T) {
	expectStoredAnswers(t, stored(t, "keys1", "db.sql", "keys.sql").With(t, asAnn))
}

func TestKeysOfFormat2AreAnswered(t *testing.T) {
	expectStoredAnswers(t, stored(t, "keys1", "db.sql", "keys.sql", "../keys2/keys.sql").With(t, asAnn))
}

func expectStoredAnswers(t *testing.T, g *gw.Gateway) {
	g.Exec(t, `CREATE OR REPLACE FUNCTION fn_refund() RETURNS void LANGUAGE sql AS ''`)
	for range 2 {
		alone, batch := askWithKeys(t, g)
		gw.Equal(t, alone, "[data,errors.#.message,errors.#.path]", `[{"pay": {"id": "1"}, "refund": null}, ["No refunds"], [["refund"]]]`)
		gw.Equal(t, batch, "#.data.pay.id", `["2", "3"]`)
		gw.Data(t, g.Do(t, `{ payments { id } }`), `{"payments": []}`)
		g.Exec(t, sql.Idempotency()) // today's goes over it
	}
	gw.Error(t, g.Do(t, `{ payments { payer } }`), "FORBIDDEN", "Payment.payer")
	gw.Error(t, g.Do(t, `{ payments(limit: 501) { id } }`), "LIMIT_EXCEEDED", "cost")
}
