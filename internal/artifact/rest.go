package artifact

import (
	"net/http"
	"strings"
)

// REST is the routes below the base path. They are stored, so that a newer runtime serves exactly what was compiled.
type REST struct {
	Routes []*Route `json:"routes,omitempty"`
}

// OpenAPIPath is where the document is served.
const OpenAPIPath = "/openapi.json"

// Route leads to a query if its method is GET, and otherwise to a mutation.
type Route struct {
	Method string `json:"method"`
	// Path has a segment such as {id} for an argument, and {input.id} for a field of one.
	Path string `json:"path"`
	Name string `json:"name"`
	// Location is the path of what a mutation creates, with the entity's fields in braces.
	Location string `json:"location,omitempty"`
}

// HasBody reports whether arguments come as JSON, and not in the URL.
func (r *Route) HasBody() bool { return r.Method != http.MethodGet && r.Method != http.MethodDelete }

// Segments splits a path.
func Segments(path string) []string { return strings.Split(strings.TrimPrefix(path, "/"), "/") }

// Placeholder returns what a segment has in braces, or "" if it is literal.
func Placeholder(segment string) string {
	if len(segment) > 2 && segment[0] == '{' && segment[len(segment)-1] == '}' {
		return segment[1 : len(segment)-1]
	}
	return ""
}

// Placeholders returns those of a path, in order.
func Placeholders(path string) (names []string) {
	for _, segment := range Segments(path) {
		if name := Placeholder(segment); name != "" {
			names = append(names, name)
		}
	}
	return names
}

// Shape is the path without its placeholders' names. Paths of one shape match the same requests.
func (r *Route) Shape() string {
	segments := Segments(r.Path)
	for i, segment := range segments {
		if Placeholder(segment) != "" {
			segments[i] = "{}"
		}
	}
	return "/" + strings.Join(segments, "/")
}
