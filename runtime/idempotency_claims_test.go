package runtime_test

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// checkout serves a login mutation and a payment mutation. tenant is the SQL expression that gives a payment its tenant.
func checkout(t *testing.T, tenant, toml string) *gw.Gateway {
	t.Helper()
	withPrefix := strings.NewReplacer("@", pgtest.RoleName()+"_").Replace
	return gw.New(t, withPrefix(`
		types.Payment = { sql_source = "payment", fields.id = "ID!" }
		mutations.pay = { returns = "Int", args.amount = "Int!" }
		mutations.login = { returns = "String", args.name = "String!" }
		[auth]
		roles = ["@user", "@admin"]
		default_role = "@user"
		anonymous_role = "@user"
		token_type = "token"
		`)+toml, sql.Idempotency(), withPrefix(`
		CREATE ROLE @user; CREATE ROLE @admin;
		CREATE TYPE token AS (sub text);
		CREATE TABLE payment (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, amount int, tenant text, ipaddr text);
		GRANT ALL ON payment TO PUBLIC;
		CREATE FUNCTION fn_login(p_name text) RETURNS token LANGUAGE sql AS 'SELECT p_name';
		CREATE FUNCTION fn_pay(p_amount int, p_tenant text DEFAULT NULL) RETURNS int LANGUAGE sql
		AS $$ INSERT INTO payment (amount, tenant) VALUES (p_amount, `+tenant+`) RETURNING id $$`))
}

func payAs(t *testing.T, g *gw.Gateway, claims ...jwt.MapClaims) gw.Reply {
	t.Helper()
	all := jwt.MapClaims{}
	for _, some := range claims {
		maps.Copy(all, some)
	}
	return g.Send(t, gw.Body(`mutation { pay(amount: 1) }`), "Idempotency-Key", "k", "Authorization", bearerOf(t, all))
}

func TestARepeatMayDifferInAnyClaimThatNothingReads(t *testing.T) {
	t.Parallel()
	const all = `current_setting('request.jwt.claims')::jsonb`
	for name, c := range map[string]struct{ tenant, toml string }{
		"its own setting": {`current_setting('jwt.claims.event_id')`, ""},
		"all claims":      {all + ` ->> 'event_id'`, ""},
		"auth.settings":   {`current_setting('app.org')`, `settings."app.org" = "jwt:event_id"`},
		"an argument":     {`p_tenant`, "[mutations.other]\nsql_source = 'fn_pay'\nreturns = 'Int'\nargs = { amount = 'Int!', tenant = { type = 'String', inject = 'jwt:event_id' } }"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, ada := checkout(t, c.tenant, bySecret+c.toml), jwt.MapClaims{"sub": "ada", "event_id": "a", "ipaddr": "192.0.2.1", "gone": 1}
			gw.Data(t, payAs(t, g, ada).Result, `{"pay": 1}`)
			gw.Data(t, payAs(t, g, ada, jwt.MapClaims{"ipaddr": "192.0.2.2", "unheard_of": []int{1}, "gone": nil, "jti": "x"}).Result, `{"pay": 1}`)
			refusal := payAs(t, g, ada, jwt.MapClaims{"event_id": "b"})
			gw.Error(t, refusal.Result, "IDEMPOTENCY_KEY_REUSED", "may have taken effect")
			gw.Equal(t, refusal.Result, "data", "")
			expectPayments(t, g, "1")
		})
	}
}

func TestIfAnyClaimMayBeReadARepeatMayDifferOnlyInClaimsAboutTheLogin(t *testing.T) {
	t.Parallel()
	stored := checkout(t, `current_setting('request.jwt.claims')`, bySecret)
	hooked := checkout(t, `NULL`, bySecret).With(t, runtime.Options{BeforeMutation: func(context.Context, *runtime.Mutation) error { return nil }})
	for _, g := range []*gw.Gateway{stored, hooked} {
		ada := jwt.MapClaims{"sub": "ada", "org": "a", "ipaddr": "192.0.2.1"}
		gw.Data(t, payAs(t, g, ada).Result, `{"pay": 1}`)
		gw.Data(t, payAs(t, g, ada, jwt.MapClaims{"ipaddr": "192.0.2.2"}).Result, `{"pay": 1}`)
		gw.Error(t, payAs(t, g, ada, jwt.MapClaims{"org": "b"}).Result, "IDEMPOTENCY_KEY_REUSED", "other claims")
		expectPayments(t, g, "1")
	}
}

func TestAMutationThatReturnsAllClaimsIsNotReplayedForOthers(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `mutations.who.returns = "String"`, sql.Idempotency(),
		`CREATE FUNCTION fn_who() RETURNS text LANGUAGE sql AS $$ SELECT current_setting('request.jwt.claims') $$`)
	ask := func(org string) gjson.Result {
		return g.Execute(t, runtime.Request{Query: `mutation { who }`, IdempotencyKey: "k", Caller: &runtime.Caller{Claims: map[string]any{"sub": "ada", "org": org}}})
	}
	gw.Equal(t, ask("a"), "data.who.@fromstr.org", `"a"`)
	gw.Error(t, ask("b"), "IDEMPOTENCY_KEY_REUSED", "other claims")
}

func TestAnotherTenantCannotFinishAHalfCompletedRequest(t *testing.T) {
	t.Parallel()
	g := checkout(t, `current_setting('jwt.claims.org')`, bySecret)
	g.Exec(t, `CREATE FUNCTION crash() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE EXCEPTION USING errcode = 'XX000'; END $$;
		CREATE TRIGGER crash BEFORE INSERT ON payment FOR EACH ROW WHEN (NEW.amount = 1) EXECUTE FUNCTION crash()`)
	ask := func(org string) gw.Reply {
		return g.Send(t, gw.Body(`mutation { a: pay(amount: 1) b: pay(amount: 2) }`), "Idempotency-Key", "k", "Authorization", bearerOf(t, jwt.MapClaims{"sub": "ada", "org": org}))
	}
	gw.Error(t, ask("a").Result, "INTERNAL_ERROR", "")
	g.Exec(t, `DROP TRIGGER crash ON payment`)
	gw.Error(t, ask("b").Result, "IDEMPOTENCY_KEY_REUSED", "")
	expectPayments(t, g, "2")
	ask("a")
	expectPayments(t, g, "2 1")
}

func TestATokenWithoutASubjectKeepsItsKeysWhenItIsRenewed(t *testing.T) {
	t.Parallel()
	g := checkout(t, `NULL`, bySecret)
	gw.Data(t, payAs(t, g, jwt.MapClaims{"user_id": 1, "jti": "a"}).Result, `{"pay": 1}`)
	gw.Data(t, payAs(t, g, jwt.MapClaims{"user_id": 1, "jti": "b", "iat": 1}).Result, `{"pay": 1}`)
	gw.Data(t, payAs(t, g, jwt.MapClaims{"user_id": 2, "jti": "a"}).Result, `{"pay": 2}`)

	// Here the function reads jti, which is the only claim that identifies the caller.
	g = checkout(t, `current_setting('jwt.claims.jti')`, bySecret)
	gw.Data(t, payAs(t, g, jwt.MapClaims{"jti": "a"}).Result, `{"pay": 1}`)
	gw.Error(t, payAs(t, g, jwt.MapClaims{"jti": "b"}).Result, "IDEMPOTENCY_KEY_REUSED", "")
}

func TestALoginIsReplayedWithoutStoringItsTokenInTheClear(t *testing.T) {
	t.Parallel()
	const variable = "REPEAT_TEST_SECRET" // No other test reads it.
	newSecret := func() {
		if err := os.Setenv(variable, rand.Text()+rand.Text()); err != nil {
			t.Fatal(err)
		}
	}
	newSecret()
	g := checkout(t, `NULL`, "jwt_secret = '${"+variable+"}'")
	login := gw.Body(`mutation { login(name: "ada") }`)
	alone := func(g *gw.Gateway) gw.Reply { return g.Send(t, login, "Idempotency-Key", "1") }
	batched := func(g *gw.Gateway) gw.Reply { return g.Send(t, "["+login+"]", "Idempotency-Key", "2") }
	first, other := alone(g), g.With(t, runtime.Options{})
	gw.Equal(t, alone(other).Result, "", first.Raw)
	gw.Equal(t, batched(other).Result, "", batched(g).Raw)
	gw.Data(t, g.Send(t, gw.Body(`mutation { pay(amount: 1) }`), "Idempotency-Key", "3").Result, `{"pay": 1}`)

	stored, parts := g.Value(t, `SELECT string_agg(i::text, ' ') FROM fraiseql_system.idempotency i`), strings.Split(first.Get("data.login").Str, ".")
	if len(parts) != 3 || strings.Contains(stored, parts[2]) || strings.Contains(stored, "value") {
		t.Errorf("the answer %s is stored as %s", first.Raw, stored)
	}

	// A server with a different signing key stands in for someone who can read the table and has guessed the key and
	// the request.
	newSecret()
	stranger := g.With(t, runtime.Options{})
	gw.Error(t, alone(stranger).Result, "IDEMPOTENCY_KEY_REUSED", "")
	gw.Error(t, batched(stranger).Get("0"), "OUTCOME_UNKNOWN", "cannot be read")
	gw.Data(t, stranger.Send(t, gw.Body(`mutation { pay(amount: 1) }`), "Idempotency-Key", "3").Result, `{"pay": 1}`)
}

func TestAKeyInQuotesIsTheSameKey(t *testing.T) {
	g := till(t, "rest.enabled = true")
	const quick = `mutation { quick(amount: 1) }`
	for _, key := range []string{`"b\\"`, `b\`, `"b\\";retry=2`} {
		gw.Data(t, g.Send(t, gw.Body(quick), "Idempotency-Key", key).Result, `{"quick": true}`)
		text, _ := json.Marshal(key)
		gw.Data(t, g.Post(t, `{"query": "`+quick+`", "extensions": {"idempotencyKey": `+string(text)+`}}`), `{"quick": true}`)
		gw.Data(t, g.Execute(t, runtime.Request{Query: quick, IdempotencyKey: key, Caller: &runtime.Caller{Settings: map[string]string{"app.tenant": ""}}}), `{"quick": true}`)
	}
	for _, key := range []string{`r`, `"r"`} {
		if reply := gw.Fetch(t, "POST", g.URL+"/rest/v1/quick", strings.NewReader(`{"amount": 2}`), "Idempotency-Key", key); reply.Status != 200 {
			t.Errorf("%d %s", reply.Status, reply.Raw)
		}
	}
	gw.Error(t, g.Send(t, gw.Body(quick), "Idempotency-Key", `""`).Result, "BAD_REQUEST", "empty")
	expectPayments(t, g, "1 2")
}

// Format 1 hashed a key together with its quotes, and identified a caller without a subject by the whole token.
func TestKeysThatFormat1HashedDifferentlyAreReplayed(t *testing.T) {
	t.Parallel()
	g, bearer := checkout(t, `NULL`, bySecret), bearerOf(t, nil)
	const query = `mutation { pay(amount: 1) }`
	role := gjson.GetBytes(g.Artifact, "schema.policy.auth.default_role").Str
	store := func(key, id string, claims map[string]any) {
		digest := func(parts ...any) []byte {
			mac := hmac.New(sha256.New, []byte(key))
			_ = json.NewEncoder(mac).Encode(parts)
			return mac.Sum(nil)
		}
		_, err := g.Pool.Exec(t.Context(), `INSERT INTO fraiseql_system.idempotency VALUES ($1, $2, ARRAY['[{"value":"77"}]'], 'infinity')`,
			digest(id), digest([]string{query, "", "{}", "false"}, role, claims, map[string]string{}))
		if err != nil {
			t.Fatal(err)
		}
	}
	store(`"quoted"`, "", nil)
	store("k", fmt.Sprintf("token:%x", sha256.Sum256([]byte(strings.TrimPrefix(bearer, "Bearer ")))), map[string]any{})
	for range 2 {
		gw.Data(t, g.Send(t, gw.Body(query), "Idempotency-Key", `"quoted"`).Result, `{"pay": 77}`)
		gw.Data(t, g.Send(t, gw.Body(query), "Idempotency-Key", "k", "Authorization", bearer).Result, `{"pay": 77}`)
	}
	expectPayments(t, g, "NULL")
}
