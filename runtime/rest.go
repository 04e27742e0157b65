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
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/rest"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

const usualREST = "/rest/v1"

// OpenAPI returns the OpenAPI 3.1 document of an artifact that has REST enabled, indented, with /rest/v1 as its server. It
// needs no database, and is not bound by the artifact's switch for introspection.
func OpenAPI(compiled []byte) ([]byte, error) {
	s, err := schema.Load(compiled)
	if err != nil {
		return nil, err
	}
	if s.Policy.REST == nil {
		return nil, errors.New("the project has no REST routes; set enabled = true under [rest]")
	}
	var out bytes.Buffer
	err = json.Indent(&out, append(openapi.Describe(surface.New(s.Declared, s.GraphQL)).At(usualREST), '\n'), "", "  ")
	return out.Bytes(), err
}

type restHandler struct {
	*Handler
	router   *rest.Router
	document func() openapi.Document
}

func (h *Handler) newREST() (http.Handler, error) {
	api := h.translator.API
	router, err := rest.NewRouter(api)
	if err != nil {
		return nil, err
	}
	next := &restHandler{h, router, sync.OnceValue(func() openapi.Document { return openapi.Describe(api) })}
	return graphql.CORS(h.opts.CORSOrigins, next, http.MethodHead, http.MethodPut, http.MethodPatch, http.MethodDelete)
}

func (h *restHandler) ServeHTTP(rw http.ResponseWriter, r *http.Request) {
	ctx, span := h.observer.Receive(rw, r)
	w := getWriter()
	defer putWriter(w)

	base := strings.TrimSuffix(h.opts.Routes.REST, "/")
	start, segments := rest.Split(r, base)
	route, missing := h.router.Find(r.Method, segments)
	answer := h.executeCall(r.WithContext(ctx), w, observe.REST, func() (*translate.Request, *request.Refusal) {
		switch {
		case route != nil:
			return route.Decode(rw, r, segments)
		case h.describes(r.Method, segments):
			return nil, nil
		}
		return nil, missing
	})

	switch {
	case answer == nil:
		answer = &translate.Answer{Status: http.StatusOK, Body: h.document().At(start)}
	case answer.Status == http.StatusCreated:
		if path := route.Locate(answer.Body); path != "" {
			rw.Header().Set("Location", start+path)
		}
	}
	if route != nil {
		observe.Routed(span, route.Method, base+route.Path)
	} else {
		observe.Routed(span, "HTTP", base)
	}
	observe.Sent(span, graphql.Plain(rw, r, !h.opts.DisableGzip).SendAs(answer.Status, &answer.Result, answer.Body))
}

// describes reports whether a request is for the OpenAPI document, and may have it.
func (h *restHandler) describes(method string, segments []string) bool {
	return (method == http.MethodGet || method == http.MethodHead) && "/"+strings.Join(segments, "/") == artifact.OpenAPIPath &&
		!h.schema.Policy.Requests.NoIntrospection
}
