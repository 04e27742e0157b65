package diff

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/environ"
	"github.com/fraiseql-go/fraiseql/internal/config/jwtkey"
)

func (d *differ) auth() {
	was, is := d.old.Policy.Auth, d.new.Policy.Auth
	switch {
	case was == nil && is == nil:
	case is == nil:
		d.add(Dangerous, "AUTH_REMOVED", "auth", "was removed, so anyone may call, as the role that the server connects as")
	case was == nil && is.AnonymousRole == "":
		d.add(Breaking, "AUTH_REQUIRED", "auth", "was added, so a request with no token is refused")
	case was == nil:
		d.add(Dangerous, "AUTH_CHANGED", "auth", "was added, so a request with no token runs as %q", is.AnonymousRole)
	default:
		d.roles(was, is)
		d.keys(was, is)
		d.claims(was, is)
		d.settings(was.Settings, is.Settings)
	}
}

func (d *differ) roles(was, is *artifact.Auth) {
	for _, role := range without(was.Roles, is.Roles) {
		d.add(Breaking, "ROLE_REMOVED", "auth.roles", "no longer has %q, so its tokens are refused", role)
	}
	for _, role := range without(is.Roles, was.Roles) {
		d.add(Dangerous, "ROLE_ADDED", "auth.roles", "has the new role %q", role)
	}
	kept := func(a, b *artifact.Auth) []string { return without(a.Roles, without(a.Roles, b.Roles)) }
	if is.HasKey() && !slices.Equal(kept(was, is), kept(is, was)) {
		d.add(Dangerous, "AUTH_CHANGED", "auth.roles", "are in a different order, so a token that lists several may get a different role")
	}
	fallback := func(path, refusal, who, was, is string) {
		switch {
		case was == is:
		case is == "":
			d.add(Breaking, refusal, path, "was removed, so %s is refused", who)
		default:
			d.add(Dangerous, "AUTH_CHANGED", path, "changed, so %s now runs as %q", who, is)
		}
	}
	fallback("auth.anonymous_role", "AUTH_REQUIRED", "a request with no token", was.AnonymousRole, is.AnonymousRole)
	fallback("auth.default_role", "TOKENS_REFUSED", "a token with no role", was.DefaultRole, is.DefaultRole)
}

// keys compares the keys that verify tokens. Its messages never quote a key, or a URL, which may hold a password.
func (d *differ) keys(was, is *artifact.Auth) {
	shared := func(a *artifact.Auth) bool { return a.Secret != "" }
	switch {
	case was.HasKey() && !is.HasKey():
		d.add(Breaking, "TOKENS_REFUSED", "auth", "has no key, so tokens are no longer read")
		return
	case was.HasKey() && shared(was) != shared(is):
		d.add(Breaking, "TOKENS_REFUSED", "auth", "changed between a shared secret and public keys, so earlier tokens are refused")
		return
	}
	for path, key := range map[string][2]environ.Template{
		"auth.jwt_secret": {was.Secret, is.Secret}, "auth.jwks_url": {was.JWKSURL, is.JWKSURL},
		"auth.public_key": {was.PublicKey, is.PublicKey}, "auth.private_key": {was.PrivateKey, is.PrivateKey},
	} {
		before, after := keysIn(key[0]), keysIn(key[1])
		switch {
		case key[0] == key[1]:
		case before == nil || after == nil:
			d.add(Dangerous, "AUTH_CHANGED", path, "changed; earlier tokens pass only if their key is still there")
		case len(without(before, after)) > 0:
			d.add(Breaking, "TOKENS_REFUSED", path, "lost a key, so the tokens that it signed are refused")
		case len(without(after, before)) > 0:
			d.add(Dangerous, "AUTH_CHANGED", path, "has a new key")
		}
	}
}

// keysIn returns the content of each PEM block in a setting.
func keysIn(text environ.Template) (keys []string) {
	for _, block := range jwtkey.Blocks(string(text)) {
		keys = append(keys, string(block.Bytes))
	}
	return keys
}

func (d *differ) claims(was, is *artifact.Auth) {
	if was.RoleClaim != is.RoleClaim {
		d.add(Breaking, "TOKENS_REFUSED", "auth.role_claim", "changed from %q to %q", was.RoleClaim, is.RoleClaim)
	}
	issuers := func(a *artifact.Auth) []environ.Template {
		return without([]environ.Template{a.Issuer}, []environ.Template{""})
	}
	accepted(d, "auth.issuer", issuers(was), issuers(is))
	if len(was.Audience) > 0 && len(is.Audience) == 0 {
		d.add(Breaking, "TOKENS_REFUSED", "auth.audience", "was removed, so a token that names an audience is refused")
	} else {
		accepted(d, "auth.audience", was.Audience, is.Audience)
	}
	accepted(d, "auth.algorithms", was.Algorithms, is.Algorithms)

	if was.TokenType != is.TokenType {
		d.add(Dangerous, "AUTH_CHANGED", "auth.token_type", "changed from %q to %q", was.TokenType, is.TokenType)
	}
	d.limit(Dangerous, "auth.leeway", duration(was.LeewayMS), duration(is.LeewayMS))
	d.limit(Dangerous, "auth.token_lifetime", duration(was.TokenLifetimeMS), duration(is.TokenLifetimeMS))
}

func (d *differ) settings(was, is map[string]string) {
	for name, claim := range was {
		if is[name] == "" {
			d.add(Dangerous, "AUTH_CHANGED", "auth.settings", "no longer sets %s from %s", name, claim)
		}
	}
	for name, claim := range is {
		if was[name] != claim {
			d.add(Dangerous, "AUTH_CHANGED", "auth.settings", "now sets %s from %s", name, claim)
		}
	}
}

// accepted compares two lists of the values that a token may have, such as audiences. An empty list accepts any value.
func accepted[T ~string](d *differ, path string, was, is []T) {
	lost, gained := without(was, is), without(is, was)
	isReference := func(value T) bool { return strings.Contains(string(value), "${") }
	switch {
	case len(lost)+len(gained) == 0:
	case len(is) == 0:
		d.add(Dangerous, "AUTH_CHANGED", path, "is no longer restricted")
	case len(was) == 0:
		d.add(Breaking, "TOKENS_REFUSED", path, "now takes only %q", is)
	case len(lost) == 0:
		d.add(Dangerous, "AUTH_CHANGED", path, "now also takes %q", gained)
	case len(gained) > 0 && slices.ContainsFunc(slices.Concat(lost, gained), isReference):
		d.add(Dangerous, "AUTH_CHANGED", path, "changed from %q to %q; the environment decides whether those differ", was, is)
	default:
		d.add(Breaking, "TOKENS_REFUSED", path, "no longer takes %q", lost)
	}
}
