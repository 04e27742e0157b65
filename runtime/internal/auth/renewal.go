package auth

import (
	"maps"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/pg/setting"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// This file tells what a caller keeps when its token is renewed.

// unnamedPrefix starts the ID of a token that has no subject.
const unnamedPrefix = "token:"

// renewedInFormat1 are the claims that the first format of idempotency keys left out of its hashes. It can never change.
var renewedInFormat1 = []string{"exp", "iat", "nbf", "jti", "auth_time", "nonce", "at_hash", "c_hash", "sid",
	"session_state", "origin_jti", "event_id", "aio", "rh", "uti"}

var knownToVary = slices.Concat(renewedInFormat1, []string{"acr", "amr", "aal", "session_id", "device_key", "ipaddr", "in_corp", "pwd_exp"})

// KnownToVary reports a claim that standards or providers use to describe a token or a login, and not its holder. It is the
// last resort, for where nothing shows which claims matter.
func KnownToVary(claim string) bool { return slices.Contains(knownToVary, claim) }

// Named reports whether a subject, or the embedding program, says who the caller is.
func Named(id *request.Caller) bool { return id.ID != "" && !strings.HasPrefix(id.ID, unnamedPrefix) }

// Holder returns a value, fit for JSON, that tells callers apart and outlasts a token. Without a subject, that is the claims.
func Holder(id *request.Caller) any {
	if Named(id) || id.Claims == "" {
		return id.ID
	}
	claims, _ := Decode(id.Claims) // it was encoded from a map
	maps.DeleteFunc(claims, func(name string, _ any) bool { return KnownToVary(name) })
	return claims
}

// ChosenSettings returns the settings that [auth.settings] or the program has asked for, without those that every claim gets.
func ChosenSettings(id *request.Caller) map[string]string {
	settings := map[string]string{}
	maps.Copy(settings, id.Settings)
	if settings[setting.AllClaims] == id.Claims {
		delete(settings, setting.AllClaims)
	}
	for name, value := range gjson.Parse(id.Claims).ForEach {
		own := setting.ClaimPrefix + strings.ToLower(name.Str)
		if settings[own] == settingValue(value) {
			delete(settings, own)
		}
	}
	return settings
}

// InFormat1 returns the claims and settings that the first format of idempotency keys hashed with a request.
func InFormat1(id *request.Caller) (claims map[string]any, settings map[string]string) {
	claims, _ = Decode(id.Claims) // it fails only for none
	for _, name := range renewedInFormat1 {
		delete(claims, name)
	}
	settings = map[string]string{}
	maps.Copy(settings, id.Settings)
	maps.DeleteFunc(settings, func(name, value string) bool {
		claim, is := strings.CutPrefix(name, setting.ClaimPrefix)
		return is && slices.Contains(renewedInFormat1, claim) || name == setting.AllClaims && value == id.Claims
	})
	return claims, settings
}
