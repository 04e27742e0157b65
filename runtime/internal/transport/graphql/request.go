// Package graphql is the wire format of the GraphQL over HTTP specification.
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
	"unsafe"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// The headers that this server reads or writes beside the standard ones.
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
		value, refusal := parse("the body", body)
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

// ReadBody reads a body that is said to be JSON, of at most limit bytes.
func ReadBody(w http.ResponseWriter, r *http.Request, limit int) ([]byte, *request.Refusal) {
	// Insisting on JSON also keeps out the forms that another site can make a browser send.
	if header := first(r.Header["Content-Type"]); header != "application/json" {
		mediaType, params, err := mime.ParseMediaType(header)
		charset := strings.ToLower(params["charset"])
		if err != nil || mediaType != "application/json" || charset != "" && charset != "utf-8" && charset != "utf8" {
			return nil, refuse(http.StatusUnsupportedMediaType, "the Content-Type must be application/json, in UTF-8")
		}
	}
	if encoding := first(r.Header["Content-Encoding"]); encoding != "" && encoding != "identity" {
		return nil, refuse(http.StatusUnsupportedMediaType, "the body must not be compressed")
	}
	if r.ContentLength > int64(limit) {
		return nil, request.TooLarge(http.StatusRequestEntityTooLarge, limit)
	}
	body, err := readAll(http.MaxBytesReader(w, r.Body, int64(limit)), r.ContentLength)
	if over, _ := errors.AsType[*http.MaxBytesError](err); over != nil {
		return nil, request.TooLarge(http.StatusRequestEntityTooLarge, limit)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, refuse(http.StatusRequestTimeout, "the body did not arrive in time")
	}
	if broken, ok := errors.AsType[*net.OpError](err); ok {
		err = broken.Err // without the addresses, which a proxy's client has no business knowing
	}
	if err == nil {
		body, err = textfile.Decode(body)
	}
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "the body cannot be read: %v", err)
	}
	return body, nil
}

// first is Header.Get without its check of the name's spelling.
func first(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return values[0]
}

// readAll is io.ReadAll with one allocation for a small body. A large one must arrive before it is given the room.
func readAll(r io.Reader, length int64) ([]byte, error) {
	if length <= 0 || length > 16<<10 {
		return io.ReadAll(r)
	}
	for body := make([]byte, 0, length+1); ; body = slices.Grow(body, 1) { // a middleware may have put in a longer one
		n, err := r.Read(body[len(body):cap(body)])
		body = body[:len(body)+n]
		if errors.Is(err, io.EOF) {
			return body, nil
		} else if err != nil {
			return nil, err
		}
	}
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
		return nil, refuse(http.StatusBadRequest, "the batch is empty")
	}
	return batch, nil
}

// DecodePayload reads an operation that came by another transport.
func DecodePayload(payload gjson.Result) (request.Operation, *request.Refusal) {
	return decodeObject("the payload", payload.Raw)
}

func decodeObject(what, object string) (request.Operation, *request.Refusal) {
	if !strings.HasPrefix(object, "{") {
		return request.Operation{}, refuse(http.StatusBadRequest, `%s must be one JSON object, such as {"query": "{ __typename }"}`, what)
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
			if slices.Contains(idNames, key) && value[0] == '"' {
				req.DocumentID = jsonwalk.Text(value)
			}
		}
	}
	if strings.Contains(req.Query, "\uFFFD") {
		if _, bad := input.FromJSON(query); bad != nil {
			return request.Operation{}, refuse(http.StatusBadRequest, "%v", bad.In("query"))
		}
	}
	if !jsonwalk.Null(operationName) && operationName[0] != '"' {
		return request.Operation{}, refuse(http.StatusBadRequest, "operationName must be a string")
	}
	req, refusal := complete(req, variables, extensions)
	if refusal == nil && !strings.HasPrefix(query, `"`) && (!jsonwalk.Null(query) || req.DocumentID+req.Hash == "") {
		refusal = refuse(http.StatusBadRequest, "query is required, and must be a string")
	}
	return req, refusal
}

// idNames are what clients call a document's id. The last two are Relay's.
var idNames = []string{"documentId", "doc_id", "id"}

func decodeURL(raw string, limit int) (request.Operation, *request.Refusal) {
	if len(raw) > limit {
		return request.Operation{}, request.TooLarge(http.StatusRequestURITooLong, limit)
	}
	params, err := url.ParseQuery(raw)
	if err != nil {
		return request.Operation{}, refuse(http.StatusBadRequest, "the URL's parameters cannot be read: %v", err)
	}
	if !utf8.ValidString(params.Get("query") + params.Get("variables")) {
		return request.Operation{}, refuse(http.StatusBadRequest, "the URL's parameters are not UTF-8")
	}
	var objects [2]string
	for i, name := range []string{"variables", "extensions"} {
		if text := params.Get(name); text != "" {
			var refusal *request.Refusal
			objects[i], refusal = parse(name, []byte(text))
			if refusal != nil {
				return request.Operation{}, refusal
			}
		}
	}
	req := request.Operation{Query: params.Get("query"), OperationName: params.Get("operationName"), ReadOnly: true}
	for _, name := range idNames {
		req.DocumentID = cmp.Or(req.DocumentID, params.Get(name))
	}
	req, refusal := complete(req, objects[0], objects[1])
	if refusal == nil && !params.Has("query") && req.DocumentID+req.Hash == "" {
		refusal = refuse(http.StatusBadRequest, "query is required, as in ?query={__typename}")
	}
	return req, refusal
}

// parse validates with encoding/json, which bounds the nesting and can say what is wrong, unless the text is too short to
// nest deeply and gjson's quicker check passes it. The result shares text.
func parse(what string, text []byte) (string, *request.Refusal) {
	if quick := len(text) <= 8<<10 && gjson.ValidBytes(text); !quick && !json.Valid(text) {
		return "", refuse(http.StatusBadRequest, "%s is not JSON: %v", what, json.Unmarshal(text, new(json.RawMessage)))
	}
	return strings.TrimSpace(unsafe.String(unsafe.SliceData(text), len(text))), nil
}

func complete(req request.Operation, variables, extensions string) (request.Operation, *request.Refusal) {
	switch {
	case jsonwalk.Null(variables):
	case variables[0] == '{':
		req.Variables = variables
	default:
		return request.Operation{}, refuse(http.StatusBadRequest, "variables must be a JSON object")
	}
	if !jsonwalk.Null(extensions) && extensions[0] != '{' {
		return request.Operation{}, refuse(http.StatusBadRequest, "extensions must be a JSON object")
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
				return request.Operation{}, refuse(http.StatusBadRequest, "extensions.readAfter must be a string, as a response gave it")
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
