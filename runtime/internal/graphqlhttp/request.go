// Package graphqlhttp is the wire format of the GraphQL over HTTP specification.
package graphqlhttp

import (
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
	"github.com/fraiseql-go/fraiseql/runtime/internal/gqlerr"
)

// Request is a well-formed request.
type Request struct {
	Query         string
	OperationName string
	Variables     string // a JSON object, or empty
	WantsCascade  bool
	ReadOnly      bool // it came by GET
}

// Refusal is the answer to a request that is not well formed.
type Refusal struct {
	Status int
	Allow  string // for status 405
	Err    *gqlerr.Error
}

func refuse(status int, format string, args ...any) *Refusal {
	return &Refusal{Status: status, Err: gqlerr.New(gqlerr.BadRequest, format, args...)}
}

func tooLarge(status, limit int) *Refusal {
	return &Refusal{Status: status, Err: gqlerr.New(gqlerr.LimitExceeded, "the request is larger than %d bytes", limit)}
}

// NotAllowed refuses the request's method.
func NotAllowed(allow, message string) *Refusal {
	r := refuse(http.StatusMethodNotAllowed, "%s", message)
	r.Allow = allow
	return r
}

// Decode reads a GET or POST request of at most limit bytes.
func Decode(w http.ResponseWriter, r *http.Request, limit int) (Request, *Refusal) {
	switch r.Method {
	case http.MethodGet:
		return decodeURL(r.URL.RawQuery, limit)
	case http.MethodPost:
		body, refusal := readBody(w, r, limit)
		if refusal != nil {
			return Request{}, refusal
		}
		return decodeBody(body)
	}
	return Request{}, NotAllowed("GET, POST", "send GraphQL by GET or POST")
}

func readBody(w http.ResponseWriter, r *http.Request, limit int) ([]byte, *Refusal) {
	// Insisting on JSON also keeps out the forms that another site can make a browser send.
	if header := r.Header.Get("Content-Type"); header != "application/json" {
		mediaType, params, err := mime.ParseMediaType(header)
		charset := strings.ToLower(params["charset"])
		if err != nil || mediaType != "application/json" || charset != "" && charset != "utf-8" && charset != "utf8" {
			return nil, refuse(http.StatusUnsupportedMediaType, "the Content-Type must be application/json, in UTF-8")
		}
	}
	if encoding := r.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" {
		return nil, refuse(http.StatusUnsupportedMediaType, "the body must not be compressed")
	}
	if r.ContentLength > int64(limit) {
		return nil, tooLarge(http.StatusRequestEntityTooLarge, limit)
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, int64(limit)))
	if over, _ := errors.AsType[*http.MaxBytesError](err); over != nil {
		return nil, tooLarge(http.StatusRequestEntityTooLarge, limit)
	}
	if err == nil {
		body, err = textfile.Decode(body)
	}
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "the body cannot be read: %v", err)
	}
	return body, nil
}

func decodeBody(body []byte) (Request, *Refusal) {
	object, refusal := parse("the body", body)
	if refusal != nil {
		return Request{}, refusal
	}
	if !object.IsObject() {
		return Request{}, refuse(http.StatusBadRequest, `the body must be one JSON object, such as {"query": "{ __typename }"}`)
	}
	var query, operationName, variables, extensions gjson.Result
	for key, value := range object.ForEach {
		switch key.Str {
		case "query":
			query = value
		case "operationName":
			operationName = value
		case "variables":
			variables = value
		case "extensions":
			extensions = value
		}
	}
	if query.Type != gjson.String {
		return Request{}, refuse(http.StatusBadRequest, "query is required, and must be a string")
	}
	if strings.Contains(query.Str, "\uFFFD") {
		if _, bad := input.FromJSON(query.Raw); bad != nil {
			return Request{}, refuse(http.StatusBadRequest, "%v", bad.In("query"))
		}
	}
	if operationName.Type != gjson.String && operationName.Type != gjson.Null {
		return Request{}, refuse(http.StatusBadRequest, "operationName must be a string")
	}
	return complete(Request{Query: query.Str, OperationName: operationName.Str}, variables, extensions)
}

func decodeURL(raw string, limit int) (Request, *Refusal) {
	if len(raw) > limit {
		return Request{}, tooLarge(http.StatusRequestURITooLong, limit)
	}
	params, err := url.ParseQuery(raw)
	if err != nil {
		return Request{}, refuse(http.StatusBadRequest, "the URL's parameters cannot be read: %v", err)
	}
	if !params.Has("query") {
		return Request{}, refuse(http.StatusBadRequest, "query is required, as in ?query={__typename}")
	}
	if !utf8.ValidString(params.Get("query") + params.Get("variables")) {
		return Request{}, refuse(http.StatusBadRequest, "the URL's parameters are not UTF-8")
	}
	var objects [2]gjson.Result
	for i, name := range []string{"variables", "extensions"} {
		if text := params.Get(name); text != "" {
			var refusal *Refusal
			if objects[i], refusal = parse(name, []byte(text)); refusal != nil {
				return Request{}, refusal
			}
		}
	}
	return complete(Request{Query: params.Get("query"), OperationName: params.Get("operationName"), ReadOnly: true}, objects[0], objects[1])
}

// parse validates with encoding/json, which bounds the nesting and can say what is wrong.
func parse(what string, text []byte) (gjson.Result, *Refusal) {
	if !json.Valid(text) {
		return gjson.Result{}, refuse(http.StatusBadRequest, "%s is not JSON: %v", what, json.Unmarshal(text, new(json.RawMessage)))
	}
	return gjson.ParseBytes(text), nil
}

func complete(req Request, variables, extensions gjson.Result) (Request, *Refusal) {
	switch {
	case variables.IsObject():
		req.Variables = variables.Raw
	case variables.Type != gjson.Null:
		return Request{}, refuse(http.StatusBadRequest, "variables must be a JSON object")
	}
	if !extensions.IsObject() && extensions.Type != gjson.Null {
		return Request{}, refuse(http.StatusBadRequest, "extensions must be a JSON object")
	}
	req.WantsCascade = extensions.Get("cascade").Type == gjson.True
	return req, nil
}
