package artifact

import (
	"net/http"
	"strings"
)

// REST holds the REST routes, relative to the base path. They are stored rather than derived again, so that a newer
// runtime serves exactly what was compiled.
type REST struct {
	Routes []*Route `json:"routes,omitempty"`
}

// OpenAPIPath is the path of the OpenAPI document, relative to the base path.
const OpenAPIPath = "/openapi.json"

// Route maps a method and a path to an operation. A GET route calls a query, and any other route calls a mutation.
type Route struct {
	Method string `json:"method"`
	// Path may have placeholders: {id} stands for an argument, and {input.id} for a field of an argument.
	Path string `json:"path"`
	Name string `json:"name"` // of the query or mutation
	// Location is the path of the entity that a mutation creates. Its placeholders name fields of the entity.
	Location string `json:"location,omitempty"`
}

// HasBody reports whether the route takes its arguments from a JSON body rather than from the URL.
func (r *Route) HasBody() bool { return r.Method != http.MethodGet && r.Method != http.MethodDelete }

// Segments splits a path at its slashes.
func Segments(path string) []string { return strings.Split(strings.TrimPrefix(path, "/"), "/") }

// Placeholder returns the name between a segment's braces, or "" if the segment is literal.
func Placeholder(segment string) string {
	if len(segment) > 2 && segment[0] == '{' && segment[len(segment)-1] == '}' {
		return segment[1 : len(segment)-1]
	}
	return ""
}

// Placeholders returns the names of a path's placeholders, in order.
func Placeholders(path string) (names []string) {
	for _, segment := range Segments(path) {
		if name := Placeholder(segment); name != "" {
			names = append(names, name)
		}
	}
	return names
}

// Shape returns the route's path with each placeholder replaced by {}. Paths of the same shape match the same requests.
func (r *Route) Shape() string {
	segments := Segments(r.Path)
	for i, segment := range segments {
		if Placeholder(segment) != "" {
			segments[i] = "{}"
		}
	}
	return "/" + strings.Join(segments, "/")
}
