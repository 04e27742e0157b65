package config

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/pg/setting"
)

// claimSettings reads [auth.settings]. It returns nil if there are none.
func claimSettings(table *tomldoc.Node) map[string]string {
	settings := map[string]string{}
	addClaimSettings(settings, "", table)
	if len(settings) == 0 {
		return nil
	}
	return settings
}

// addClaimSettings adds the table's entries to settings. It descends into nested tables, because TOML reads an unquoted
// name such as app.org as a nested table.
func addClaimSettings(settings map[string]string, prefix string, table *tomldoc.Node) {
	for _, n := range table.Entries() {
		name := prefix + strings.ToLower(n.Key)
		if n.IsTable() {
			addClaimSettings(settings, name+".", n)
			continue
		}
		claim := n.Text("")
		path, isClaim := strings.CutPrefix(claim, "jwt:")
		switch {
		case !n.IsString(): // Text has reported that.
		case !setting.IsCustom(name):
			n.Bad("%q cannot be set from a claim", name).Fix(`use a name that has a dot between identifiers, such as "app.org"`)
		case name == setting.AllClaims:
			n.Bad("%s holds all claims, and cannot be set from one", name).Fix("remove it")
		case settings[name] != "":
			n.Bad("%s is set twice, since the names of settings ignore letter case", name).Fix("keep one of them")
		case !isClaim || path == "":
			n.Bad("%s names no claim", n.Path).Fix(`write "jwt:" and the claim's dotted path, as in "jwt:org"`)
		default:
			settings[name] = claim
		}
	}
}
