package runtime_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const tillSQL = `
CREATE TABLE payment (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, amount int);
CREATE TABLE till (most int);
INSERT INTO till VALUES (100);
CREATE FUNCTION fn_who() RETURNS text STABLE RETURN current_setting('app.tenant', true);
CREATE FUNCTION fn_pay(p_amount int, p_note text DEFAULT NULL) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE new_id int;
BEGIN
  INSERT INTO payment (amount) VALUES (p_amount) RETURNING id INTO new_id;
  IF p_amount > (SELECT most FROM till) THEN RAISE 'Too much' USING HINT = 'Pay less'; END IF;
  RETURN mutation_success(clock_timestamp()::text, new_id);
END $$;`

const tillTOML = `
cascade.enabled = "auto"
types.Payment = { sql_source = "payment", fields = { id = "ID!", amount = "Int!" } }
mutations.pay = { returns = "Payment", args = { amount = "Int!", note = "String" } }
mutations.quick = { sql_source = "fn_pay", returns = "Boolean", args = { amount = "Int!" } }
`

const pay = `mutation($n: Int!, $note: String) { pay(amount: $n, note: $note) { ... on PaySuccess { message payment { id } cascade { metadata { timestamp } } } ... on MutationError { code } } }`

var byUser = runtime.Options{ErrorDetails: []string{"hint"}, Caller: func(r *http.Request, c *runtime.Caller) error {
	c.ID, c.Settings["app.tenant"] = r.Header.Get("User"), r.Header.Get("Tenant")
	return nil
}}

// till serves payments, with idempotency keys installed. Callers identify themselves in headers. It makes the test
// parallel.
func till(t *testing.T, toml string) *gw.Gateway {
	t.Helper()
	t.Parallel()
	return gw.NewFrom(t, []string{tillSQL, sql.Idempotency(), sql.Idempotency()}, tillTOML+toml).With(t, byUser)
}

func sendWithKey(t *testing.T, g *gw.Gateway, key, query, variables string, headers ...string) gw.Reply {
	t.Helper()
	return g.Send(t, gw.CascadeBody(query, variables), append(headers, "Idempotency-Key", key)...)
}

func expectPayments(t *testing.T, g *gw.Gateway, want string) {
	t.Helper()
	if got := g.Value(t, `SELECT string_agg(amount::text, ' ' ORDER BY id) FROM payment`); got != want {
		t.Errorf("the payments are %s, want %s", got, want)
	}
}

func TestRepeatsOfAKeyGetTheFirstResponseOnAnyServer(t *testing.T) {
	g := till(t, "")
	servers, responses := []*gw.Gateway{g, g.With(t, byUser)}, make([]gw.Reply, 12)
	var clients sync.WaitGroup
	for i := range responses {
		clients.Go(func() {
			responses[i] = sendWithKey(t, servers[i%2], "k", pay, []string{`{"n": 5, "note": "a"}`, `{"note":"a","n":5}`}[i/2%2])
		})
	}
	clients.Wait()
	gw.Equal(t, responses[0].Result, "[data.pay.payment.id,extensions.cascade.updated.#.entity.amount]", `["1", [5]]`)
	for _, response := range responses {
		const allButHints = "[data,errors,extensions.cascade.[updated,deleted,metadata]]" // a repeat has one more hint
		gw.Equal(t, response.Result, allButHints, responses[0].Get(allButHints).Raw)
	}
	expectPayments(t, g, "5")

	for _, other := range []gw.Reply{sendWithKey(t, g, "k", pay, `{"n": 6, "note": "a"}`), sendWithKey(t, g, "k", `mutation { quick(amount: 5) }`, `{}`)} {
		gw.Error(t, other.Result, "IDEMPOTENCY_KEY_REUSED", "another request")
		gw.Equal(t, other.Result, "data", "")
	}
	expectPayments(t, g, "5")
}

func TestEachCallerHasItsOwnIdempotencyKeys(t *testing.T) {
	g := till(t, "")
	for _, user := range []string{"a", "b", "a"} {
		sendWithKey(t, g, "k", pay, `{"n": 1}`, "User", user)
	}
	expectPayments(t, g, "1 1")
	// Callers without an id share their keys, so a repeat must match in everything else.
	sendWithKey(t, g, "k", pay, `{"n": 2}`, "Tenant", "x")
	gw.Error(t, sendWithKey(t, g, "k", pay, `{"n": 2}`, "Tenant", "y").Result, "IDEMPOTENCY_KEY_REUSED", "")
	expectPayments(t, g, "1 1 2")
}

func TestARefusalIsReplayedAndAnInternalErrorIsRetried(t *testing.T) {
	g := till(t, "")
	const three = `mutation { a: quick(amount: 1) b: quick(amount: 500) c: quick(amount: 3) }`
	var broken atomic.Bool
	broken.Store(true)
	opts := byUser
	opts.AfterMutation = func(_ context.Context, m *runtime.Mutation) error {
		if broken.Load() && string(m.Args) == `{"amount":3}` {
			return errors.New("out of disk")
		}
		return nil
	}
	g = g.With(t, opts)
	first := sendWithKey(t, g, "k", three, `{}`)
	gw.Equal(t, first.Result, "[data,errors.#.extensions.code]", `[{"a": true, "b": null, "c": null}, ["VALIDATION_ERROR", "INTERNAL_ERROR"]]`)

	broken.Store(false)
	g.Exec(t, `UPDATE till SET most = 1000`)
	second := sendWithKey(t, g, "k", three, `{}`)
	gw.Equal(t, second.Result, "[data,errors]", `[{"a": true, "b": null, "c": true}, [`+first.Get("errors.0").Raw+`]]`)
	gw.Equal(t, second.Result, "errors.0.[path,extensions.hint]", `[["b"], "Pay less"]`)
	expectPayments(t, g, "1 3")

	for range 2 {
		gw.Equal(t, sendWithKey(t, g, "all", `mutation @transaction { a: quick(amount: 7) __typename b: quick(amount: 8) }`, `{}`).Result, "data", `{"a": true, "__typename": "Mutation", "b": true}`)
	}
	expectPayments(t, g, "1 3 7 8")
}

func TestTheStoredResponseCommitsTogetherWithTheWrite(t *testing.T) {
	g := till(t, "")
	// The backend dies during COMMIT, before the commit takes effect.
	g.Exec(t, `CREATE FUNCTION die() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(5); RETURN NULL; END';
		CREATE CONSTRAINT TRIGGER die AFTER UPDATE ON fraiseql_system.idempotency INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION die()`)
	if first := sendWithKey(t, g, "k", `mutation { quick(amount: 1) }`, `{}`); first.Get("data.quick").Bool() {
		t.Fatal(first.Raw)
	}
	g.Exec(t, `DROP FUNCTION die CASCADE`)
	expectPayments(t, g, "NULL")
	for range 2 {
		gw.Equal(t, sendWithKey(t, g, "k", `mutation { quick(amount: 1) }`, `{}`).Result, "data", `{"quick": true}`)
	}
	expectPayments(t, g, "1")
}

func TestIdempotencyKeysExpireAndAreDeleted(t *testing.T) {
	g := till(t, `idempotency.ttl = "2h"`)
	sendWithKey(t, g, "old", pay, `{"n": 1}`)
	sendWithKey(t, g, "other", pay, `{"n": 2}`)
	if left := g.Value(t, `SELECT round(extract(epoch FROM min(expires_at) - now()) / 60) FROM fraiseql_system.idempotency`); left != "120" {
		t.Errorf("a key lasts %s minutes", left)
	}
	g.Exec(t, `UPDATE fraiseql_system.idempotency SET expires_at = now() - interval '1 s'`)
	sendWithKey(t, g, "old", pay, `{"n": 3}`)
	expectPayments(t, g, "1 2 3")
	if rows := g.Value(t, `SELECT count(*) FROM fraiseql_system.idempotency`); rows != "1" {
		t.Errorf("%s keys are left", rows)
	}
}

func TestWithoutItsTableAKeyIsRefusedUnlessKeysAreOff(t *testing.T) {
	g := till(t, "")
	g.Exec(t, `DROP SCHEMA fraiseql_system CASCADE`)
	gw.Error(t, sendWithKey(t, g, "k", pay, `{"n": 1}`).Result, "IDEMPOTENCY_UNAVAILABLE", "fraiseql sql")
	gw.Data(t, sendWithKey(t, g, "k", `{ payments { id } }`, `{}`).Result, `{"payments": []}`)

	g = gw.Serve(t, gw.Compile(t, g.Pool, gw.Project(t, tillTOML+`idempotency.enabled = false`)), g.Pool)
	sendWithKey(t, g, "k", pay, `{"n": 1}`)
	sendWithKey(t, g, "k", pay, `{"n": 1}`)
	expectPayments(t, g, "1 1")
}

func TestAKeyDoesNotCrossTenantsButSurvivesARenewedToken(t *testing.T) {
	g := till(t, "")
	g.Exec(t, `CREATE VIEW v_org AS SELECT current_setting('jwt.claims.org') AS org, current_setting('request.jwt.claims')::json ->> 'https://example.com/org' AS other`)
	ask := func(claims map[string]any, settings map[string]string) gjson.Result {
		claims["sub"] = "ann"
		return g.Execute(t, runtime.Request{Query: `mutation { quick(amount: 1) }`, IdempotencyKey: "k", Caller: &runtime.Caller{Claims: claims, Settings: settings}})
	}
	gw.Data(t, ask(map[string]any{"org": "a", "exp": 1, "jti": "x"}, nil), `{"quick": true}`)
	gw.Data(t, ask(map[string]any{"org": "a", "exp": 2, "iat": 1}, nil), `{"quick": true}`)
	gw.Error(t, ask(map[string]any{"org": "b"}, nil), "IDEMPOTENCY_KEY_REUSED", "")
	gw.Error(t, ask(map[string]any{"org": "a", "https://example.com/org": "b"}, nil), "IDEMPOTENCY_KEY_REUSED", "")
	gw.Error(t, ask(map[string]any{"org": "a"}, map[string]string{"app.org": "b"}), "IDEMPOTENCY_KEY_REUSED", "")
	expectPayments(t, g, "1")
}

func TestTheKeyInTheHeaderCoversTheWholeBatch(t *testing.T) {
	g := till(t, "")
	one, two := gw.Body(`mutation { a: quick(amount: 1) b: quick(amount: 2) }`), gw.Body(`mutation { a: quick(amount: 3) b: quick(amount: 4) }`)
	for range 2 {
		gw.Equal(t, g.Send(t, "["+one+","+two+"]", "Idempotency-Key", "k").Result, "#.data.b", "[true, true]")
	}
	for _, body := range []string{one, "[" + one + "]", "[" + two + "," + one + "]", "[" + one + "," + two + "," + two + "]"} {
		if reply := g.Send(t, body, "Idempotency-Key", "k"); strings.Count(reply.Raw, "KEY_REUSED") != strings.Count(body, "mutation") {
			t.Errorf("%s gives %s", body, reply.Raw)
		}
	}
	// An operation may have its own key instead, and can then be repeated in any batch.
	own := `{"query": "mutation { quick(amount: 5) }", "extensions": {"idempotencyKey": "own"}}`
	g.Post(t, own)
	gw.Equal(t, g.Send(t, "["+typename+","+own+"]", "Idempotency-Key", "k").Result, "1.data.quick", "true")

	gw.Error(t, g.Send(t, one, "Idempotency-Key", "").Result, "BAD_REQUEST", "empty")
	gw.Error(t, g.Post(t, strings.Replace(own, `"own"`, `7`, 1)), "BAD_REQUEST", "not a string")
	expectStatus(t, g.Send(t, typename, "Idempotency-Key", ""), 200)
	expectPayments(t, g, "1 2 3 4 5")
}

func TestEachMutationOfADocumentCountsTowardsTheRateLimit(t *testing.T) {
	g := till(t, "limits = { rate_per_minute = 1, rate_burst = 4 }")
	gw.Data(t, g.Do(t, `mutation { a: quick(amount: 1) b: quick(amount: 2) }`), `{"a": true, "b": true}`)
	gw.Error(t, g.Do(t, `mutation { a: quick(amount: 3) b: quick(amount: 4) c: quick(amount: 5) }`), "RATE_LIMITED", "")
	expectPayments(t, g, "1 2")
}
