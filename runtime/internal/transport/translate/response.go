package translate

import (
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
	case req.FindsOne() && !isObject:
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
	r.setBody(nestTypedError(payload), r.Errors)
}

// setValue sets the response of a mutation that returns a plain value. The body has the same members as a payload.
func (r *Response) setValue(req *Request, o request.Outcome, value []byte) {
	var body input.Object
	if o.Code == "" {
		if req.Operation.Kind == artifact.Create {
			r.Status = http.StatusCreated // also for a noop, which a plain value cannot show
		}
		body.Add("status", status.Success.Word)
	} else {
		r.Status, r.Code = o.Status, o.Code
		body.Add("status", status.Failed.Word)
		body.Add("message", req.Name+" returned a failure")
		body.Add("code", o.Code)
		body.Add("httpStatus", input.JSON(strconv.Itoa(o.Status)))
		body.Add("errors", []any{})
	}
	body.Add("entity", input.JSON(value))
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

	var body, metadata input.Object
	if word := extensions.Get("status"); word.Type == gjson.String {
		body.Add("status", word.Str)
	}
	message := err.Message
	if r.Rejected {
		message = strings.TrimPrefix(message, "$") // what GraphQL calls a variable is an argument to this client
	}
	body.Add("message", message)
	body.Add("code", err.Extensions.Code)
	body.Add("httpStatus", input.JSON(strconv.Itoa(r.Status)))
	body.Add("errors", input.JSON(cmp.Or(extensions.Get("errors").Raw, "[]")))

	for key, value := range extensions.ForEach {
		switch key.Str {
		case "status", "code", "httpStatus", "errors":
		default:
			metadata.Add(key.Str, input.JSON(value.Raw))
		}
	}
	if metadata != nil {
		body.Add("metadata", metadata)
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
func (r *Response) setBody(body input.Object, warnings []*request.Error) {
	if r.Cascade != nil {
		body.Add("cascade", input.JSON(r.Cascade))
	}
	var messages []any
	for _, err := range warnings {
		messages = append(messages, err.Message)
	}
	if messages != nil {
		body.Add("warnings", messages)
	}
	r.Body = []byte(input.Marshal(body))
}

// removeAliases gives the fields of a union's members their own names back. A union only ever appears as a call's result,
// or as an item of it.
func (t *Translator) removeAliases(req *Request, value []byte) []byte {
	if t.Def(req.Result).Kind != ast.Union {
		return value
	}
	return []byte(input.Marshal(withoutAliases(gjson.ParseBytes(value))))
}

func withoutAliases(value gjson.Result) any {
	switch {
	case value.IsArray():
		var items []any
		for _, item := range value.ForEach {
			items = append(items, withoutAliases(item))
		}
		return items
	case value.IsObject():
		members := input.Members(value.Raw)
		for i, m := range members {
			if rest, aliased := strings.CutPrefix(m.Name, aliasPrefix); aliased && m.Name != "__typename" {
				_, members[i].Name, _ = strings.Cut(rest, "_")
			}
		}
		return members
	}
	return input.JSON(value.Raw)
}
