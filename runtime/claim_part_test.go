package runtime_test

import (
	"crypto/rand"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestAPartOfAClaimThatAPolicyCannotCastIsRefusedAndNotLogged(t *testing.T) {
	t.Parallel()
	role := "r" + strings.ToLower(rand.Text())
	g := gw.New(t, `
		types.Note = { sql_source = "note", fields = { id = "ID!" } }
		mutations.count = { returns = "Int", args.input = "JSON!" }
		[auth]
		roles = ["`+role+`"]
		default_role = "`+role+`"
		`+bySecret, `
		CREATE ROLE `+role+`;
		CREATE TABLE note AS SELECT 1 AS id, 7 AS author;
		ALTER TABLE note ENABLE ROW LEVEL SECURITY;
		GRANT SELECT ON note TO `+role+`;
		CREATE POLICY own ON note USING (author = split_part(current_setting('jwt.claims.sub', true), '|', 2)::int);
		CREATE FUNCTION fn_count(p_input jsonb) RETURNS int LANGUAGE sql RETURN (p_input ->> 'n')::int`)
	ask := func(query, subject string) gw.Reply {
		return g.Send(t, gw.Body(query), "Authorization", bearerOf(t, jwt.MapClaims{"sub": subject}))
	}

	gw.Data(t, ask(`{ notes { id } }`, "auth0|7").Result, `{"notes": [{"id": "1"}]}`)
	gw.Error(t, ask(`{ notes { id } }`, "auth0|classified").Result, "FORBIDDEN", "a claim")
	// The client's own input is at fault here, although a claim has the same text.
	gw.Error(t, ask(`mutation { count(input: {n: "classified"}) }`, "auth0|classified").Result, "VALIDATION_ERROR", "malformed")
	if strings.Contains(g.Log(), "classified") {
		t.Errorf("the log quotes a part of the claim:\n%s", g.Log())
	}
}
