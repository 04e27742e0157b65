package artifact

import (
	"regexp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/config/environ"
)

// Auth says how callers are known. With no key, only the embedding program can say who they are.
type Auth struct {
	// Secret and PrivateKey are references, and never values.
	Secret     environ.Template `json:"jwt_secret,omitempty"`
	PrivateKey environ.Template `json:"private_key,omitempty"`
	PublicKey  environ.Template `json:"public_key,omitempty"` // PEM, once expanded
	JWKSURL    environ.Template `json:"jwks_url,omitempty"`

	Algorithms []string           `json:"algorithms,omitempty"` // none stands for all that suit the key
	Issuer     environ.Template   `json:"issuer,omitempty"`
	Audience   []environ.Template `json:"audience,omitempty"` // a token must name one of them
	LeewayMS   int                `json:"leeway_ms"`

	// Roles are spelled as in pg_roles, and not as SQL. A token that lists several takes the earliest of them.
	RoleClaim     string   `json:"role_claim"`
	Roles         []string `json:"roles,omitempty"`
	AnonymousRole string   `json:"anonymous_role,omitempty"`
	DefaultRole   string   `json:"default_role,omitempty"` // one of Roles

	// Settings maps the name of a setting, in lower case, to the claim that fills it, as "jwt:" and a dotted path.
	Settings map[string]string `json:"settings,omitempty"`

	// TokenType is the composite type, as SQL, whose values are signed into tokens.
	TokenType       string `json:"token_type,omitempty"`
	TokenLifetimeMS int    `json:"token_lifetime_ms"`
}

// HasKey reports whether tokens can be verified.
func (a *Auth) HasKey() bool {
	return a != nil && a.Secret+a.PrivateKey+a.PublicKey+a.JWKSURL != ""
}

// entraKeys matches the URLs of Microsoft Entra, which signs the tokens of all its tenants with the same keys.
var entraKeys = regexp.MustCompile(`(?i)^https://(login\.microsoftonline\.(com|us)|login\.partner\.microsoftonline\.cn|login\.microsoft\.com|(login|sts)\.windows\.net)[:/]`)

// ForeignTokens says why tokens that a provider signed for someone else would be accepted, and how to mend that. Both are
// empty if they would not. jwksURL is the value of JWKSURL, as far as that is known.
func (a *Auth) ForeignTokens(jwksURL string) (problem, mend string) {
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

// AllRoles returns each role that a request can act as, the anonymous one last. Without auth there are none.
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
