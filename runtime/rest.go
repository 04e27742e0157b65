package runtime

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"sync"

	"github.com/fraiseql-go/fraiseql/internal/api/openapi"
	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/rest"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

const defaultRESTPath = "/rest/v1"

// OpenAPI returns the OpenAPI 3.1 document of an artifact that has REST enabled, indented, with /rest/v1 as its server. It
// needs no database, and works even if the artifact has introspection turned off.
func OpenAPI(compiled []byte) ([]byte, error) {
	s, err := schema.Load(compiled)
	if err != nil {
		return nil, err
	}
	if s.Policy.REST == nil {
		return nil, errors.New("the project has no REST routes; set enabled = true under [rest]")
	}
	document := openapi.Describe(surface.New(s.Declared, s.GraphQL)).At(defaultRESTPath)
	var out bytes.Buffer
	err = json.Indent(&out, append(document, '\n'), "", "  ")
	return out.Bytes(), err
}

// A restHandler serves the REST routes and their OpenAPI document.
type restHandler struct {
	*Handler
	router   *rest.Router
	document func() openapi.Document // built when it is first asked for
}

func (h *Handler) newREST() (http.Handler, error) {
	api := h.translator.API
	router, err := rest.NewRouter(api)
	if err != nil {
		return nil, err
	}
	next := &restHandler{
		Handler:  h,
		router:   router,
		document: sync.OnceValue(func() openapi.Document { return openapi.Describe(api) }),
	}
	return graphql.CORS(h.opts.CORSOrigins, next, http.MethodHead, http.MethodPut, http.MethodPatch, http.MethodDelete)
}

func (h *restHandler) ServeHTTP(rw http.ResponseWriter, r *http.Request) {
	ctx, span := h.observer.Receive(rw, r)
	w := h.getWriter(h.shareOfAddress(r))
	defer putWriter(w)

	base := strings.TrimSuffix(h.opts.Routes.REST, "/")
	start, segments := rest.Split(r, base)
	route, noRoute := h.router.Find(r.Method, segments)
	res := h.executeCall(r.WithContext(ctx), w, observe.REST, route.Call(), func() (*translate.Request, *request.Refusal) {
		switch {
		case route != nil:
			return route.Decode(rw, chargeBody(w, r), segments)
		case h.servesOpenAPI(r.Method, segments):
			return nil, nil
		}
		return nil, noRoute
	})

	switch {
	case res == nil:
		res = &translate.Response{Status: http.StatusOK, Body: h.document().At(start)}
		if !w.Reserve(len(res.Body)) {
			res = translate.Refused(request.Overloaded(request.NoMemory))
		}
	case res.Status == http.StatusCreated:
		if path := route.Locate(res.Body); path != "" {
			rw.Header().Set("Location", start+path)
		}
	}
	if route != nil {
		observe.Routed(span, route.Method, base+route.Path)
		if h.schema.SecretArguments != nil {
			observe.HidePath(span, base+route.Path)
		}
	} else {
		observe.Routed(span, "HTTP", base)
	}
	if hangUp(rw, r, &res.Result) {
		observe.Sent(span, status.Canceled.HTTP)
		return
	}
	settle(w, res.Body)
	responder := graphql.Plain(rw, r, !h.opts.DisableGzip)
	observe.Sent(span, responder.SendAs(res.Status, &res.Result, res.Body))
}

// servesOpenAPI reports whether a request asks for the OpenAPI document, which is served only if introspection is on.
func (h *restHandler) servesOpenAPI(method string, segments []string) bool {
	isRead := method == http.MethodGet || method == http.MethodHead
	return isRead && "/"+strings.Join(segments, "/") == artifact.OpenAPIPath && !h.schema.Policy.Requests.NoIntrospection
}
