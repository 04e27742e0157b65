package conformance_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestGraphQLWSAndGraphQLSSEFollowChangesAndRenewTheirTokens(t *testing.T) {
	secret := strings.Repeat("s", 32)
	t.Setenv("LIVE_SECRET", secret)
	g := gatewaytest.New(t, `
		subscriptions.enabled = true
		auth = { jwt_secret = "${LIVE_SECRET}", roles = ["writer"], default_role = "writer", leeway = "1ms" }
		types.Note = { sql_source = "note", fields = { id = "ID!", body = "String!" } }
		mutations.write = { returns = "Boolean", args = { body = "String!" } }`, `
		DO $$ BEGIN CREATE ROLE writer; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
		CREATE TABLE note (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), body text NOT NULL, owner text DEFAULT current_setting('jwt.claims.sub'));
		GRANT ALL ON note TO writer;
		ALTER TABLE note ENABLE ROW LEVEL SECURITY;
		CREATE POLICY own ON note USING (owner = current_setting('jwt.claims.sub', true));
		CREATE FUNCTION fn_write(p_body text) RETURNS void LANGUAGE sql AS 'INSERT INTO note (body) VALUES (p_body)'`)
	signer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var claims struct {
			Sub     string
			Seconds int64
		}
		_ = json.NewDecoder(r.Body).Decode(&claims)
		token, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"sub": claims.Sub, "exp": time.Now().Unix() + claims.Seconds}).SignedString([]byte(secret))
		_, _ = io.WriteString(w, token)
	}))
	defer signer.Close()

	seen := node[map[string]any](t, "live.mjs", map[string]any{"url": g.URL + "/graphql", "signer": signer.URL})
	for client, refusal := range map[string]string{"ws": "4403", "sse": "401"} {
		want := `[{"data":{"notes":[]}},{"write":true},{"data":{"notes":[{"body":"` + client + `\nwrote"}]}},"GRAPHQL_VALIDATION_FAILED",` + refusal +
			`,{"notesAggregate":{"aggregate":{"count":1}}},{"notesAggregate":{"aggregate":{"count":0}}}]`
		if got := marshal(seen[client]); got != want {
			t.Errorf("%s\n got %s\nwant %s", client, got, want)
		}
	}
}
