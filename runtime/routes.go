package runtime

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"path"
	"strings"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphiql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/grpc"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// routeOff is the path of a route that is not served.
const routeOff = "-"

// ServeHTTP serves the [Routes]. If the artifact has gRPC enabled it serves that too, which needs a server that speaks
// HTTP/2.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if h.grpc != nil && grpc.IsRequest(r) {
		h.serveGRPC(w, r)
		return
	}
	urlPath, routes := r.URL.Path, &h.opts.Routes
	if !strings.HasPrefix(urlPath, "/") { // http.StripPrefix has removed the slash too
		urlPath = "/" + urlPath
	}
	next := h.routes[urlPath]
	if next == nil {
		next = h.routes[longestPrefix(urlPath, routes.GraphiQL, routes.REST)]
	}
	switch {
	case next != nil:
		next.ServeHTTP(w, r)
	case routes.GraphQL == routeOff:
		http.NotFound(w, r)
	default:
		http.Error(w, "not found; GraphQL is at "+routes.GraphQL, http.StatusNotFound)
	}
}

// longestPrefix returns the longest of the routes that urlPath is below, or "".
func longestPrefix(urlPath string, routes ...string) string {
	longest := ""
	for _, route := range routes {
		if len(route) > len(longest) && strings.HasPrefix(urlPath, strings.TrimSuffix(route, "/")+"/") {
			longest = route
		}
	}
	return longest
}

// addRoutes sets up the transports. It replaces each path in h.opts.Routes with the one that is served, or with routeOff.
func (h *Handler) addRoutes() (err error) {
	policy, routes := &h.schema.Policy, &h.opts.Routes
	if policy.REST != nil || policy.GRPC != nil {
		h.translator = &translate.Translator{API: surface.New(h.schema.Declared, h.schema.GraphQL)}
	}
	if policy.GRPC != nil {
		h.grpc, err = h.newGRPC()
		if err != nil {
			return fmt.Errorf("gRPC: %w", err)
		}
	}

	all := []struct {
		option, defaultPath string
		path                *string
		enabled             bool
		newHandler          func() (http.Handler, error)
	}{
		{"GraphQL", "/graphql", &routes.GraphQL, true, h.newGraphQL},
		{"GraphiQL", "/graphiql", &routes.GraphiQL, h.opts.GraphiQL, h.newGraphiQL},
		{"Health", "/health", &routes.Health, true, always(serveHealth)},
		{"Readiness", "/readiness", &routes.Readiness, true, always(h.serveReadiness)},
		{"Metrics", "/metrics", &routes.Metrics, h.opts.Metrics != nil, h.newMetrics},
		{"REST", defaultRESTPath, &routes.REST, policy.REST != nil, h.newREST},
	}
	h.routes = map[string]http.Handler{}
	for _, route := range all {
		p := cmp.Or(*route.path, route.defaultPath)
		switch {
		case p != routeOff && !isCleanPath(p):
			return fmt.Errorf(`the option Routes.%s cannot be %q; use a path such as "/api/%s", or "-" for none`,
				route.option, p, strings.ToLower(route.option))
		case p == routeOff || !route.enabled:
			*route.path = routeOff
			continue
		case h.routes[p] != nil:
			return fmt.Errorf("the option Routes.%s is %q, and so is another route", route.option, p)
		}
		*route.path = p
		h.routes[p], err = route.newHandler()
		if err != nil {
			return err
		}
	}
	return nil
}

// isCleanPath reports whether p is an absolute URL path that a request can match as it is written.
func isCleanPath(p string) bool {
	return p[0] == '/' && path.Clean(p) == p && !strings.ContainsAny(p, "?#% \t\r\n")
}

// always returns a constructor for a handler that needs no setup.
func always(serve http.HandlerFunc) func() (http.Handler, error) {
	return func() (http.Handler, error) { return serve, nil }
}

func (h *Handler) newGraphQL() (http.Handler, error) {
	return graphql.CORS(h.opts.CORSOrigins, http.HandlerFunc(h.serveGraphQL))
}

func (h *Handler) newGraphiQL() (http.Handler, error) {
	routes := h.opts.Routes
	if routes.GraphQL == routeOff {
		return nil, errors.New("GraphiQL needs Routes.GraphQL, which is switched off")
	}
	return graphiql.New(routes.GraphiQL, routes.GraphQL, h.opts.GraphiQLAssets)
}

func (h *Handler) newMetrics() (http.Handler, error) {
	return promhttp.HandlerFor(h.opts.Metrics, promhttp.HandlerOpts{DisableCompression: h.opts.DisableGzip}), nil
}
