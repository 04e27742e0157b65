package auth

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"maps"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// Sign returns a signed token for a JSON object of claims. It omits null claims, sets iat, and sets iss and aud if the
// policy has them. exp and nbf may be given in Unix seconds or as RFC 3339 timestamps. Without exp, the token gets the
// policy's lifetime.
func (a *Authority) Sign(object string) (string, error) {
	if a.signer == nil {
		return "", errors.New("there is no key to sign with")
	}
	claims, err := Decode(object)
	if err != nil {
		return "", err
	}
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	if err := errors.Join(toUnixSeconds(claims, "exp"), toUnixSeconds(claims, "nbf")); err != nil {
		return "", err
	}

	now := a.now()
	claims["iat"] = now.Unix()
	if claims["exp"] == nil {
		claims["exp"] = now.Add(time.Duration(a.policy.TokenLifetimeMS) * time.Millisecond).Unix()
	}
	if a.issuer != "" {
		claims["iss"] = a.issuer
	}
	if len(a.audience) > 0 {
		claims["aud"] = a.audience[0]
	}
	// Without sub or jti, two users who log in during the same second could get identical tokens, and so the same
	// caller ID.
	if (claims["sub"] == nil || claims["sub"] == "") && claims["jti"] == nil {
		claims["jti"] = rand.Text()
	}

	// Fail now, at login, rather than issue a token that Verify would refuse.
	if _, err := encode(claims); err != nil {
		return "", err
	}
	text, err := jwt.NewWithClaims(a.method, jwt.MapClaims(claims)).SignedString(a.signer)
	if len(text) > maxBytes {
		return "", errTooLong
	}
	return text, err
}

// toUnixSeconds converts the named claim from a timestamp to Unix seconds, unless it is missing or already a number.
func toUnixSeconds(claims map[string]any, name string) error {
	switch value := claims[name].(type) {
	case nil, json.Number:
		return nil
	case string:
		if t, err := time.Parse(time.RFC3339, value); err == nil {
			claims[name] = t.Unix()
			return nil
		}
	}
	return errors.New("the claim " + name + " is neither a number nor a timestamp with a time zone")
}
