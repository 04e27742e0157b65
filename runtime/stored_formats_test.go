package runtime_test

import (
	"crypto/hmac"
	"crypto/sha256"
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

// serveFixture serves the artifact in a folder of testdata, on a database that the folder's scripts create.
func serveFixture(t *testing.T, folder string, scripts ...string) *gw.Gateway {
	t.Helper()
	t.Parallel()
	read := func(name string) string { return gw.ReadFile(t, "testdata/"+folder+"/"+name) }
	all := []string{sql.MutationResponse()}
	for _, name := range scripts {
		all = append(all, read(name))
	}
	artifact, pool := []byte(read("schema.compiled.json")), pgtest.Pool(t, all...)
	diagnostics, err := compiler.Verify(t.Context(), pool, "", artifact)
	// The first release granted the feed to PUBLIC, and only applying a current script revokes that. The warning is
	// expected, and so is the one about the fixture's nullable id.
	diagnostics = slices.DeleteFunc(diagnostics, func(d compiler.Diagnostic) bool {
		return d.Severity == compiler.Warning && (strings.HasPrefix(d.Message, "any role may call the change feed") || d.Code == "FQ409")
	})
	if err != nil || len(diagnostics) > 0 {
		t.Errorf("%v, %v", diagnostics, err)
	}
	return gw.Serve(t, &compiler.Result{Artifact: artifact}, pool)
}

// recapture installs the current change capture over the fixture's.
func recapture(t *testing.T, g *gw.Gateway, folder string) {
	t.Helper()
	gw.Capture(t, g.Pool, "testdata/"+folder+"/schema.compiled.json")
}

func TestACaptureOfFormat1IsUsed(t *testing.T) {
	g := serveFixture(t, "capture1", "db.sql", "capture.sql")
	expectCascade(t, g, `DELETE FROM tb_book WHERE id = 1`, `-Book:1 ~Shelf:a !books !shelves[bookCount]`)
	recapture(t, g, "capture1")
	expectCascade(t, g, `DELETE FROM tb_book`, `-Book:2 ~Shelf:a !books !shelves[bookCount]`)
}

func TestAFeedOfFormat1IsFollowed(t *testing.T) {
	// capture_alone.sql has a function for each event, an unlogged outbox, and triggers that serve only the feed.
	for _, script := range []string{"capture.sql", "capture_alone.sql"} {
		t.Run(script, func(t *testing.T) { expectFeedUpdates(t, serveFixture(t, "feed1", "db.sql", script)) })
	}
}

func expectFeedUpdates(t *testing.T, g *gw.Gateway) {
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

// askWithKeys sends the requests whose responses are stored in testdata/keys1.
func askWithKeys(t *testing.T, g *gw.Gateway) (alone, batch gjson.Result) {
	t.Helper()
	const pay = `mutation($n: Int!) { pay(amount: $n) { ... on Payment { id } } refund }`
	return g.Send(t, gw.Body(pay, `{"n": 1}`), "Idempotency-Key", "alone").Result,
		g.Send(t, "["+gw.Body(pay, `{"n": 2}`)+","+gw.Body(pay, `{"n": 3}`)+"]", "Idempotency-Key", "batch").Result
}

func TestIdempotencyKeysOfFormat1AreReplayed(t *testing.T) {
	expectStoredAnswers(t, serveFixture(t, "keys1", "db.sql", "keys.sql").With(t, asAnn))
}

func TestIdempotencyKeysOfFormat2AreReplayed(t *testing.T) {
	expectStoredAnswers(t, serveFixture(t, "keys1", "db.sql", "keys.sql", "../keys2/keys.sql").With(t, asAnn))
}

// In a rolling deploy, a server of format 1 must neither run a repeat again nor be told that its key is for another request.
func TestAServerOfFormat1CannotClaimAKeyThatHasBeenAnswered(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `mutations.pay.returns = "Int"`, sql.Idempotency(), `CREATE FUNCTION fn_pay() RETURNS int LANGUAGE sql AS 'SELECT 1'`)
	for _, key := range []string{`plain`, `"quoted"`} {
		for range 2 {
			gw.Data(t, g.Send(t, gw.Body(`mutation { pay }`), "Idempotency-Key", key).Result, `{"pay": 1}`)
		}
		keyHash := hmac.New(sha256.New, []byte(key))
		keyHash.Write([]byte(`[""]` + "\n")) // the caller's id
		_, err := g.Pool.Exec(t.Context(), `SELECT fraiseql_system.claim_key($1, 'any request', 1, '1 day')`, keyHash.Sum(nil))
		gw.Contains(t, err, "a newer server has used this idempotency key")
	}
}

func expectStoredAnswers(t *testing.T, g *gw.Gateway) {
	g.Exec(t, `CREATE OR REPLACE FUNCTION fn_refund() RETURNS void LANGUAGE sql AS ''`)
	for range 2 {
		alone, batch := askWithKeys(t, g)
		gw.Equal(t, alone, "[data,errors.#.message,errors.#.path]", `[{"pay": {"id": "1"}, "refund": null}, ["No refunds"], [["refund"]]]`)
		gw.Equal(t, batch, "#.data.pay.id", `["2", "3"]`)
		gw.Data(t, g.Do(t, `{ payments { id } }`), `{"payments": []}`)
		g.Exec(t, sql.Idempotency()) // The current script must keep the stored keys.
	}
	gw.Error(t, g.Do(t, `{ payments { payer } }`), "FORBIDDEN", "Payment.payer")
	gw.Error(t, g.Do(t, `{ payments(limit: 501) { id } }`), "LIMIT_EXCEEDED", "cost")
}
