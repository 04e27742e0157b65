// Package graphql implements the GraphQL over HTTP specification.
//
// [Negotiate] picks the response's media type and returns a [Responder]. [Decode] reads an operation or a batch from
// the request, and [Responder.Send] writes the response with its status and headers. The REST transport uses [ReadBody]
// and [Plain] too, and the WebSocket transport uses [DecodePayload].
package graphql

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// The non-standard headers that the server reads or writes.
const (
	IdempotencyKeyHeader = "Idempotency-Key"
	ReadAfterHeader      = "Fraiseql-Read-After"
)

// Decode reads a GET or POST request. It returns either one operation, or a batch that is not empty.
func Decode(w http.ResponseWriter, r *http.Request, limits *artifact.Limits) (one request.Operation, batch []request.Operation, refusal *request.Refusal) {
	switch r.Method {
	case http.MethodGet:
		one, refusal = decodeURL(r.URL.RawQuery, limits.MaxBodyBytes)
		return one, nil, refusal
	case http.MethodPost:
		body, refusal := ReadBody(w, r, limits.MaxBodyBytes)
		if refusal != nil {
			return one, nil, refusal
		}
		value, refusal := validJSON("the body", body)
		switch {
		case refusal != nil:
		case value[0] == '[' && limits.MaxBatch > 0:
			batch, refusal = decodeBatch(value, limits.MaxBatch)
		default:
			one, refusal = decodeObject("the body", value)
		}
		return one, batch, refusal
	}
	return one, nil, request.NotAllowed("GET, POST", "send GraphQL by GET or POST")
}

// ReadBody reads a request body of at most limit bytes. Its Content-Type must be application/json.
func ReadBody(w http.ResponseWriter, r *http.Request, limit int) ([]byte, *request.Refusal) {
	// Requiring JSON also prevents cross-site request forgery, because an HTML form cannot send that type.
	mediaType, params, err := mime.ParseMediaType(r.Header.Get("Content-Type"))
	charset := strings.ToLower(params["charset"])
	isUTF8 := charset == "" || charset == "utf-8" || charset == "utf8"
	if err != nil || mediaType != "application/json" || !isUTF8 {
		return nil, refuse(http.StatusUnsupportedMediaType, "the Content-Type must be application/json, in UTF-8")
	}
	encoding := r.Header.Get("Content-Encoding")
	if encoding != "" && encoding != "identity" {
		return nil, refuse(http.StatusUnsupportedMediaType, "the body must not be compressed")
	}
	if r.ContentLength > int64(limit) {
		return nil, request.TooLarge(http.StatusRequestEntityTooLarge, limit)
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, int64(limit)))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, request.TooLarge(http.StatusRequestEntityTooLarge, limit)
	}
	if errors.Is(err, capacity.ErrMemory) {
		return nil, request.Overloaded(request.NoMemory)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, refuse(http.StatusRequestTimeout, "the body did not arrive in time")
	}
	if broken, ok := errors.AsType[*net.OpError](err); ok {
		err = broken.Err // omit the network addresses, which may be internal ones behind a proxy
	}
	if err == nil {
		body, err = textfile.Decode(body)
	}
	if err != nil {
		return nil, request.Malformed("the body cannot be read: %v", err)
	}
	return body, nil
}

func decodeBatch(array string, limit int) (batch []request.Operation, _ *request.Refusal) {
	for item := range jsonwalk.Value(array).Items {
		if len(batch) == limit {
			return nil, &request.Refusal{Status: http.StatusBadRequest, Err: request.Errorf(request.CodeLimitExceeded, "the batch has more than %d operations", limit)}
		}
		req, refusal := decodeObject("it", item)
		if refusal != nil {
			return nil, refuse(refusal.Status, "item %d of the batch: %v", len(batch), refusal.Err)
		}
		batch = append(batch, req)
	}
	if batch == nil {
		return nil, request.Malformed("the batch is empty")
	}
	return batch, nil
}

// DecodePayload reads an operation from the payload of a WebSocket message.
func DecodePayload(payload gjson.Result) (request.Operation, *request.Refusal) {
	return decodeObject("the payload", payload.Raw)
}

// decodeObject reads an operation from valid JSON. what names the JSON in errors.
func decodeObject(what, object string) (request.Operation, *request.Refusal) {
	if !strings.HasPrefix(object, "{") {
		return request.Operation{}, request.Malformed(`%s must be one JSON object, such as {"query": "{ __typename }"}`, what)
	}
	var req request.Operation
	var query, operationName, variables, extensions string
	for key, value := range jsonwalk.Value(object).Members {
		switch key {
		case "query":
			query, req.Query = value, jsonwalk.Text(value)
		case "operationName":
			operationName, req.OperationName = value, jsonwalk.Text(value)
		case "variables":
			variables = value
		case "extensions":
			extensions = value
		default:
			if slices.Contains(documentIDKeys, key) && value[0] == '"' {
				req.DocumentID = jsonwalk.Text(value)
			}
		}
	}
	// Decoding replaces invalid Unicode with U+FFFD, so check whether the client really sent that character.
	if strings.Contains(req.Query, "\uFFFD") {
		if _, bad := input.FromJSON(query); bad != nil {
			return request.Operation{}, request.Malformed("%v", bad.In("query"))
		}
	}
	if !jsonwalk.Null(operationName) && operationName[0] != '"' {
		return request.Operation{}, request.Malformed("operationName must be a string")
	}
	req, refusal := withVariablesAndExtensions(req, variables, extensions)
	isString := strings.HasPrefix(query, `"`)
	isPersisted := jsonwalk.Null(query) && req.DocumentID+req.Hash != ""
	if refusal == nil && !isString && !isPersisted {
		refusal = request.Malformed("query is required, and must be a string")
	}
	return req, refusal
}

// documentIDKeys are the keys under which clients send the id of a trusted document. The last two are Relay's.
var documentIDKeys = []string{"documentId", "doc_id", "id"}

func decodeURL(raw string, limit int) (request.Operation, *request.Refusal) {
	if len(raw) > limit {
		return request.Operation{}, request.TooLarge(http.StatusRequestURITooLong, limit)
	}
	params, err := url.ParseQuery(raw)
	if err != nil {
		return request.Operation{}, request.Malformed("the URL's parameters cannot be read: %v", err)
	}
	if !utf8.ValidString(params.Get("query") + params.Get("variables")) {
		return request.Operation{}, request.Malformed("the URL's parameters are not UTF-8")
	}
	var objects [2]string
	for i, name := range []string{"variables", "extensions"} {
		text := params.Get(name)
		if text != "" {
			var refusal *request.Refusal
			objects[i], refusal = validJSON(name, []byte(text))
			if refusal != nil {
				return request.Operation{}, refusal
			}
		}
	}
	req := request.Operation{Query: params.Get("query"), OperationName: params.Get("operationName"), ReadOnly: true}
	for _, name := range documentIDKeys {
		req.DocumentID = cmp.Or(req.DocumentID, params.Get(name))
	}
	req, refusal := withVariablesAndExtensions(req, objects[0], objects[1])
	if refusal == nil && !params.Has("query") && req.DocumentID+req.Hash == "" {
		refusal = request.Malformed("query is required, as in ?query={__typename}")
	}
	return req, refusal
}

// validJSON returns text without the white space around it, or refuses it if it is not JSON or is nested too deeply for
// encoding/json. what names the text in the error.
func validJSON(what string, text []byte) (string, *request.Refusal) {
	if !json.Valid(text) {
		err := json.Unmarshal(text, new(json.RawMessage)) // only to learn what is wrong
		return "", request.Malformed("%s is not JSON: %v", what, err)
	}
	return strings.TrimSpace(string(text)), nil
}

// withVariablesAndExtensions returns req with its variables and extensions filled in. Each is valid JSON, or empty.
func withVariablesAndExtensions(req request.Operation, variables, extensions string) (request.Operation, *request.Refusal) {
	switch {
	case jsonwalk.Null(variables):
	case variables[0] == '{':
		req.Variables = variables
	default:
		return request.Operation{}, request.Malformed("variables must be a JSON object")
	}
	if !jsonwalk.Null(extensions) && extensions[0] != '{' {
		return request.Operation{}, request.Malformed("extensions must be a JSON object")
	}
	for key, value := range gjson.Parse(extensions).ForEach {
		switch key.Str {
		case "cascade":
			req.WantsCascade = value.Type == gjson.True
		case "cost":
			req.WantsCost = value.Type == gjson.True
		case "explain":
			req.WantsExplain = value.Type == gjson.True
		case "readAfter":
			req.ReadAfter = value.Str
			if value.Type != gjson.String && value.Type != gjson.Null {
				return request.Operation{}, request.Malformed("extensions.readAfter must be a string, as a response gave it")
			}
		case "idempotencyKey":
			if value.Type != gjson.Null {
				req.IdempotencyKey = new(value.Str)
			}
		case "persistedQuery":
			if value.Get("version").Raw == "1" {
				req.Hash = value.Get("sha256Hash").Str
			}
		}
	}
	return req, nil
}
