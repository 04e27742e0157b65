package runtime_test

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// authSecret is set with os.Setenv, because parallel tests cannot use t.Setenv.
var authSecret = func() string {
	secret := rand.Text() + rand.Text()
	_ = os.Setenv("AUTH_TEST_SECRET", secret)
	return secret
}()

const bySecret = "jwt_secret = '${AUTH_TEST_SECRET}'\n"

// whoami serves a view that shows the caller's role and settings. In auth, @ stands for a unique prefix of role names,
// which whoami also returns.
func whoami(t *testing.T, auth string) (*gw.Gateway, string) {
	t.Helper()
	prefix := pgtest.RoleName() + "_"
	withPrefix := strings.NewReplacer("@", prefix).Replace
	return gw.New(t, withPrefix(`types.Who = { sql_source = "v_who", fields = { role = "String", claims = "JSON", sub = "String", tenant = "String", extra = "String" } }
		`+auth), withPrefix(`
		CREATE ROLE @user; CREATE ROLE @admin; CREATE ROLE @anon; CREATE ROLE @unlisted;
		CREATE VIEW v_who AS SELECT 1 AS id, replace(current_user, '@', '') AS role,
		  nullif(current_setting('request.jwt.claims', true), '')::jsonb - 'exp' AS claims,
		  nullif(current_setting('jwt.claims.sub', true), '') AS sub,
		  nullif(current_setting('jwt.claims.tenantId', true), '') AS tenant,
		  nullif(current_setting('app.extra', true), '') AS extra;
		GRANT SELECT ON v_who TO PUBLIC`)), prefix
}

// bearerOf returns an Authorization header with a token that has the claims and is valid for an hour.
func bearerOf(t *testing.T, claims jwt.MapClaims) string {
	t.Helper()
	all := jwt.MapClaims{"exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(all, claims)
	text, err := jwt.NewWithClaims(jwt.SigningMethodHS256, all).SignedString([]byte(authSecret))
	if err != nil {
		t.Fatal(err)
	}
	return "Bearer " + text
}

func askWho(t *testing.T, g *gw.Gateway, fields string, headers ...string) gw.Reply {
	t.Helper()
	return g.Send(t, gw.Body("{ who(id: 1) { "+fields+" } }"), headers...)
}

func expectRole(t *testing.T, reply gw.Reply, role string) {
	t.Helper()
	gw.Data(t, reply.Result, `{"who":{"role":"`+role+`"}}`)
}

func expectRefusal(t *testing.T, reply gw.Reply, status int, code, text string) {
	t.Helper()
	gw.Error(t, reply.Result, code, text)
	if reply.Status != status || reply.Get("data").Exists() || (status == 401) != strings.HasPrefix(reply.Header.Get("WWW-Authenticate"), "Bearer") {
		t.Errorf("got %d %v %s, want %d", reply.Status, reply.Header, reply.Raw, status)
	}
}

func TestATokenDecidesTheRoleAndTheClaims(t *testing.T) {
	t.Parallel()
	g, p := whoami(t, "[auth]\n"+bySecret+"roles = ['@user', '@admin']\nanonymous_role = '@anon'")
	with := func(claims jwt.MapClaims, fields string) gw.Reply {
		return askWho(t, g, fields, "Authorization", bearerOf(t, claims))
	}
	expectRole(t, with(jwt.MapClaims{"role": p + "admin"}, "role"), "admin")

	const awkward = `o'); --\u0000 "é"`
	reply := with(jwt.MapClaims{"role": p + "user", "sub": awkward, "tenantId": json.Number("750727362669608961"),
		"https://example.com/x": 1, "a-b": 2, "9": 3, "": 4, "a..b": 5, "a.b$": 6}, "role sub tenant claims")
	if who := reply.Get("data.who"); who.Get("role").Str != "user" || who.Get("sub").Str != awkward || who.Get("tenant").Str != "750727362669608961" ||
		who.Get("claims.tenantId").Raw != "750727362669608961" || who.Get("claims.a-b").Raw != "2" {
		t.Errorf("got %s", reply.Raw)
	}
	gw.Data(t, askWho(t, g, "role sub claims").Result, `{"who":{"role":"anon","sub":null,"claims":null}}`)
	gw.Data(t, with(jwt.MapClaims{"role": p + "user", "tenantId": 1, "tenantid": 2, "sub": nil}, "tenant sub").Result, `{"who":{"tenant":null,"sub":null}}`)

	for _, role := range []any{p + "unlisted", p + "anon", strings.ToUpper(p + "user"), g.Value(t, "current_user"), "none", "", nil, 1, []string{p + "anon"}} {
		expectRefusal(t, with(jwt.MapClaims{"role": role}, "role"), 403, "FORBIDDEN", "no role that is allowed")
	}
}

func TestABadTokenIsNeverAnonymous(t *testing.T) {
	t.Parallel()
	g, p := whoami(t, "[auth]\n"+bySecret+"roles = ['@user']\nanonymous_role = '@anon'")
	good := bearerOf(t, jwt.MapClaims{"role": p + "user"})
	expectRole(t, askWho(t, g, "role", "Authorization", strings.Replace(good, "Bearer", "bearer ", 1)), "user")
	for header, want := range map[string]string{
		"": "send one", "Basic YTpi": "send one", good[7:]: "send one", "Bearer": "malformed", "Bearer null": "malformed", good + " x": "malformed",
		good[:strings.LastIndex(good, ".")+1]:                     "signature",
		bearerOf(t, jwt.MapClaims{"exp": 1, "sub": "classified"}): "expired",
		bearerOf(t, jwt.MapClaims{"sub": "classified\x00"}):       "NUL",
	} {
		reply := askWho(t, g, "role", "Authorization", header)
		expectRefusal(t, reply, 401, "UNAUTHORIZED", want)
		if visible := reply.Raw + g.Log(); strings.Contains(visible, "classified") || strings.Contains(visible, "eyJ") {
			t.Errorf("the token leaked into %s", visible)
		}
	}

	req := httptest.NewRequest(http.MethodGet, "/graphql?query={__typename}", nil)
	req.Header["Authorization"] = []string{good, good}
	res := httptest.NewRecorder()
	g.Handler.ServeHTTP(res, req)
	if res.Code != 401 {
		t.Errorf("two headers gave %d", res.Code)
	}
}

func TestARoleComesFromItsPathOrTheDefault(t *testing.T) {
	t.Parallel()
	g, p := whoami(t, "[auth]\n"+bySecret+"roles = ['@user', '@admin']\ndefault_role = '@user'\nrole_claim = 'https://hasura.io/jwt/claims.x-hasura-default-role'")
	naming := func(role any) string {
		return bearerOf(t, jwt.MapClaims{"https://hasura.io/jwt/claims": map[string]any{"x-hasura-default-role": role}})
	}
	expectRole(t, askWho(t, g, "role", "Authorization", naming(p+"admin")), "admin")
	expectRole(t, askWho(t, g, "role", "Authorization", bearerOf(t, jwt.MapClaims{"role": p + "admin"})), "user")
	expectRefusal(t, askWho(t, g, "role", "Authorization", naming(false)), 403, "FORBIDDEN", "no role")
	expectRefusal(t, askWho(t, g, "role"), 401, "UNAUTHORIZED", "required")
}

func TestKeysThatCannotBeFetchedGive503(t *testing.T) {
	t.Parallel()
	down := httptest.NewServer(http.NotFoundHandler())
	defer down.Close()
	g, _ := whoami(t, "[auth]\njwks_url = '"+down.URL+"'\naudience = 'api'\nroles = ['@user']\nanonymous_role = '@anon'")
	reply := askWho(t, g, "role", "Authorization", "Bearer eyJhbGciOiJFZERTQSJ9.e30.AAAA") // {"alg":"EdDSA"}
	expectRefusal(t, reply, 503, "KEYS_UNAVAILABLE", "try again")
	if reply.Header.Get("Retry-After") != "10" {
		t.Error(reply.Header)
	}
	expectRole(t, askWho(t, g, "role"), "anon")
}

func TestWithoutAuthTheHeaderIsIgnoredAndTheCallerHookSetsTheRole(t *testing.T) {
	t.Parallel()
	g, p := whoami(t, "")
	expectRole(t, askWho(t, g, "role", "Authorization", "Bearer junk"), g.Value(t, "current_user"))
	g = g.With(t, runtime.Options{Caller: func(_ *http.Request, c *runtime.Caller) error {
		c.Role, c.Settings["app.extra"] = p+"unlisted", "x"
		return nil
	}})
	gw.Data(t, askWho(t, g, "role extra claims").Result, `{"who":{"role":"unlisted","extra":"x","claims":null}}`)
}

func TestTheCallerHookCanChangeOrRefuseACaller(t *testing.T) {
	t.Parallel()
	plain, p := whoami(t, "[auth]\n"+bySecret+"roles = ['@user', '@admin']")
	hooks := map[string]func(*runtime.Caller) error{
		"": func(*runtime.Caller) error { return nil },
		"promote": func(c *runtime.Caller) error {
			c.Role, c.Claims["tenantId"], c.Settings["JWT.claims.Sub"] = p+"admin", c.Claims["n"], "over"
			return nil
		},
		"unlisted": func(c *runtime.Caller) error { c.Role = p + "unlisted"; return nil },
		"clear":    func(c *runtime.Caller) error { *c = runtime.Caller{}; return nil },
		"twice":    func(c *runtime.Caller) error { c.Settings = map[string]string{"a.b": "1", "A.b": "2"}; return nil },
		"typed": func(*runtime.Caller) error {
			return fmt.Errorf("wrapped: %w", &runtime.Error{Code: "UNAUTHORIZED", Message: "log in again"})
		},
		"own":      func(*runtime.Caller) error { return &runtime.Error{Code: "SUSPENDED", Message: "pay up"} },
		"ordinary": func(*runtime.Caller) error { return errors.New("the store is down") },
	}
	g := plain.With(t, runtime.Options{Caller: func(r *http.Request, c *runtime.Caller) error { return hooks[r.Header.Get("Hook")](c) }})
	token := bearerOf(t, jwt.MapClaims{"role": p + "user", "sub": "ada", "n": json.Number("9007199254740993")})
	with := func(hook, fields string) gw.Reply { return askWho(t, g, fields, "Authorization", token, "Hook", hook) }

	gw.Data(t, with("promote", "role sub tenant").Result, `{"who":{"role":"admin","sub":"over","tenant":"9007199254740993"}}`)
	gw.Data(t, with("", "role sub tenant").Result, `{"who":{"role":"user","sub":"ada","tenant":null}}`)
	expectRole(t, askWho(t, g, "role", "Hook", "promote"), "admin")
	expectRefusal(t, askWho(t, g, "role"), 401, "UNAUTHORIZED", "required")
	expectRefusal(t, askWho(t, g, "role", "Authorization", "Bearer junk", "Hook", "promote"), 401, "UNAUTHORIZED", "malformed")
	expectRefusal(t, with("unlisted", "role"), 403, "FORBIDDEN", "not allowed")
	expectRefusal(t, with("clear", "role"), 403, "FORBIDDEN", "no role")
	expectRefusal(t, with("twice", "role"), 500, "INTERNAL_ERROR", "internal error")
	expectRefusal(t, with("typed", "role"), 401, "UNAUTHORIZED", "log in again")
	expectRefusal(t, with("own", "role"), 403, "SUSPENDED", "pay up")
	reply := with("ordinary", "role")
	expectRefusal(t, reply, 500, "INTERNAL_ERROR", "internal error")
	if strings.Contains(reply.Raw, "store") || !strings.Contains(g.Log(), "the store is down") {
		t.Errorf("the cause must be in the log and not in the response\nresponse: %s\nlog: %s", reply.Raw, g.Log())
	}
}

func TestExecuteAllowsOnlyTheConfiguredRoles(t *testing.T) {
	t.Parallel()
	g, p := whoami(t, "[auth]\nroles = ['@user']\nanonymous_role = '@anon'")
	expectRole(t, askWho(t, g, "role", "Authorization", "Basic YTpi"), "anon") // Without a key, the gateway ignores the header.
	for caller, want := range map[*runtime.Caller]string{
		nil: `"role":"anon","sub":null`,
		{}:  `"role":"anon","sub":null`,
		{Role: p + "user", Claims: map[string]any{"sub": 7}}:         `"role":"user","sub":"7"`,
		{Role: p + "user", Claims: map[string]any{"sub": func() {}}}: "INTERNAL_ERROR",
		{Role: p + "admin"}: "FORBIDDEN",
		{Role: "none"}:      "FORBIDDEN",
		{Role: p + "user", Settings: map[string]string{"Role": p + "admin"}}: "cannot be set",
	} {
		got := g.Execute(t, runtime.Request{Query: "{ who(id: 1) { role sub } }", Caller: caller}).Raw
		if !strings.Contains(got, want) {
			t.Errorf("%+v got %s, want %s", caller, got, want)
		}
	}
}
