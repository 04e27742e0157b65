package config

import (
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// A literal segment is of the characters that a URL need not escape, and does not start as . and .. do.
var routePath = regexp.MustCompile(`^/[\w~-][\w.~-]*(/([\w~-][\w.~-]*|\{\w+(\.\w+)?\}))*$`)

// rest returns only the routes that are written. One that is switched off has no method.
func rest(table *tomldoc.Node, requests artifact.Requests) *artifact.REST {
	r := &artifact.REST{}
	for _, n := range table.Only("enabled", "routes").Get("routes").Entries() {
		route := &artifact.Route{Name: n.Key}
		r.Routes = append(r.Routes, route)
		if n.Value == false {
			continue
		}
		words := strings.Fields(n.Text("GET /reported"))
		if len(words) != 2 || !slices.Contains(strings.Fields("GET POST PUT PATCH DELETE"), strings.ToUpper(words[0])) || !routePath.MatchString(words[1]) {
			n.Bad("%s cannot be %q", n.Path, n.Value).Fix(`write a method and a path, such as "POST /posts/{id}/publish", or false for none`)
		} else {
			route.Method, route.Path = strings.ToUpper(words[0]), words[1]
		}
	}
	if !serves(table, requests) {
		return nil
	}
	return r
}

// serves reports whether a transport beside GraphQL is enabled.
func serves(table *tomldoc.Node, requests artifact.Requests) bool {
	n := table.Get("enabled")
	enabled := n.Bool(false)
	if enabled && requests.Trusted != nil {
		n.Bad("[%s] takes any filter and selection, which requests.trusted_documents forbids", table.Key).
			Fix("remove one of them, or serve the two from a project file each")
	}
	return enabled
}
