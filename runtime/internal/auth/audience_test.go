package auth

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

func TestATokenForAnotherApplicationIsRefusedWithAnyKey(t *testing.T) {
	key := newKey()
	own, foreign := artifact.Auth{PrivateKey: privatePEM(key)}, artifact.Auth{PublicKey: publicPEM(key.Public())}
	named := foreign
	named.Audience = api
	type claims = map[string]any
	for _, c := range []struct {
		policy artifact.Auth
		claims claims
		want   string
	}{
		{own, nil, ""},
		{own, claims{"aud": "other"}, "another audience"},
		{own, claims{"client_id": "a customer", "azp": "web"}, ""},
		{foreign, claims{"client_id": "a customer"}, ""},
		{foreign, claims{"aud": []string{"other"}}, "another audience"},
		{foreign, claims{"aud": []string{}}, "another audience"},
		{foreign, claims{"aud": ""}, "another audience"},
		{foreign, claims{"aud": 7}, "another audience"},
		{foreign, claims{"azp": "other"}, "another audience"},
		{foreign, claims{"client_id": "other", "token_use": "access"}, "another audience"},
		{named, claims{"client_id": "api"}, ""},
		{named, claims{"client_id": "other"}, "another audience"},
		{named, claims{"client_id": "api", "aud": "other"}, "another audience"},
		{named, claims{"client_id": "api", "aud": []string{}}, "another audience"},
		{named, claims{"client_id": "other", "aud": "api"}, ""},
		{named, claims{"azp": "api"}, "lacks aud"},
	} {
		a, _ := authority(c.policy)
		verify(t, a, signed("EdDSA", key, nil, c.claims), c.want)
	}
}

func TestTheLogSaysOnceWhatAudienceToSet(t *testing.T) {
	var log strings.Builder
	a := must(New(&artifact.Auth{Secret: shared}, &ClaimMapper{Log: quiet}, slog.New(slog.NewTextHandler(&log, nil))))
	a.now = func() time.Time { return start }
	verify(t, a, signed("HS256", []byte(shared+"x"), nil, map[string]any{"aud": "forged"}), "signature")
	if log.Len() > 0 {
		t.Errorf("a forged token is logged: %s", &log)
	}
	for i := range 5 {
		verify(t, a, bySecret(map[string]any{"aud": "classified", "jti": i}), "another audience")
	}
	if strings.Count(log.String(), "auth.audience") != 1 || strings.Contains(log.String(), "classified") {
		t.Errorf("the log is %s", &log)
	}
}
