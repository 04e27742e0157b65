// Package rest decodes REST requests into the calls of package translate.
//
// [Split] cuts a request's path into segments, [Router.Find] finds their route, and [Route.Decode] reads the arguments.
// After a mutation has created something, [Route.Locate] returns the path for the Location header.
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

// Router finds the route for a request. It is safe for concurrent use.
type Router struct {
	routes map[string][]*Route // by first segment, which is never a placeholder
}

// Route is one of the artifact's routes, with the query or mutation that it calls.
type Route struct {
	*artifact.Route
	api      *surface.API
	call     *surface.Call
	segments []string
}

// Call returns the route's query or mutation. It returns nil for a nil route.
func (route *Route) Call() *surface.Call {
	if route == nil {
		return nil
	}
	return route.call
}

// NewRouter returns a router for the API's routes. It fails only for an artifact that the compiler did not write.
func NewRouter(api *surface.API) (*Router, error) {
	all := slices.Clone(api.Declared.Policy.REST.Routes)
	// Find takes the first match, and a literal segment wins over a placeholder. So placeholders must sort last.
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

// Split returns the unescaped segments of a request's path below base, which is where the REST routes start. It also returns
// that start as the client sees it, which is longer than base if the handler is mounted under a prefix.
func Split(r *http.Request, base string) (start string, segments []string) {
	segments = artifact.Segments(r.URL.EscapedPath())
	depth := min(len(segments), strings.Count(base, "/"))
	above, _ := url.PathUnescape(strings.Join(segments[:depth], "/"))
	if above != strings.TrimPrefix(base, "/") {
		return base, nil // the base was sent with an escaped slash, so a proxy may have taken it for another route
	}
	segments = segments[depth:]
	start = base
	if sent, err := url.ParseRequestURI(r.RequestURI); err == nil {
		before, ok := strings.CutSuffix(sent.EscapedPath(), "/"+strings.Join(segments, "/"))
		// In a Location header, a path that starts with two slashes would name a host.
		if ok && !strings.HasPrefix(before, "//") {
			start = before
		}
	}
	for i, segment := range segments {
		segments[i], _ = url.PathUnescape(segment) // cannot fail: EscapedPath returns only valid escapes
	}
	return start, segments
}

// Find returns the route for a method and a path, or else a refusal with status 404 or 405.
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
		return nil, request.Refuse(http.StatusNotFound, status.NotFound.Code, "there is no route "+input.Quote("/"+strings.Join(segments, "/")))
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

// Locate returns the path of the entity that a mutation has created, given the response's body. It returns "" if the entity
// has no route, or the body lacks its key.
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
		segments[i] = url.PathEscape(text(key))
		// A client would treat "." and ".." as relative segments, however they were escaped.
		if key.Type == gjson.Null || slices.Contains([]string{"", ".", ".."}, segments[i]) {
			return ""
		}
	}
	return "/" + strings.Join(segments, "/")
}

// text returns a JSON string's content, and any other value exactly as it is written.
func text(v gjson.Result) string {
	if v.Type == gjson.String {
		return v.Str
	}
	return v.Raw
}
