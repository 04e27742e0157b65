// Package auth verifies and signs JSON Web Tokens, and turns claims into an identity. No error or log line of it quotes
// a token, a key or a claim.
package auth

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/maypok86/otter/v2"
	"github.com/tidwall/gjson"
	"golang.org/x/time/rate"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/bounded"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

const (
	maxBytes   = 16 << 10
	cacheBytes = 16 << 20
)

var (
	// ErrUnavailable means that a token could not be judged, for want of keys.
	ErrUnavailable = errors.New("the keys that verify tokens cannot be fetched; try again")

	errUnknownKey = errors.New("the token is signed by an unknown key")
	errSignature  = errors.New("the token's signature or algorithm is wrong")
	errCritical   = errors.New("the token needs an extension that is not supported")
	errTooLong    = fmt.Errorf("the token is longer than %d bytes", maxBytes)
)

// Authority verifies and signs tokens. It is safe for concurrent use, and has nothing to close.
type Authority struct {
	keys
	policy   *artifact.Auth
	issuer   string
	audience []string
	leeway   time.Duration
	names    *Names
	parser   *jwt.Parser
	cache    bounded.Cache[string, *Verified]
	now      func() time.Time
	log      *slog.Logger

	// Each has the log say what to set at most once in a while, however many tokens are refused.
	audienceAdvice, issuerAdvice rate.Sometimes
}

// Verified is a good token. It is shared between requests, and read-only.
type Verified struct {
	// Identity has the role that the token names, or else the default one. It may be one that is not allowed, or empty.
	request.Caller

	by *keySet // nil for keys that never change
}

// New reads the keys, from the environment where the policy refers to it. It does not use the network.
func New(policy *artifact.Auth, names *Names, log *slog.Logger) (*Authority, error) {
	a := &Authority{policy: policy, leeway: time.Duration(policy.LeewayMS) * time.Millisecond, names: names, now: time.Now, log: log}
	a.audienceAdvice.Interval, a.issuerAdvice.Interval = adviceInterval, adviceInterval
	var err error
	a.keys, err = loadKeys(policy, log)
	if err != nil {
		return nil, err
	}
	a.issuer, err = expand("issuer", policy.Issuer)
	if err != nil {
		return nil, err
	}
	for _, t := range policy.Audience {
		name, err := expand("audience", t)
		if err != nil {
			return nil, err
		}
		a.audience = append(a.audience, name)
	}
	a.parser = jwt.NewParser(jwt.WithValidMethods(a.algorithms), jwt.WithStrictDecoding(), jwt.WithJSONNumber(),
		jwt.WithExpirationRequired(), jwt.WithLeeway(a.leeway), jwt.WithTimeFunc(func() time.Time { return a.now() }))
	// Expiry is checked on each hit, since otter would start a goroutine for it.
	a.cache = otter.Must(&otter.Options[string, *Verified]{
		MaximumWeight: cacheBytes,
		Weigher: func(text string, v *Verified) uint32 {
			return uint32(512 + len(text) + 3*len(v.Claims) + 96*len(v.Settings))
		},
	})
	return a, nil
}

// Verify returns what a token stands for. Each error is fit for the client, and all but ErrUnavailable mean a bad token.
func (a *Authority) Verify(ctx context.Context, text string) (*Verified, error) {
	if len(text) > maxBytes {
		return nil, errTooLong
	}
	now := a.now()
	if v, ok := a.cache.GetIfPresent(text); ok {
		if now.Before(v.Expires) && (a.remote == nil || v.by == a.remote.current(ctx, now)) {
			return v, nil
		}
		a.cache.Invalidate(text)
	}

	claims, by, err := a.parse(ctx, text, now)
	if err != nil {
		return nil, err
	}
	id, err := a.names.Identity(claims)
	if err != nil {
		return nil, err
	}
	if id.ID == "" {
		id.ID = fmt.Sprintf("%s%x", unnamedPrefix, sha256.Sum256([]byte(text))) // nothing says that two such tokens have one holder
	}
	id.Role = a.role(Claim(id.Claims, a.policy.RoleClaim))
	expires, _ := claims.GetExpirationTime() // the parser has required it
	id.Expires = expires.Add(a.leeway)
	v := &Verified{Caller: id, by: by}
	a.cache.Set(strings.Clone(text), v)
	return v, nil
}

// role returns the role that a claim stands for. One that is neither a string nor a list gives none, to be refused.
func (a *Authority) role(claim gjson.Result) string {
	switch {
	case claim.Type == gjson.Null:
		return a.policy.DefaultRole
	case !claim.IsArray():
		return claim.Str
	}
	listed := claim.Array()
	for _, role := range a.policy.Roles {
		if slices.ContainsFunc(listed, func(item gjson.Result) bool { return item.Str == role }) {
			return role
		}
	}
	return a.policy.DefaultRole
}

func (a *Authority) parse(ctx context.Context, text string, now time.Time) (claims jwt.MapClaims, by *keySet, err error) {
	claims = jwt.MapClaims{}
	parsed, err := a.parser.ParseWithClaims(text, claims, func(t *jwt.Token) (key any, err error) {
		if _, has := t.Header["crit"]; has {
			return nil, errCritical
		}
		if a.remote == nil {
			return a.fixed, nil
		}
		key, by, err = a.remote.find(ctx, t, now)
		return key, err
	})
	if err != nil {
		return nil, nil, reason(err)
	}
	if err := a.checkIssuer(ctx, claims, by.issuerOf(parsed)); err != nil {
		return nil, nil, err
	}
	return claims, by, a.checkAudience(ctx, claims)
}

// reason replaces the library's error, which can quote the token.
func reason(err error) error {
	for _, own := range []error{ErrUnavailable, errUnknownKey, errCritical} {
		if errors.Is(err, own) {
			return own
		}
	}
	switch is := func(target error) bool { return errors.Is(err, target) }; {
	case is(jwt.ErrTokenSignatureInvalid), is(jwt.ErrTokenUnverifiable):
		return errSignature
	case is(jwt.ErrTokenExpired):
		return errors.New("the token has expired")
	case is(jwt.ErrTokenNotValidYet):
		return errors.New("the token is not valid yet")
	case is(jwt.ErrTokenRequiredClaimMissing):
		return errors.New("the token lacks exp")
	}
	return errors.New("the token is malformed")
}
