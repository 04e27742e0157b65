package setting

import (
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
)

// Inputs lists what some SQL can learn of its caller from settings. Each list is sorted, and in lower case.
type Inputs struct {
	Claims   []string // top-level claims, read from [AllClaims] or from their own settings
	Settings []string // the other settings that are read by a constant name
	Prefixes []string // the constant starts of the names that are computed
}

// Union returns the inputs of both.
func (in Inputs) Union(other Inputs) Inputs {
	union := func(a, b []string) []string { return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b)))) }
	return Inputs{union(in.Claims, other.Claims), union(in.Settings, other.Settings), union(in.Prefixes, other.Prefixes)}
}

// ReadInputs returns everything that the definitions can read from settings. They must include every function that they call.
// calls is as for [ReadClaims]. ok is false if they could read any claim, or if they run SQL that cannot be read.
func ReadInputs(definitions []*Definition, calls ...string) (in Inputs, ok bool) {
	for _, d := range definitions {
		for _, part := range d.parts() {
			runsText := part.Runs().Built != nil || len(part.Runs().SQL) > len(part.SQL)
			if part.Err != nil || runsText {
				return Inputs{}, false
			}
			for _, sql := range part.SQL {
				for _, use := range sql.Settings() {
					in.add(use)
				}
			}
		}
	}
	claims := ReadClaims(definitions, calls...)
	if claims.Any || slices.Contains(in.Settings, "all") { // SHOW ALL
		return Inputs{}, false
	}
	return in.Union(Inputs{Claims: slices.Collect(maps.Keys(claims.Named))}), true
}

// add records a setting that is read, unless it is one that [ReadClaims] accounts for.
func (in *Inputs) add(use body.SettingUse) {
	name := use.Name.Text
	claim, isClaim := strings.CutPrefix(name, ClaimPrefix)
	switch {
	case use.Duration != body.NotSet:
	case use.Name == body.Known{Text: AllClaims} || use.Name == body.Known{Text: ClaimPrefix, Computed: true}:
	case use.Name.Computed:
		in.Prefixes = append(in.Prefixes, name)
	case isClaim:
		in.Claims = append(in.Claims, claim)
	default:
		in.Settings = append(in.Settings, name)
	}
}
