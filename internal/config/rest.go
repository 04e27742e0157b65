package config

import (
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// routePath matches a route's path. A literal segment has only characters that a URL need not escape, and does not
// start with a dot.
var routePath = regexp.MustCompile(`^/[\w~-][\w.~-]*(/([\w~-][\w.~-]*|\{\w+(\.\w+)?\}))*$`)

var routeMethods = []string{"GET", "POST", "PUT", "PATCH", "DELETE"}

// rest reads [rest]. It returns only the routes that the project wrote, and a route that is switched off has no method.
// It checks the table even if REST is off, and then returns nil.
func rest(table *tomldoc.Node, requests artifact.Requests) *artifact.REST {
	r := &artifact.REST{}
	for _, n := range table.Only("enabled", "routes").Get("routes").Entries() {
		route := &artifact.Route{Name: n.Key}
		r.Routes = append(r.Routes, route)
		if n.Value == false {
			continue
		}
		words := strings.Fields(n.Text("GET /reported")) // A valid fallback, so that a wrong type is reported only once.
		if len(words) != 2 || !slices.Contains(routeMethods, strings.ToUpper(words[0])) || !routePath.MatchString(words[1]) {
			n.Bad("%s cannot be %q", n.Path, n.Value).Fix(`write a method and a path, such as "POST /posts/{id}/publish", or false for none`)
		} else {
			route.Method, route.Path = strings.ToUpper(words[0]), words[1]
		}
	}
	if !transportEnabled(table, requests) {
		return nil
	}
	return r
}

// transportEnabled reads the key enabled of [rest], [grpc] or [federation]. None of them can be combined with trusted documents.
func transportEnabled(table *tomldoc.Node, requests artifact.Requests) bool {
	n := table.Get("enabled")
	enabled := n.Bool(false)
	if enabled && requests.Trusted != nil {
		n.Bad("[%s] takes any filter and selection, which requests.trusted_documents forbids", table.Key).
			Fix("remove one of them, or give each its own project file")
	}
	return enabled
}
