package auth

import (
	"maps"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/pg/setting"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// This file finds the parts of a caller's identity that stay the same when its token is renewed. Idempotency keys
// depend on them.

// unnamedPrefix starts the ID of a token that has no subject.
const unnamedPrefix = "token:"

// renewedInFormat1 lists the claims that format 1 of idempotency keys omits from its hashes. It is part of that stored
// format, and must never change.
var renewedInFormat1 = []string{"exp", "iat", "nbf", "jti", "auth_time", "nonce", "at_hash", "c_hash", "sid",
	"session_state", "origin_jti", "event_id", "aio", "rh", "uti"}

var knownToVary = slices.Concat(renewedInFormat1, []string{"acr", "amr", "aal", "session_id", "device_key", "ipaddr", "in_corp", "pwd_exp"})

// KnownToVary reports whether standards or providers use a claim to describe a token or a login rather than the user.
// It is a fallback for when there is no way to know which claims matter.
func KnownToVary(claim string) bool { return slices.Contains(knownToVary, claim) }

// Named reports whether the caller is identified by a token's subject or by the embedding program.
func Named(caller *request.Caller) bool {
	return caller.ID != "" && !strings.HasPrefix(caller.ID, unnamedPrefix)
}

// Subject returns the caller's name for people to read. That is the token's subject, unless the embedding program has given an ID.
// It is empty if there is neither.
func Subject(caller *request.Caller) string {
	if strings.HasPrefix(caller.ID, "jwt:[") {
		return gjson.Get(caller.Claims, "sub").String()
	}
	if Named(caller) {
		return caller.ID
	}
	return ""
}

// Holder returns a value that identifies the caller across token renewals and can be marshalled as JSON. It is the
// caller's ID or, for a token with no subject, the claims that are not known to vary.
func Holder(caller *request.Caller) any {
	if Named(caller) || caller.Claims == "" {
		return caller.ID
	}
	claims, _ := Decode(caller.Claims) // cannot fail, because Claims was encoded from a map
	maps.DeleteFunc(claims, func(name string, _ any) bool { return KnownToVary(name) })
	return claims
}

// ChosenSettings returns the settings that [auth.settings] or the embedding program has added. It omits the settings
// that are made automatically from the claims.
func ChosenSettings(caller *request.Caller) map[string]string {
	settings := map[string]string{}
	maps.Copy(settings, caller.Settings)
	if settings[setting.AllClaims] == caller.Claims {
		delete(settings, setting.AllClaims)
	}
	for name, value := range gjson.Parse(caller.Claims).ForEach {
		own := setting.ClaimPrefix + strings.ToLower(name.Str)
		if settings[own] == settingValue(value) {
			delete(settings, own)
		}
	}
	return settings
}

// InFormat1 returns the claims and settings that the first format of idempotency keys hashed with a request.
func InFormat1(caller *request.Caller) (claims map[string]any, settings map[string]string) {
	claims, _ = Decode(caller.Claims) // fails only if there are no claims
	for _, name := range renewedInFormat1 {
		delete(claims, name)
	}
	settings = map[string]string{}
	maps.Copy(settings, caller.Settings)
	maps.DeleteFunc(settings, func(name, value string) bool {
		claim, isClaim := strings.CutPrefix(name, setting.ClaimPrefix)
		return isClaim && slices.Contains(renewedInFormat1, claim) || name == setting.AllClaims && value == caller.Claims
	})
	return claims, settings
}
