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

const off = "-"

// ServeHTTP answers the [Routes], and gRPC if the artifact has it. That needs a server that speaks HTTP/2.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if h.grpc != nil && grpc.IsRequest(r) {
		h.serveGRPC(w, r)
		return
	}
	at, routes := r.URL.Path, &h.opts.Routes
	if !strings.HasPrefix(at, "/") { // http.StripPrefix took the slash too
		at = "/" + at
	}
	next := h.routes[at]
	if next == nil {
		next = h.routes[innermost(at, routes.GraphiQL, routes.REST)]
	}
	switch {
	case next != nil:
		next.ServeHTTP(w, r)
	case routes.GraphQL == off:
		http.NotFound(w, r)
	default:
		http.Error(w, "not found; GraphQL is at "+routes.GraphQL, http.StatusNotFound)
	}
}

// innermost returns the longest of the paths that at is below, or "".
func innermost(at string, paths ...string) (found string) {
	for _, p := range paths {
		if len(p) > len(found) && strings.HasPrefix(at, strings.TrimSuffix(p, "/")+"/") {
			found = p
		}
	}
	return found
}

// route settles each path, and gives it its handler.
func (h *Handler) route() (err error) {
	opts, routes := &h.opts, &h.opts.Routes
	h.routes, routes.REST = map[string]http.Handler{}, cmp.Or(routes.REST, defaultRESTPath)
	policy := &h.schema.Policy
	if policy.REST != nil || policy.GRPC != nil {
		h.translator = &translate.Translator{API: surface.New(h.schema.Declared, h.schema.GraphQL)}
	}
	if policy.GRPC != nil {
		h.grpc, err = h.newGRPC()
		if err != nil {
			return fmt.Errorf("gRPC: %w", err)
		}
	}
	for _, r := range []struct {
		name    string
		path    *string
		wanted  bool
		handler func() (http.Handler, error)
	}{
		{"GraphQL", &routes.GraphQL, true, func() (http.Handler, error) {
			return graphql.CORS(opts.CORSOrigins, http.HandlerFunc(h.serveGraphQL))
		}},
		{"GraphiQL", &routes.GraphiQL, opts.GraphiQL, func() (http.Handler, error) {
			if routes.GraphQL == off {
				return nil, errors.New("GraphiQL needs Routes.GraphQL, which is switched off")
			}
			return graphiql.New(routes.GraphiQL, routes.GraphQL, opts.GraphiQLAssets)
		}},
		{"Health", &routes.Health, true, func() (http.Handler, error) { return http.HandlerFunc(health), nil }},
		{"Readiness", &routes.Readiness, true, func() (http.Handler, error) { return http.HandlerFunc(h.readiness), nil }},
		{"Metrics", &routes.Metrics, opts.Metrics != nil, func() (http.Handler, error) {
			return promhttp.HandlerFor(opts.Metrics, promhttp.HandlerOpts{DisableCompression: opts.DisableGzip}), nil
		}},
		{"REST", &routes.REST, policy.REST != nil, h.newREST},
	} {
		at := cmp.Or(*r.path, "/"+strings.ToLower(r.name))
		*r.path = at
		switch {
		case at != off && (at[0] != '/' || path.Clean(at) != at || strings.ContainsAny(at, "?#% \t\r\n")):
			return fmt.Errorf(`the option Routes.%s cannot be %q; use a path such as "/api/%s", or "-" for none`, r.name, at, strings.ToLower(r.name))
		case at == off || !r.wanted:
			*r.path = off
		case h.routes[at] != nil:
			return fmt.Errorf("the option Routes.%s is %q, and so is another route", r.name, at)
		default:
			handler, err := r.handler()
			if err != nil {
				return err
			}
			h.routes[at] = handler
		}
	}
	return nil
}
