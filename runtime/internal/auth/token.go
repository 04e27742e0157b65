// Package auth verifies and signs JSON Web Tokens, and turns their claims into a caller's role and PostgreSQL settings.
//
// [New] loads the keys that the policy names. [Authority.Verify] checks a token and returns its caller, and
// [Authority.Sign] issues a token for a login. Errors and log records never quote a token, a key or a claim.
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
	// ErrUnavailable means that a token could not be verified because the keys could not be fetched. The token may be
	// valid.
	ErrUnavailable = errors.New("the keys that verify tokens cannot be fetched; try again")

	errUnknownKey = errors.New("the token is signed by an unknown key")
	errSignature  = errors.New("the token's signature or algorithm is wrong")
	errCritical   = errors.New("the token needs an extension that is not supported")
	errTooLong    = fmt.Errorf("the token is longer than %d bytes", maxBytes)
)

// Authority verifies and signs tokens. It is safe for concurrent use, and need not be closed.
type Authority struct {
	keys
	policy   *artifact.Auth
	issuer   string
	audience []string
	leeway   time.Duration
	mapper   *ClaimMapper
	parser   *jwt.Parser
	cache    bounded.Cache[string, *Verified]
	now      func() time.Time
	log      *slog.Logger

	// These limit how often the log advises setting auth.audience or auth.issuer, however many tokens are refused.
	audienceAdvice, issuerAdvice rate.Sometimes
}

// Verified is the result of verifying a token. Requests with the same token share it, so it must not be modified.
type Verified struct {
	// Caller.Role is the role that the token names, or the default role. It has not been checked against the allowed
	// roles, and may be empty.
	request.Caller

	verifiedBy *keySet // the JWK set that verified the token; nil for fixed keys
}

// New loads the keys, and expands the environment variables in the policy. It does not use the network.
func New(policy *artifact.Auth, mapper *ClaimMapper, log *slog.Logger) (*Authority, error) {
	a := &Authority{policy: policy, leeway: time.Duration(policy.LeewayMS) * time.Millisecond, mapper: mapper, now: time.Now, log: log}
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
	// Verify checks expiry on each hit, because otter's own expiry would start a goroutine.
	a.cache = otter.Must(&otter.Options[string, *Verified]{
		MaximumWeight: cacheBytes,
		Weigher: func(text string, v *Verified) uint32 {
			return uint32(512 + len(text) + 3*len(v.Claims) + 96*len(v.Settings))
		},
	})
	return a, nil
}

// Verify checks a token and returns its caller. Every error is safe to send to the client, and every error except
// [ErrUnavailable] means that the token is invalid.
func (a *Authority) Verify(ctx context.Context, text string) (*Verified, error) {
	if len(text) > maxBytes {
		return nil, errTooLong
	}
	now := a.now()
	if v, ok := a.cache.GetIfPresent(text); ok {
		if now.Before(v.Expires) && (a.remote == nil || v.verifiedBy == a.remote.current(ctx, now)) {
			return v, nil
		}
		a.cache.Invalidate(text)
	}

	claims, verifiedBy, err := a.parse(ctx, text, now)
	if err != nil {
		return nil, err
	}
	caller, err := a.mapper.Identity(claims)
	if err != nil {
		return nil, err
	}
	if caller.ID == "" {
		// Without a subject there is no way to know that two tokens belong to the same user, so each gets its own ID.
		caller.ID = fmt.Sprintf("%s%x", unnamedPrefix, sha256.Sum256([]byte(text)))
	}
	caller.Role = a.role(Claim(caller.Claims, a.policy.RoleClaim))
	expires, _ := claims.GetExpirationTime() // the parser has checked that exp is present
	caller.Expires = expires.Add(a.leeway)
	v := &Verified{Caller: caller, verifiedBy: verifiedBy}
	a.cache.Set(strings.Clone(text), v)
	return v, nil
}

// role returns the role that the role claim selects. For a list, that is the first of the policy's roles that the list
// contains. For a claim that is neither a string nor a list it returns "", which is later refused.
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

// parse checks a token's signature, time limits, issuer and audience, and returns its claims.
func (a *Authority) parse(ctx context.Context, text string, now time.Time) (claims jwt.MapClaims, verifiedBy *keySet, err error) {
	claims = jwt.MapClaims{}
	parsed, err := a.parser.ParseWithClaims(text, claims, func(t *jwt.Token) (key any, err error) {
		if _, has := t.Header["crit"]; has {
			return nil, errCritical
		}
		if a.remote == nil {
			return a.fixed, nil
		}
		key, verifiedBy, err = a.remote.find(ctx, t, now)
		return key, err
	})
	if err != nil {
		return nil, nil, safeError(err)
	}
	if err := a.checkIssuer(ctx, claims, verifiedBy.issuerOf(parsed)); err != nil {
		return nil, nil, err
	}
	return claims, verifiedBy, a.checkAudience(ctx, claims)
}

// safeError replaces an error of the JWT library, which can quote the token, with one that is safe to send and log.
func safeError(err error) error {
	for _, own := range []error{ErrUnavailable, errUnknownKey, errCritical} {
		if errors.Is(err, own) {
			return own
		}
	}
	switch {
	case errors.Is(err, jwt.ErrTokenSignatureInvalid), errors.Is(err, jwt.ErrTokenUnverifiable):
		return errSignature
	case errors.Is(err, jwt.ErrTokenExpired):
		return errors.New("the token has expired")
	case errors.Is(err, jwt.ErrTokenNotValidYet):
		return errors.New("the token is not valid yet")
	case errors.Is(err, jwt.ErrTokenRequiredClaimMissing):
		return errors.New("the token lacks exp")
	}
	return errors.New("the token is malformed")
}
