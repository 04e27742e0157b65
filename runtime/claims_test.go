package runtime_test

import (
	"net/http"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestFromAListOfRolesTheFirstConfiguredOneIsUsed(t *testing.T) {
	t.Parallel()
	g, p := whoami(t, "[auth]\n"+bySecret+"roles = ['@admin', '@user']\ndefault_role = '@user'\nrole_claim = 'realm_access.roles'")
	for want, lists := range map[string][][]any{
		"admin": {{p + "admin"}, {"offline_access", p + "user", p + "admin"}},
		"user":  {{p + "user"}, {}, {p + "unlisted", 1, nil, []string{p + "admin"}}},
	} {
		for _, list := range lists {
			expectRole(t, askWho(t, g, "role", "Authorization", bearerOf(t, jwt.MapClaims{"realm_access": map[string]any{"roles": list}})), want)
		}
	}
}

func TestASettingIsFilledFromItsClaimAndNeverInherited(t *testing.T) {
	t.Parallel()
	g, p := whoami(t, "[auth]\n"+bySecret+`roles = ['@user']
		default_role = '@user'
		anonymous_role = '@anon'
		[auth.settings]
		App.Extra = 'jwt:https://example.com/org.id'
		'jwt.claims.tenantId' = 'jwt:x-tenant'`)
	g.Exec(t, `ALTER DATABASE `+g.Value(t, "current_database()")+` SET app.extra = 'of the database'`)
	g = gw.Serve(t, g.Result, pgtest.Open(t, g.Pool.Config().ConnString()))
	org := func(id any) jwt.MapClaims { return jwt.MapClaims{"https://example.com/org": map[string]any{"id": id}} }
	expect := func(claims jwt.MapClaims, want string) {
		t.Helper()
		gw.Equal(t, askWho(t, g, "extra tenant", "Authorization", bearerOf(t, claims)).Result, "data.who.[extra,tenant]", want)
	}
	expect(org("acme"), `["acme", null]`)
	expect(org([]int{1, 2}), `["[1,2]", null]`)
	expect(org(nil), `[null, null]`)
	expect(jwt.MapClaims{"x-tenant": 7, "tenantId": 8}, `[null, "7"]`)
	expect(jwt.MapClaims{"tenantId": 8}, `[null, null]`)
	gw.Data(t, askWho(t, g, "extra").Result, `{"who": {"extra": null}}`)
	for want, caller := range map[string]*runtime.Caller{
		`"direct"`: {Role: p + "user", Claims: org("direct")},
		`null`:     {Settings: map[string]string{"app.other": "x"}},
	} {
		gw.Equal(t, g.Execute(t, runtime.Request{Query: "{ who(id: 1) { extra } }", Caller: caller}), "data.who.extra", want)
	}

	g = g.With(t, runtime.Options{Caller: func(_ *http.Request, c *runtime.Caller) error {
		c.Settings["app.extra"] = "of the program"
		return nil
	}})
	expect(org("acme"), `["of the program", null]`)
}
