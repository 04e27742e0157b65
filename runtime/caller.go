package runtime

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/auth"
	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Caller is who a request acts as.
//
// Options.Caller receives a Caller that is filled in from the request's token, or is empty if there is no token. Its maps
// are never nil. To refuse the request, return an [*Error]. Its Code decides the HTTP status: 401 for UNAUTHORIZED, 429 for
// RATE_LIMITED and so on, and 403 for a code of your own. Any other error is logged, and the client gets 500 without the
// error's text.
type Caller struct {
	// ID identifies the caller for the rate limit, for its share of the server's capacity and for idempotency keys. If it is
	// empty, it is made from the claims iss and sub.
	ID string
	// Role is the PostgreSQL role that the request's statements run as. With [auth] in fraiseql.toml, it must be one of the
	// roles named there, and a caller with neither a token nor a role gets the anonymous role. Without [auth], an empty Role
	// means the role that the pool connects as.
	Role string
	// Claims become the settings request.jwt.claims and jwt.claims.<name>, and fill the settings listed in [auth.settings].
	// Numbers that come from a token are json.Number.
	Claims map[string]any
	// Settings are set in each of the request's transactions, where current_setting reads them. They override the settings
	// that come from Claims.
	Settings map[string]string
}

// codeKeysUnavailable is the error code of a token that cannot be verified because the JWKS could not be fetched.
const codeKeysUnavailable = "KEYS_UNAVAILABLE"

// An authenticator finds the caller of a request from its token and from Options.Caller, and checks the caller's role.
type authenticator struct {
	policy *artifact.Auth  // nil without [auth]
	tokens *auth.Authority // nil if [auth] has no key
	claims *auth.ClaimMapper
	hook   func(*http.Request, *Caller) error // Options.Caller
	log    *slog.Logger

	defaultSettings map[string]string // for a caller who has neither claims nor settings
}

func newAuthenticator(s *schema.Schema, opts Options) (*authenticator, error) {
	a := &authenticator{policy: s.Policy.Auth, claims: &auth.ClaimMapper{Log: opts.Logger}, hook: opts.Caller, log: opts.Logger}
	if a.policy != nil {
		a.claims.Settings = a.policy.Settings
		a.defaultSettings = a.claims.WithoutClaims()
	}
	if a.policy.HasKey() {
		tokens, err := auth.New(a.policy, a.claims, a.log)
		if err != nil {
			return nil, fmt.Errorf("runtime: %w", err)
		}
		a.tokens = tokens
	}
	return a, nil
}

// fromHTTP returns the caller of an HTTP request.
func (a *authenticator) fromHTTP(ctx context.Context, r *http.Request) (request.Caller, *request.Refusal) {
	token, refusal := a.fromToken(ctx, r.Header["Authorization"])
	if refusal != nil {
		return request.Caller{}, refusal
	}
	caller, hasToken := token, token.Claims != ""
	if a.hook != nil {
		caller, refusal = a.callHook(r.WithContext(ctx), token)
		if refusal != nil {
			return request.Caller{}, refusal
		}
		caller.Expires = token.Expires
		if exp := auth.Claim(caller.Claims, "exp"); !hasToken && exp.Type == gjson.Number {
			caller.Expires = time.Unix(exp.Int(), 0)
		}
	}

	// A token without an allowed role is refused, not treated as anonymous. Only Options.Caller can make its holder
	// anonymous, by setting that role.
	roleFromToken := hasToken && (caller.Role == "" || caller.Role == token.Role)
	if roleFromToken && !slices.Contains(a.policy.Roles, caller.Role) {
		return request.Caller{}, refuseAs(status.Forbidden, "the token names no role that is allowed")
	}
	return a.resolveRole(caller)
}

// fromProgram returns the caller of Handler.Execute. c is nil for an anonymous caller.
func (a *authenticator) fromProgram(ctx context.Context, c *Caller) (request.Caller, *request.Refusal) {
	if c == nil {
		return a.resolveRole(request.Caller{})
	}
	caller, refusal := a.convert(ctx, c)
	if refusal != nil {
		return request.Caller{}, refusal
	}
	return a.resolveRole(caller)
}

// fromToken verifies the bearer token in the Authorization header. It returns an empty caller if there is no such header,
// or no key to verify it with.
func (a *authenticator) fromToken(ctx context.Context, header []string) (request.Caller, *request.Refusal) {
	if a.tokens == nil || len(header) == 0 {
		return request.Caller{}, nil
	}
	scheme, token, _ := strings.Cut(header[0], " ")
	if len(header) > 1 || !strings.EqualFold(scheme, "Bearer") {
		return request.Caller{}, refuseAs(status.Unauthorized, "send one Authorization header, as Bearer and a token, or none")
	}
	verified, err := a.tokens.Verify(ctx, strings.TrimLeft(token, " "))
	switch {
	case errors.Is(err, auth.ErrUnavailable):
		refusal := request.Refuse(http.StatusServiceUnavailable, codeKeysUnavailable, err.Error())
		refusal.RetryAfter = auth.RetryAfter
		return request.Caller{}, refusal
	case err != nil:
		refusal := refuseAs(status.Unauthorized, err.Error())
		refusal.Challenge = `Bearer error="invalid_token"`
		return request.Caller{}, refusal
	}
	return verified.Caller, nil
}

// callHook calls Options.Caller. The hook gets a copy of the token's caller, which all requests with that token share.
func (a *authenticator) callHook(r *http.Request, token request.Caller) (request.Caller, *request.Refusal) {
	c := Caller{ID: token.ID, Role: token.Role, Settings: map[string]string{}}
	c.Claims, _ = auth.Decode(cmp.Or(token.Claims, "{}")) // cannot fail: the claims were encoded from a map
	if err := a.hook(r, &c); err != nil {
		return request.Caller{}, a.hookRefusal(r.Context(), err)
	}
	return a.convert(r.Context(), &c)
}

// hookRefusal returns the refusal for an error from Options.Caller.
func (a *authenticator) hookRefusal(ctx context.Context, err error) *request.Refusal {
	public, _ := errors.AsType[*Error](err)
	if public == nil {
		return a.internalError(ctx, err)
	}
	if _, err := json.Marshal(public); err != nil {
		return a.internalError(ctx, err)
	}
	refusal := &request.Refusal{Status: http.StatusForbidden, Err: public.internal()}
	refusal.Err.Extensions.Code = cmp.Or(public.Code, status.Forbidden.Code)
	if class := status.ByCode(public.Code); class.Code == public.Code {
		refusal.Status = class.HTTP
	}
	return refusal
}

// convert turns a Caller from the embedding program into the runtime's own form, in which claims are also settings.
func (a *authenticator) convert(ctx context.Context, c *Caller) (request.Caller, *request.Refusal) {
	var caller request.Caller
	if len(c.Claims) > 0 {
		var err error
		caller, err = a.claims.Identity(c.Claims)
		if err != nil {
			return request.Caller{}, a.internalError(ctx, err)
		}
	} else if len(c.Settings) > 0 {
		caller.Settings = a.claims.WithoutClaims()
	}
	caller.ID, caller.Role = cmp.Or(c.ID, caller.ID), c.Role

	// PostgreSQL ignores the case of a setting's name. If two spellings of one name were allowed, either value could win.
	seen := map[string]bool{}
	for name, value := range c.Settings {
		name = names.Fold(name)
		if seen[name] || strings.Contains(name+value, "\x00") {
			return request.Caller{}, a.internalError(ctx, fmt.Errorf("the setting %q is given twice, or holds a NUL character", name))
		}
		seen[name] = true
		caller.Settings[name] = value
	}
	if len(c.Settings) > 0 {
		caller.Given = maps.Clone(c.Settings)
	}
	return caller, nil
}

// resolveRole decides what an empty role means, and checks the role against [auth]. This is the only place that lets a
// request run as the pool's own role, and it does so only without [auth]. It also sets the share of a caller who is not
// anonymous.
func (a *authenticator) resolveRole(caller request.Caller) (request.Caller, *request.Refusal) {
	if name := cmp.Or(caller.ID, caller.Claims); name != "" {
		caller.Share = capacity.Named(name)
	}
	if a.policy == nil {
		caller.UsePoolRole = caller.Role == ""
		return caller, nil
	}
	if caller.Settings == nil && len(a.defaultSettings) > 0 {
		caller.Settings = a.defaultSettings
	}
	caller.Role = cmp.Or(caller.Role, a.policy.AnonymousRole)
	switch {
	case caller.Role == "":
		return request.Caller{}, refuseAs(status.Unauthorized, "authentication is required")
	case caller.Role != a.policy.AnonymousRole && !slices.Contains(a.policy.Roles, caller.Role):
		return request.Caller{}, refuseAs(status.Forbidden, "the caller's role is not allowed")
	}
	return caller, nil
}

// internalError logs err, and returns a refusal that does not reveal it.
func (a *authenticator) internalError(ctx context.Context, err error) *request.Refusal {
	a.log.ErrorContext(ctx, "cannot tell who the caller is", "error", err)
	refusal := refuseAs(status.Internal, "internal error")
	refusal.Err.Cause = err
	return refusal
}

// refuseAs returns a refusal with the HTTP status and the error code of a class.
func refuseAs(class status.Class, message string) *request.Refusal {
	return request.Refuse(class.HTTP, class.Code, message)
}
