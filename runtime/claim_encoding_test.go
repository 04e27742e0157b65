package runtime_test

import (
	"crypto/rand"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestClaimsOutsideTheDatabasesEncodingAreServedAndStayDistinct(t *testing.T) {
	t.Parallel()
	for encoding, native := range map[string]string{"LATIN1": "Zoë", "EUC_JP": "山田"} {
		name := "e" + strings.ToLower(rand.Text())
		admin := pgtest.Pool(t, `CREATE ROLE `+name, `CREATE DATABASE `+name+` TEMPLATE template0 LOCALE 'C' ENCODING `+encoding)
		pool := pgtest.Open(t, strings.Replace(admin.Config().ConnString(), "/"+admin.Config().ConnConfig.Database+"?", "/"+name+"?", 1))
		(&gw.Gateway{Pool: pool}).Exec(t, `
			CREATE VIEW v_who AS SELECT 1 AS id, current_setting('jwt.claims.name') AS own, current_setting('app.name') AS mapped,
			  current_setting('request.jwt.claims')::jsonb ->> 'name' AS of_all, current_setting('request.jwt.claims')::jsonb ->> 'sub' AS sub;
			GRANT SELECT ON v_who TO PUBLIC`)
		g := gw.Serve(t, gw.Compile(t, pool, gw.Project(t, `
			types.Who = { sql_source = "v_who", fields = { own = "String", mapped = "String", ofAll = "String", sub = "String" } }
			[auth]
			roles = ["`+name+`"]
			settings."app.name" = "jwt:name"
			`+bySecret)), pool)

		seen := map[string]string{}
		for _, claim := range []string{native, "Łukasz", "Ľukasz", "?ukasz", "ukasz", "\x7f000141ukasz", `\u0141ukasz`, "😀", "😁", "a\u2028", `a\u2028`, "¥", `\`, ""} {
			reply := askWho(t, g, "own mapped ofAll sub", "Authorization", bearerOf(t, jwt.MapClaims{"role": name, "sub": native, "name": claim, "😀": 1}))
			who := reply.Get("data.who")
			got := who.Get("own").Str
			if other, taken := seen[got]; taken || who.Get("sub").Str != native || who.Get("mapped").Str != got || who.Get("ofAll").Str != got {
				t.Errorf("in %s, %q gives %s, after %q", encoding, claim, reply.Raw, other)
			}
			seen[got] = claim
		}
		if seen[native] != native {
			t.Errorf("%s changes %s", encoding, native)
		}

		tx, err := pool.Begin(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		caller := &runtime.Caller{Role: name, Claims: map[string]any{"sub": "a", "name": "🙂"}}
		gw.Data(t, g.Execute(t, runtime.Request{Query: `{ who(id: 1) { sub } }`, Caller: caller, Tx: tx}), `{"who": {"sub": "a"}}`)
		_ = tx.Rollback(t.Context())
	}
}
