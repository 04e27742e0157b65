package sdl

import (
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// checkCached warns about mistakes in the lists of queries under [cache]. A misspelled name would silently leave a query
// cached, or uncached.
func (g *generator) checkCached() {
	c := g.Policy.Cache
	if c == nil {
		return
	}
	known := []string{artifact.NodeQuery}
	for _, claimed := range slices.Sorted(maps.Keys(g.owners)) {
		if name, ok := strings.CutPrefix(claimed, "Query."); ok {
			known = append(known, name)
		}
	}
	for _, r := range g.Resolvers {
		if r.Of == "Query" {
			known = append(known, r.Name)
		}
	}
	for _, list := range []*[]string{&c.Untraced, &c.Exclude} {
		for _, name := range *list {
			switch {
			case !slices.Contains(known, name):
				g.Warn(list, diag.BadValue, "[cache] names %q, which is not a query", name).
					Fix("name a field of Query, unless a Go resolver provides this one").Suggest(name, known)
			case list == &c.Untraced && slices.Contains(c.Exclude, name):
				g.Warn(list, diag.BadValue, "[cache] names %s in both untraced and exclude, so it is never cached", name).Fix("remove it from one")
			}
		}
	}
}
