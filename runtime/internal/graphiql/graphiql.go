// Package graphiql serves the GraphiQL page.
package graphiql

import (
	"io/fs"
	"net/http"
)

// New returns the handler of the page's path and of all below it. Both paths are relative to where the gateway is mounted.
func New(_, _ string, _ fs.FS) (http.Handler, error) { return http.NotFoundHandler(), nil }
