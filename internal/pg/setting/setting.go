// Package setting knows the PostgreSQL settings that carry a caller's claims, and finds out which settings the definitions
// in a database read and set.
package setting

import (
	"regexp"
	"strings"
)

const (
	// AllClaims is the setting that holds all claims as a JSON object.
	AllClaims = "request.jwt.claims"
	// ClaimPrefix and a claim's name make the name of the setting that holds that claim alone.
	ClaimPrefix = "jwt.claims."
)

// PostgreSQL takes only identifiers between dots as the name of a setting.
var identifiers = regexp.MustCompile(`^[A-Za-z_][\w$]*(\.[A-Za-z_][\w$]*)*$`)

// Custom reports whether name is one that an application can give a setting. None of PostgreSQL's own has a dot.
func Custom(name string) bool { return strings.Contains(name, ".") && identifiers.MatchString(name) }

// OfItsOwn reports whether a claim of this name gets a setting under [ClaimPrefix].
func OfItsOwn(claim string) bool { return len(claim) <= 63 && identifiers.MatchString(claim) }
