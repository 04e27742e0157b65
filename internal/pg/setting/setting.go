// Package setting names the PostgreSQL settings that carry a caller's claims, and finds which settings the SQL stored in a
// database reads and sets.
//
// Start from the database's definitions; see [Definition]. [Reached] selects the definitions that some objects use,
// [Definition.Reads] and [Definition.MaySet] answer for one definition, and [ReadClaims] finds the claims that any of them
// can read.
package setting

import (
	"regexp"
	"strings"
)

const (
	// AllClaims is the setting that holds all claims as a JSON object.
	AllClaims = "request.jwt.claims"
	// ClaimPrefix followed by a claim's name is the name of the setting that holds that one claim.
	ClaimPrefix = "jwt.claims."
)

// identifiers matches the names that PostgreSQL accepts for a setting, which are identifiers separated by dots.
var identifiers = regexp.MustCompile(`^[A-Za-z_][\w$]*(\.[A-Za-z_][\w$]*)*$`)

// IsCustom reports whether name is valid for an application's own setting. Such a name has a dot, and no built-in setting has
// one.
func IsCustom(name string) bool { return strings.Contains(name, ".") && identifiers.MatchString(name) }

// HasOwnSetting reports whether a claim with this name gets its own setting under [ClaimPrefix].
func HasOwnSetting(claim string) bool { return len(claim) <= 63 && identifiers.MatchString(claim) }
