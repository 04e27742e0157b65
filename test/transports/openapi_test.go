package transports_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/gorillamux"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// A restClient checks every response against the project's OpenAPI document.
type restClient struct {
	*gw.Gateway
	router routers.Router
	// The router's library reads a schema with references by the rules of OpenAPI 3.0, so bodies are checked by a
	// library for JSON Schema 2020-12.
	schemas *jsonschema.Compiler
}

func overREST(t *testing.T, g *gw.Gateway) *restClient {
	t.Helper()
	text, err := runtime.OpenAPI(g.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	doc, err := openapi3.NewLoader().LoadFromData(text)
	if err == nil {
		err = doc.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	router, err := gorillamux.NewRouter(doc)
	if err != nil {
		t.Fatal(err)
	}
	tree, schemas := parse(t, string(text)), jsonschema.NewCompiler()
	closeObjects(tree)
	schemas.DefaultDraft(jsonschema.Draft2020)
	if err := schemas.AddResource(documentURL, tree); err != nil {
		t.Fatal(err)
	}
	return &restClient{g, router, schemas}
}

const documentURL = "urn:openapi"

func parse(t *testing.T, text string) any {
	t.Helper()
	tree, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
	if err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return tree
}

// closeObjects makes a member that the document does not name an error. The exported document allows such members, so
// that a schema can grow.
func closeObjects(tree any) {
	switch tree := tree.(type) {
	case []any:
		for _, item := range tree {
			closeObjects(item)
		}
	case map[string]any:
		for _, member := range tree {
			closeObjects(member)
		}
		if tree["properties"] != nil {
			tree["additionalProperties"] = false
		}
	}
}

// do sends a request such as "GET /items". If it succeeds, the document must allow the request too.
func (c *restClient) do(t *testing.T, request, body string, headers ...string) gw.Reply {
	t.Helper()
	method, path, _ := strings.Cut(request, " ")
	path = "/rest/v1" + strings.NewReplacer(" ", "%20", `"`, "%22").Replace(path)
	reply := gw.Fetch(t, method, c.URL+path, strings.NewReader(body), headers...)

	req := httptest.NewRequest(method, path, strings.NewReader(body))
	req.Header.Set("Content-Type", "application/json")
	route, params, err := c.router.FindRoute(req)
	if err != nil {
		if reply.Status != http.StatusNotFound && reply.Status != http.StatusMethodNotAllowed {
			t.Errorf("%s gives %d, and the document says: %v", request, reply.Status, err)
		}
		return reply
	}
	if reply.Status < http.StatusBadRequest && !strings.Contains(path, "]=") { // The document describes only the JSON form of a parameter.
		err := openapi3filter.ValidateRequest(t.Context(), &openapi3filter.RequestValidationInput{Request: req, PathParams: params, Route: route,
			Options: &openapi3filter.Options{ExcludeRequestBody: true, SkipSettingDefaults: true, AuthenticationFunc: openapi3filter.NoopAuthenticationFunc}})
		if err == nil && body != "" {
			err = c.validate(t, pointer(route)+"/requestBody", body)
		}
		if err != nil {
			t.Errorf("%s: %v", request, err)
		}
	}
	response := "#/components/responses/Failure"
	if reply.Status < http.StatusBadRequest || route.Operation.Responses.Status(reply.Status) != nil {
		response = pointer(route) + "/responses/" + strconv.Itoa(reply.Status)
	}
	if err := c.validate(t, response, reply.Raw); err != nil || !strings.HasPrefix(reply.Header.Get("Content-Type"), "application/json") {
		t.Errorf("%s: %v\n%v\n%s", request, err, reply.Header, reply.Raw)
	}
	return reply
}

func pointer(route *routers.Route) string {
	return "#/paths/" + url.PathEscape(strings.ReplaceAll(route.Path, "/", "~1")) + "/" + strings.ToLower(route.Method)
}

// validate checks body against the schema of the request body or response that at points to.
func (c *restClient) validate(t *testing.T, at, body string) error {
	t.Helper()
	schema, err := c.schemas.Compile(documentURL + at + "/content/application~1json/schema")
	if err != nil {
		t.Fatal(err)
	}
	return schema.Validate(parse(t, body))
}

func TestTheOpenAPIDocument(t *testing.T) {
	t.Parallel()
	c := overREST(t, shop(t, ""))

	t.Run("that is served is the one that is exported", func(t *testing.T) {
		exported, _ := runtime.OpenAPI(c.Artifact)
		served := gw.Fetch(t, http.MethodGet, c.URL+"/rest/v1/openapi.json", nil)
		gw.Equal(t, served.Result, "", string(exported))
		gw.Equal(t, served.Result, "openapi", `"3.1.0"`)
		gw.Equal(t, served.Result, "security", `[{"bearer": []}, {}]`)
		gw.Equal(t, served.Result, "components.schemas.Item.properties.note", `{"deprecated": true, "type": ["string", "null"]}`)
		gw.Equal(t, served.Result, "components.schemas.Sample.properties.count", `{"default": 3, "format": "int32", "type": "integer"}`)
	})

	t.Run("has each route", func(t *testing.T) {
		var routes []string
		for path, item := range gw.Fetch(t, http.MethodGet, c.URL+"/rest/v1/openapi.json", nil).Get("paths").ForEach {
			for method, op := range item.ForEach {
				routes = append(routes, method.Str+" "+path.Str+" "+op.Get("operationId").Str)
			}
		}
		const want = `post /attempt attempt, post /audit audit, get /echo echo, post /enter enter, get /greet greet, get /items items, ` +
			`post /items createItem, delete /items/{id} deleteItem, get /items/{id} item, patch /items/{id} updateItem, ` +
			`get /itemsAggregate itemsAggregate, get /itemsConnection itemsConnection, put /ledger/{line} count, post /pay pay, ` +
			`get /shelves shelves, post /shelves createShelf, get /shelves/{id} shelf, patch /shelves/{id} updateShelf, ` +
			`get /shelvesAggregate shelvesAggregate, get /shelvesConnection shelvesConnection`
		if got := strings.Join(routes, ", "); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	})

	t.Run("refuses what the server would not send", func(t *testing.T) {
		for _, body := range []string{`null`, `{"id": 1}`, `{"name": null}`, `{"state": "new"}`, `{"serial": 1}`, `{"other": 1}`, `{"part": {"parts": [{"name": 1}]}}`} {
			if c.validate(t, "#/paths/~1items~1%7Bid%7D/get/responses/200", body) == nil {
				t.Errorf("the document allows %s", body)
			}
		}
	})
}
