package runtime_test

import (
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestAClaimThatAPolicyCannotCastIsNotBlamedOnStoredData(t *testing.T) {
	t.Parallel()
	withPrefix := strings.NewReplacer("@", pgtest.RoleName()+"_").Replace
	g := gw.New(t, withPrefix(`
		types.Note = { sql_source = "note", fields = { id = "ID!", size = "Int" } }
		mutations.add.returns = "Boolean"
		mutations.move = { returns = "Boolean", args.tenant = { type = "String!", inject = "jwt:tenant" } }
		[auth]
		roles = ["@user"]
		default_role = "@user"
		`+bySecret), withPrefix(`
		CREATE ROLE @user;
		CREATE TABLE note (id int PRIMARY KEY, tenant uuid, team int, data jsonb);
		INSERT INTO note VALUES (1, '`+tenantID+`', 1, '{"size": "large"}');
		ALTER TABLE note ENABLE ROW LEVEL SECURITY;
		GRANT ALL ON note TO @user;
		CREATE POLICY own ON note USING (tenant = current_setting('jwt.claims.tenant', true)::uuid
		  AND team = (current_setting('request.jwt.claims', true)::jsonb #>> '{app,team}')::int);
		CREATE FUNCTION fn_add() RETURNS void LANGUAGE sql AS $$ INSERT INTO note VALUES (2, '`+tenantID+`', 1) $$;
		CREATE FUNCTION fn_move(p_tenant text) RETURNS void LANGUAGE sql AS 'SELECT p_tenant::uuid'`))
	ask := func(query string, tenant, team any) gw.Reply {
		return g.Send(t, gw.Body(query), "Authorization", bearerOf(t, jwt.MapClaims{"tenant": tenant, "app": map[string]any{"team": team}}))
	}
	for _, query := range []string{`{ notes { id } }`, `mutation { add }`} {
		gw.Error(t, ask(query, "classified", 1).Result, "FORBIDDEN", "a claim")
		gw.Error(t, ask(query, tenantID, "classified").Result, "FORBIDDEN", "a claim")
		gw.Error(t, ask(query, tenantID, 99999999999).Result, "FORBIDDEN", "a claim")
	}
	gw.Error(t, ask(`mutation { move }`, "classified", 1).Result, "VALIDATION_ERROR", "malformed")
	gw.Error(t, ask(`{ notes { id } }`, "", 1).Result, "INTERNAL_ERROR", "")
	if log := g.Log(); strings.Contains(log, "classified") || strings.Contains(log, "stored") || !strings.Contains(log, "type uuid") || !strings.Contains(log, "nullif") {
		t.Errorf("the log is:\n%s", log)
	}
	gw.Error(t, ask(`{ notes(orderBy: {size: ASC}) { id } }`, tenantID, 1).Result, "INVALID_DATA", "stored")
}

const tenantID = "11111111-1111-1111-1111-111111111111"
