package runtime

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/auth"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Caller is who a request acts as.
//
// Options.Caller gets one that is filled in from the token, or else empty, and never nil maps. To refuse the request it
// returns an [*Error], whose Code decides the status: 401 for UNAUTHORIZED, 429 for RATE_LIMITED and so on, and 403 for a
// code of the program's own. Any other error is logged, and the client gets 500 without its text.
type Caller struct {
	// ID tells callers apart, for the limit on their rate and for their idempotency keys. If it is empty, it is made from
	// the claims iss and sub.
	ID string
	// Role is the PostgreSQL role to take. With [auth] it must be one that is named there, and a caller with neither a
	// token nor a role is anonymous. Without [auth], an empty one is the role that the pool connects as.
	Role string
	// Claims become the settings request.jwt.claims and jwt.claims.<name>, and fill those of [auth.settings]. A token's
	// numbers are json.Number.
	Claims map[string]any
	// Settings are set for the request's transactions, where current_setting reads them. They override those of Claims.
	Settings map[string]string
}

type authenticator struct {
	policy *artifact.Auth  // nil without [auth]
	tokens *auth.Authority // nil without a key
	names  *auth.Names
	hook   func(*http.Request, *Caller) error
	log    *slog.Logger

	unclaimed map[string]string // the settings of a caller who has neither claims nor settings
}

func newAuthenticator(s *schema.Schema, opts Options) (a *authenticator, err error) {
	a = &authenticator{policy: s.Policy.Auth, names: &auth.Names{Log: opts.Logger}, hook: opts.Caller, log: opts.Logger}
	if a.policy != nil {
		a.names.Settings = a.policy.Settings
		a.unclaimed = a.names.WithoutClaims()
	}
	if a.policy.HasKey() {
		a.tokens, err = auth.New(a.policy, a.names, a.log)
		if err != nil {
			return nil, fmt.Errorf("runtime: %w", err)
		}
	}
	return a, nil
}

// request returns who an HTTP request acts as.
func (a *authenticator) request(ctx context.Context, r *http.Request) (id request.Caller, refusal *request.Refusal) {
	if header := r.Header["Authorization"]; a.tokens != nil && len(header) > 0 {
		verified, refusal := a.bearer(ctx, header)
		if refusal != nil {
			return id, refusal
		}
		id = verified.Caller
	}
	hasToken, tokenRole := id.Claims != "", id.Role
	if a.hook != nil {
		expires := id.Expires
		id, refusal = a.consult(r.WithContext(ctx), id)
		if refusal != nil {
			return request.Caller{}, refusal
		}
		id.Expires = expires
		if !hasToken {
			if exp := auth.Claim(id.Claims, "exp"); exp.Type == gjson.Number {
				id.Expires = time.Unix(exp.Int(), 0)
			}
		}
	}
	// Only the program can make the holder of a token anonymous, by naming that role.
	if hasToken && (id.Role == "" || id.Role == tokenRole) && !slices.Contains(a.policy.Roles, id.Role) {
		return request.Caller{}, deny(status.Forbidden, "the token names no role that is allowed")
	}
	return a.allow(id)
}

// direct returns who a call of Execute acts as. c is nil for an anonymous one.
func (a *authenticator) direct(ctx context.Context, c *Caller) (id request.Caller, refusal *request.Refusal) {
	if c != nil {
		id, refusal = a.identity(ctx, c)
		if refusal != nil {
			return id, refusal
		}
	}
	return a.allow(id)
}

func (a *authenticator) bearer(ctx context.Context, header []string) (*auth.Verified, *request.Refusal) {
	scheme, text, _ := strings.Cut(header[0], " ")
	if len(header) > 1 || !strings.EqualFold(scheme, "Bearer") {
		return nil, deny(status.Unauthorized, "send one Authorization header, as Bearer and a token, or none")
	}
	verified, err := a.tokens.Verify(ctx, strings.TrimLeft(text, " "))
	switch {
	case errors.Is(err, auth.ErrUnavailable):
		return nil, &request.Refusal{Status: http.StatusServiceUnavailable, RetryAfter: auth.RetryAfter, Err: request.Errorf(keysUnavailable, "%v", err)}
	case err != nil:
		refusal := deny(status.Unauthorized, err.Error())
		refusal.Challenge = `Bearer error="invalid_token"`
		return nil, refusal
	}
	return verified, nil
}

const keysUnavailable = "KEYS_UNAVAILABLE"

// consult gives the program a copy to change, since id is shared by all requests with its token.
func (a *authenticator) consult(r *http.Request, id request.Caller) (request.Caller, *request.Refusal) {
	c := Caller{ID: id.ID, Role: id.Role, Settings: map[string]string{}}
	c.Claims, _ = auth.Decode(cmp.Or(id.Claims, "{}")) // it was encoded from a map
	err := a.hook(r, &c)
	if err == nil {
		return a.identity(r.Context(), &c)
	}
	told, _ := errors.AsType[*Error](err)
	if told == nil {
		return id, a.fail(r.Context(), err)
	}
	if _, err := json.Marshal(told); err != nil {
		return id, a.fail(r.Context(), err)
	}
	refusal := &request.Refusal{Status: http.StatusForbidden, Err: told.internal()}
	refusal.Err.Extensions.Code = cmp.Or(told.Code, status.Forbidden.Code)
	if i := slices.IndexFunc(status.Errors, func(c status.Class) bool { return c.Code == told.Code }); i >= 0 {
		refusal.Status = status.Errors[i].HTTP
	}
	return id, refusal
}

func (a *authenticator) identity(ctx context.Context, c *Caller) (id request.Caller, _ *request.Refusal) {
	if len(c.Claims) > 0 {
		var err error
		id, err = a.names.Identity(c.Claims)
		if err != nil {
			return id, a.fail(ctx, err)
		}
	} else if len(c.Settings) > 0 {
		id.Settings = a.names.WithoutClaims()
	}
	id.ID, id.Role = cmp.Or(c.ID, id.ID), c.Role

	// Names ignore letter case, so two spellings of one would be set in no certain order.
	given := map[string]bool{}
	for name, value := range c.Settings {
		name = names.Fold(name)
		if given[name] || strings.Contains(name+value, "\x00") {
			return request.Caller{}, a.fail(ctx, fmt.Errorf("the setting %q is given twice, or holds a NUL character", name))
		}
		given[name], id.Settings[name] = true, value
	}
	return id, nil
}

// allow holds the role to [auth], under which it is never left empty.
func (a *authenticator) allow(id request.Caller) (request.Caller, *request.Refusal) {
	if a.policy == nil {
		return id, nil
	}
	if id.Settings == nil && len(a.unclaimed) > 0 {
		id.Settings = a.unclaimed
	}
	id.Role = cmp.Or(id.Role, a.policy.AnonymousRole)
	switch {
	case id.Role == "":
		return request.Caller{}, deny(status.Unauthorized, "authentication is required")
	case id.Role != a.policy.AnonymousRole && !slices.Contains(a.policy.Roles, id.Role):
		return request.Caller{}, deny(status.Forbidden, "the caller's role is not allowed")
	}
	return id, nil
}

func (a *authenticator) fail(ctx context.Context, err error) *request.Refusal {
	a.log.ErrorContext(ctx, "cannot tell who the caller is", "error", err)
	refusal := deny(status.Internal, "internal error")
	refusal.Err.Cause = err
	return refusal
}

func deny(class status.Class, message string) *request.Refusal {
	return request.Refuse(class.HTTP, class.Code, message)
}
