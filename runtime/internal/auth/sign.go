package auth

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"maps"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// Sign returns a token for a JSON object of claims, less those that are null. It sets iat, and iss and aud if the policy
// has them. exp and nbf may be given in seconds or as timestamps; without exp the token has the policy's lifetime.
func (a *Authority) Sign(object string) (string, error) {
	if a.signer == nil {
		return "", errors.New("there is no key to sign with")
	}
	claims, err := Decode(object)
	if err != nil {
		return "", err
	}
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	if err := errors.Join(seconds(claims, "exp"), seconds(claims, "nbf")); err != nil {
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
	// Two users who log in within a second could otherwise get one token, and with it one ID.
	if (claims["sub"] == nil || claims["sub"] == "") && claims["jti"] == nil {
		claims["jti"] = rand.Text()
	}

	// What Verify would refuse is better refused at login.
	if _, err := encode(claims); err != nil {
		return "", err
	}
	text, err := jwt.NewWithClaims(a.method, jwt.MapClaims(claims)).SignedString(a.signer)
	if len(text) > maxBytes {
		return "", errTooLong
	}
	return text, err
}

func seconds(claims map[string]any, name string) error {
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
