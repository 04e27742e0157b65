package translate

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Response is how a call ended. For any failure, including a mutation's, the Result has a Code and a Refusal.
type Response struct {
	request.Result
	Status int // the HTTP status
	// Body is JSON: a query's result, a mutation's success, or a failure in the form of MutationError.
	Body []byte
}

// Failed reports whether Body is a failure.
func (r *Response) Failed() bool { return r.Status >= http.StatusBadRequest }

// Refused returns the response for a refusal that a transport makes itself.
func Refused(refusal *request.Refusal) *Response {
	out := &Response{Result: request.Refused(refusal)}
	out.setError(refusal.Err, refusal.Err.Extensions.Code)
	return out
}

// Response returns the response to a call, given the data and the result of its document. The body may share memory with
// data. req is nil if the request was refused before it was decoded.
func (t *Translator) Response(req *Request, data []byte, res request.Result) *Response {
	// The data is null, or an object whose only member is the call's root field.
	var value []byte
	if res.HasData() && data[0] == '{' {
		value = data[len(`{"":`)+len(req.Name) : len(data)-1]
	}
	isObject := value != nil && value[0] == '{'

	out := &Response{Result: res, Status: http.StatusOK}
	switch {
	case isObject && req.IsMutation() && req.Operation.HasPayload():
		out.setPayload(t.outcome(req, &res, value), value)
	case len(res.Errors) > 0: // the data is not sent, because a null that stands for an error would look like a value
		out.setError(res.Errors[0], res.Code)
	case req.IsMutation():
		value = t.removeAliases(req, unwrapRelay(req.Operation, value))
		out.setValue(req, t.outcome(req, &res, value), value)
	case req.IsByID() && !isObject:
		out.setError(request.Errorf(status.NotFound.Code, "there is no such %s", req.Result.Name()), status.NotFound.Code)
	default:
		out.Body = t.removeAliases(req, value)
	}
	if out.Failed() && out.Refusal == nil {
		out.Refusal = &request.Refusal{Status: out.Status} // so that the headers for the status are sent
	}
	return out
}

// outcome returns the outcome of a call that is a mutation. value is its payload or its plain result.
func (t *Translator) outcome(req *Request, res *request.Result, value []byte) request.Outcome {
	if o := res.Mutations[0]; !o.Replayed {
		return o
	}
	return t.replayedOutcome(req, gjson.ParseBytes(value))
}

// setPayload sets the response of a mutation that has a payload type. The payload says whether the mutation took effect, so
// any GraphQL errors beside it are only warnings.
func (r *Response) setPayload(o request.Outcome, payload []byte) {
	r.Status, r.Code = o.Status, o.Code
	r.setBody(object(bytes.Clone(payload[:len(payload)-1])), r.Errors)
}

// setValue sets the response of a mutation that returns a plain value. The body has the same members as a payload.
func (r *Response) setValue(req *Request, o request.Outcome, value []byte) {
	body := newObject()
	if o.Code == "" {
		if req.Operation.Kind == artifact.Create {
			r.Status = http.StatusCreated // also for a noop, which a plain value cannot show
		}
		body.addString("status", status.Success.Word)
	} else {
		r.Status, r.Code = o.Status, o.Code
		body.addString("status", status.Failed.Word)
		body.addString("message", req.Name+" returned a failure")
		body.addString("code", o.Code)
		body.add("httpStatus", strconv.Itoa(o.Status))
		body.add("errors", "[]")
	}
	body.add("entity", string(value))
	r.setBody(body, nil)
}

// unwrapRelay returns the function's result, which a Relay mutation wraps in an object.
func unwrapRelay(op *artifact.Operation, value []byte) []byte {
	switch {
	case !op.Relay:
		return value
	case op.Call.Form == artifact.Void:
		return []byte("true")
	}
	return []byte(gjson.GetBytes(value, "result").Raw)
}

// setError sets the response for a GraphQL error. code is the error's code before the embedding program could change it.
func (r *Response) setError(err *request.Error, code string) {
	// The embedding program may have put values of any Go type in the extensions, so they are read in their JSON form.
	text, _ := json.Marshal(err.Extensions) // those values have been checked already
	extensions := gjson.ParseBytes(text)

	r.Code = code
	declared := int(extensions.Get("httpStatus").Int())
	switch {
	case r.Refusal != nil:
		r.Status = r.Refusal.Status
	case 400 <= declared && declared <= 599:
		r.Status = declared
	default:
		r.Status = statusOfCode(code)
	}

	body := newObject()
	if word := extensions.Get("status"); word.Type == gjson.String {
		body.add("status", word.Raw)
	}
	message := err.Message
	if r.Rejected {
		message = strings.TrimPrefix(message, "$") // what GraphQL calls a variable is an argument to this client
	}
	body.addString("message", message)
	body.addString("code", err.Extensions.Code)
	body.add("httpStatus", strconv.Itoa(r.Status))
	body.add("errors", cmp.Or(extensions.Get("errors").Raw, "[]"))

	metadata := newObject()
	for key, value := range extensions.ForEach {
		switch key.Str {
		case "status", "code", "httpStatus", "errors":
		default:
			metadata.add(key.Str, value.Raw)
		}
	}
	if !metadata.isEmpty() {
		body.add("metadata", string(metadata.close()))
	}
	r.setBody(body, nil)
}

// statusOfCode returns the HTTP status for an error code.
func statusOfCode(code string) int {
	switch code {
	case request.CodeBadRequest, request.CodeBadInput, request.CodeLimitExceeded:
		return http.StatusBadRequest
	case request.CodeKeyReused:
		return http.StatusUnprocessableEntity
	case status.Canceled.Code:
		return status.Canceled.HTTP
	}
	if class := status.ByCode(code); class.Code == code {
		return class.HTTP
	}
	return http.StatusInternalServerError
}

// setBody adds the cascade and the warnings, if there are any, and makes the object the response's body.
func (r *Response) setBody(body object, warnings []*request.Error) {
	if r.Cascade != nil {
		body.add("cascade", string(r.Cascade))
	}
	var messages []any
	for _, err := range warnings {
		messages = append(messages, err.Message)
	}
	if messages != nil {
		body.add("warnings", input.Marshal(messages))
	}
	r.Body = body.close()
}

// removeAliases gives the fields of a union's members their own names back. A union only ever appears as a call's result,
// or as an item of it.
func (t *Translator) removeAliases(req *Request, value []byte) []byte {
	if t.Def(req.Result).Kind != ast.Union {
		return value
	}
	return []byte(withoutAliases(gjson.ParseBytes(value)))
}

func withoutAliases(value gjson.Result) string {
	switch {
	case value.IsArray():
		var items []string
		for _, item := range value.ForEach {
			items = append(items, withoutAliases(item))
		}
		return "[" + strings.Join(items, ",") + "]"
	case value.IsObject():
		renamed := newObject()
		for key, member := range value.ForEach {
			name := key.Str
			if rest, aliased := strings.CutPrefix(name, aliasPrefix); aliased && name != "__typename" {
				_, name, _ = strings.Cut(rest, "_")
			}
			renamed.add(name, member.Raw)
		}
		return string(renamed.close())
	}
	return value.Raw
}

// An object is a JSON object that is being written, so it lacks its closing brace.
type object []byte

func newObject() object { return object("{") }

func (o *object) isEmpty() bool { return len(*o) == 1 }

// add adds a member whose value is JSON.
func (o *object) add(name, json string) {
	if !o.isEmpty() {
		*o = append(*o, ',')
	}
	*o = append(*o, input.Marshal(name)...)
	*o = append(*o, ':')
	*o = append(*o, json...)
}

func (o *object) addString(name, value string) { o.add(name, input.Marshal(value)) }

// close returns the finished JSON.
func (o *object) close() []byte { return append(*o, '}') }
