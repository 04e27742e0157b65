// Package rest reads a REST request as a call.
package rest

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Router is safe for concurrent use.
type Router struct {
	routes map[string][]*Route // by their first segment, which is literal
}

// Route is a route with its call.
type Route struct {
	*artifact.Route
	api      *surface.API
	call     *surface.Call
	segments []string
}

// NewRouter fails only for an artifact that the compiler did not write.
func NewRouter(api *surface.API) (*Router, error) {
	all := slices.Clone(api.Declared.Policy.REST.Routes)
	// A literal segment wins over a placeholder, which so must sort last.
	slices.SortStableFunc(all, func(a, b *artifact.Route) int {
		return strings.Compare(strings.ReplaceAll(a.Shape(), "{", "\xff"), strings.ReplaceAll(b.Shape(), "{", "\xff"))
	})
	router := &Router{routes: map[string][]*Route{}}
	for _, r := range all {
		route := &Route{Route: r, api: api, call: api.CallOf(r), segments: artifact.Segments(r.Path)}
		if route.call == nil {
			return nil, fmt.Errorf("the route %s %s leads to %s, which the artifact lacks", r.Method, r.Path, r.Name)
		}
		router.routes[route.segments[0]] = append(router.routes[route.segments[0]], route)
	}
	return router, nil
}

// Split parts a request's path into where the routes start, as its client sees that, and the segments below. base is where
// they start for the handler, which may be mounted under more.
func Split(r *http.Request, base string) (start string, segments []string) {
	segments = artifact.Segments(r.URL.EscapedPath())
	depth := min(len(segments), strings.Count(base, "/"))
	if above, _ := url.PathUnescape(strings.Join(segments[:depth], "/")); above != strings.TrimPrefix(base, "/") {
		return base, nil // it has an escaped slash, so a proxy may have taken it for another route
	}
	segments = segments[depth:]
	sent, err := url.ParseRequestURI(r.RequestURI)
	start = base
	if err == nil {
		// A path that starts with two slashes would name a host.
		if before, ok := strings.CutSuffix(sent.EscapedPath(), "/"+strings.Join(segments, "/")); ok && !strings.HasPrefix(before, "//") {
			start = before
		}
	}
	for i, segment := range segments {
		segments[i], _ = url.PathUnescape(segment) // EscapedPath gives nothing else
	}
	return start, segments
}

// Find returns the route of a request.
func (router *Router) Find(method string, segments []string) (*Route, *request.Refusal) {
	if method == http.MethodHead {
		method = http.MethodGet
	}
	var allowed []string
	if len(segments) > 0 {
		for _, route := range router.routes[segments[0]] {
			switch {
			case !slices.EqualFunc(route.segments, segments, matches):
			case route.Method == method:
				return route, nil
			default:
				allowed = append(allowed, route.Method)
			}
		}
	}
	slices.Sort(allowed)
	if allowed == nil {
		return nil, &request.Refusal{Status: http.StatusNotFound,
			Err: request.Errorf(status.NotFound.Code, "there is no route %s", input.Quote("/"+strings.Join(segments, "/")))}
	}
	allow := strings.Join(slices.Compact(allowed), ", ")
	return nil, request.NotAllowed(allow, "this path takes "+allow)
}

func matches(pattern, segment string) bool {
	if artifact.Placeholder(pattern) != "" {
		return segment != ""
	}
	return pattern == segment
}

// Locate returns the path of what a mutation has created, or "" if it has none or did not say.
func (route *Route) Locate(body []byte) string {
	if route.Location == "" {
		return ""
	}
	segments := artifact.Segments(route.Location)
	for i, segment := range segments {
		name := artifact.Placeholder(segment)
		if name == "" {
			continue
		}
		key := gjson.GetBytes(body, "entity."+name)
		if key.Type == gjson.Null && len(artifact.Placeholders(route.Location)) == 1 {
			key = gjson.GetBytes(body, "entityId")
		}
		// A client would resolve dots away, however they were escaped.
		segments[i] = url.PathEscape(text(key))
		if key.Type == gjson.Null || slices.Contains([]string{"", ".", ".."}, segments[i]) {
			return ""
		}
	}
	return "/" + strings.Join(segments, "/")
}

// text keeps a number as it is written.
func text(v gjson.Result) string {
	if v.Type == gjson.String {
		return v.Str
	}
	return v.Raw
}
