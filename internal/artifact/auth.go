package artifact

import (
	"regexp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/config/environ"
)

// Auth says how callers are authenticated and which database roles they get. If it names no key, tokens cannot be
// verified, and only the embedding program can identify a caller.
type Auth struct {
	// Secret and PrivateKey are references such as ${JWT_SECRET}. An artifact never holds their values.
	Secret     environ.Template `json:"jwt_secret,omitempty"`
	PrivateKey environ.Template `json:"private_key,omitempty"`
	PublicKey  environ.Template `json:"public_key,omitempty"` // PEM, after references are expanded
	JWKSURL    environ.Template `json:"jwks_url,omitempty"`

	Algorithms []string           `json:"algorithms,omitempty"` // if empty, every algorithm that suits the key
	Issuer     environ.Template   `json:"issuer,omitempty"`
	Audience   []environ.Template `json:"audience,omitempty"` // a token must name one of them
	LeewayMS   int                `json:"leeway_ms"`

	// RoleClaim is the claim that names the caller's role, and Roles are the roles that it may name. If the claim lists
	// several, the one that comes first in Roles is used. Role names are spelled as in pg_roles, without quotes.
	RoleClaim     string   `json:"role_claim"`
	Roles         []string `json:"roles,omitempty"`
	AnonymousRole string   `json:"anonymous_role,omitempty"` // for a caller without a token
	DefaultRole   string   `json:"default_role,omitempty"`   // for a token that names no role; one of Roles

	// Settings maps the lower-case name of a PostgreSQL setting to the claim that supplies its value. A claim is
	// written as "jwt:" and a dotted path.
	Settings map[string]string `json:"settings,omitempty"`

	// TokenType is the SQL name of a composite type. When a function returns that type, the server signs the value and
	// returns a JWT instead.
	TokenType       string `json:"token_type,omitempty"`
	TokenLifetimeMS int    `json:"token_lifetime_ms"`
}

// HasKey reports whether a key is configured with which tokens can be verified. a may be nil.
func (a *Auth) HasKey() bool {
	return a != nil && a.Secret+a.PrivateKey+a.PublicKey+a.JWKSURL != ""
}

// entraKeys matches the URLs of Microsoft Entra, which signs the tokens of all its tenants with the same keys.
var entraKeys = regexp.MustCompile(`(?i)^https://(login\.microsoftonline\.(com|us)|login\.partner\.microsoftonline\.cn|login\.microsoft\.com|(login|sts)\.windows\.net)[:/]`)

// ForeignTokens checks whether these settings would accept tokens that the provider signed for another application or
// tenant. If so, it returns the problem and how to fix it. Otherwise both are empty. jwksURL is JWKSURL with its
// references expanded, if the caller can expand them.
func (a *Auth) ForeignTokens(jwksURL string) (problem, fix string) {
	switch {
	case a == nil || a.JWKSURL == "":
	case len(a.Audience) == 0:
		return "auth.jwks_url needs auth.audience, or a token that the provider signed for another application would be accepted",
			`add audience = "…" to [auth], with the name that the provider gives this API`
	case a.Issuer == "" && entraKeys.MatchString(jwksURL):
		return "auth.jwks_url needs auth.issuer here, since Microsoft Entra signs the tokens of all its tenants with the same keys",
			`add issuer = "https://login.microsoftonline.com/<tenant id>/v2.0" to [auth], or write {tenantid} there to admit every tenant`
	}
	return "", ""
}

// AllRoles returns every role that a request can run as, with the anonymous role last. It returns nil if a is nil.
func (a *Auth) AllRoles() []string {
	if a == nil {
		return nil
	}
	all := slices.Clone(a.Roles)
	if a.AnonymousRole != "" && !slices.Contains(all, a.AnonymousRole) {
		all = append(all, a.AnonymousRole)
	}
	return all
}
