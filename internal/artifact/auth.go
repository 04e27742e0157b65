package artifact

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/environ"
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

	// Roles are spelled as in pg_roles, and not as SQL.
	RoleClaim     string   `json:"role_claim"`
	Roles         []string `json:"roles,omitempty"`
	AnonymousRole string   `json:"anonymous_role,omitempty"`
	DefaultRole   string   `json:"default_role,omitempty"` // one of Roles

	// TokenType is the composite type, as SQL, whose values are signed into tokens.
	TokenType       string `json:"token_type,omitempty"`
	TokenLifetimeMS int    `json:"token_lifetime_ms"`
}

// HasKey reports whether tokens can be verified.
func (a *Auth) HasKey() bool {
	return a != nil && a.Secret+a.PrivateKey+a.PublicKey+a.JWKSURL != ""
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
