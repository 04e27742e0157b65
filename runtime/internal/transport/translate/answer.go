package translate

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Answer is how a call ended.
type Answer struct {
	request.Result
	Status int    // of HTTP
	Code   string // of a failure, before the embedding program could change it
	// Body is JSON: a query's result, a mutation's success, or a failure in the form of MutationError.
	Body []byte
}

// Failed reports whether Body is a failure.
func (a *Answer) Failed() bool { return a.Status >= http.StatusBadRequest }

// Answer reads a response, whose data Body may be a part of. code is that of its first error, before the embedding program
// could change it. r is nil for a request that was refused unread.
func (t *Translator) Answer(r *Request, data []byte, res request.Result, code string) *Answer {
	a := &Answer{Result: res, Status: http.StatusOK}
	var value []byte
	if res.HasData() && data[0] == '{' {
		value = data[len(`{"":`)+len(r.Name) : len(data)-1]
	}
	switch {
	case value != nil && r.IsMutation() && r.Operation.HasPayload() && value[0] == '{':
		a.payload(r.Operation, gjson.ParseBytes(value))
	case len(res.Errors) > 0: // a null that stands for an error would look like data
		a.fail(res.Errors[0], code)
	case r.IsMutation():
		t.plain(a, r, gjson.ParseBytes(value))
	case r.IsByID() && value[0] != '{':
		a.fail(request.Errorf(status.NotFound.Code, "there is no such %s", r.Result.Name()), status.NotFound.Code)
	default:
		a.Body = t.unalias(r, value)
	}
	if a.Failed() && a.Refusal == nil { // for the headers that go with its status
		a.Refusal = &request.Refusal{Status: a.Status}
	}
	return a
}

func (a *Answer) payload(op *artifact.Operation, payload gjson.Result) {
	if code := payload.Get("httpStatus"); code.Exists() {
		a.Status, a.Code = int(code.Int()), payload.Get("code").Str
	} else if op.Kind == artifact.Create && payload.Get("changed").Bool() {
		a.Status = http.StatusCreated
	}
	a.finish(object(payload.Raw[:len(payload.Raw)-1]), a.Errors)
}

func (t *Translator) plain(a *Answer, r *Request, value gjson.Result) {
	switch op := r.Operation; {
	case op.Relay && op.Call.Form == artifact.Void:
		value = gjson.Parse("true")
	case op.Relay:
		value = value.Get("result")
	}
	o, value := object("{"), gjson.ParseBytes(t.unalias(r, []byte(value.Raw)))
	if t.tellsOfFailure(r, value) {
		a.Status, a.Code = status.Failed.HTTP, status.Failed.Code
		o.text("status", status.Failed.Word)
		o.text("message", r.Name+" returned a failure")
		o.text("code", status.Failed.Code)
		o.add("httpStatus", strconv.Itoa(a.Status))
		o.add("errors", "[]")
	} else {
		o.text("status", status.Success.Word)
		if r.Operation.Kind == artifact.Create {
			a.Status = http.StatusCreated
		}
	}
	o.add("entity", value.Raw)
	a.finish(o, nil)
}

// tellsOfFailure finds what package mutate has judged a failure, and GraphQL sends as data.
func (t *Translator) tellsOfFailure(r *Request, value gjson.Result) bool {
	if !r.ResultCanFail() || !value.IsObject() {
		return false
	}
	typename := r.Result.Name()
	if t.Def(r.Result).Kind == ast.Union {
		typename = value.Get("__typename").Str
		if status.IsErrorMember(typename) {
			return true
		}
	}
	verdict := t.SuccessField(r.Call, typename)
	return verdict != nil && value.Get(verdict.Name).Type == gjson.False
}

var statuses = map[string]int{
	request.CodeBadRequest: http.StatusBadRequest, request.CodeBadInput: http.StatusBadRequest, request.CodeLimitExceeded: http.StatusBadRequest,
	request.CodeKeyReused: http.StatusUnprocessableEntity, status.Canceled.Code: status.Canceled.HTTP,
}

func (a *Answer) fail(err *request.Error, code string) {
	text, _ := json.Marshal(err.Extensions) // what a program adds to an error has been checked
	extensions := gjson.ParseBytes(text)
	a.Code = code
	switch given := int(extensions.Get("httpStatus").Int()); {
	case a.Refusal != nil:
		a.Status = a.Refusal.Status
	case given >= 400 && given <= 599:
		a.Status = given
	case status.ByCode(code).Code == code:
		a.Status = status.ByCode(code).HTTP
	default:
		a.Status = cmp.Or(statuses[code], http.StatusInternalServerError)
	}

	o, more := object("{"), object("{")
	if word := extensions.Get("status"); word.Type == gjson.String {
		o.add("status", word.Raw)
	}
	message := err.Message
	if a.Rejected { // the client knows a variable as an argument
		message = strings.TrimPrefix(message, "$")
	}
	o.text("message", message)
	o.text("code", err.Extensions.Code)
	o.add("httpStatus", strconv.Itoa(a.Status))
	o.add("errors", cmp.Or(extensions.Get("errors").Raw, "[]"))
	for key, value := range extensions.ForEach {
		if !slices.Contains([]string{"status", "code", "httpStatus", "errors"}, key.Str) {
			more.add(key.Str, value.Raw)
		}
	}
	if len(more) > 1 {
		o.add("metadata", string(more.end()))
	}
	a.finish(o, nil)
}

// finish adds what any mutation can have. warnings are errors that came with its verdict and do not change it.
func (a *Answer) finish(o object, warnings []*request.Error) {
	if a.Cascade != nil {
		o.add("cascade", string(a.Cascade))
	}
	var messages []any
	for _, err := range warnings {
		messages = append(messages, err.Message)
	}
	if messages != nil {
		o.add("warnings", input.Marshal(messages))
	}
	a.Body = o.end()
}

// unalias gives the fields of a union's members their names back. A union is only ever a result, or an item of one.
func (t *Translator) unalias(r *Request, value []byte) []byte {
	if t.Def(r.Result).Kind != ast.Union {
		return value
	}
	var rename func(v gjson.Result) string
	rename = func(v gjson.Result) string {
		switch {
		case v.IsArray():
			var items []string
			for _, item := range v.ForEach {
				items = append(items, rename(item))
			}
			return "[" + strings.Join(items, ",") + "]"
		case v.IsObject():
			o := object("{")
			for key, member := range v.ForEach {
				name := key.Str
				if rest, aliased := strings.CutPrefix(name, aliasMark); aliased && name != "__typename" {
					_, name, _ = strings.Cut(rest, "_")
				}
				o.add(name, member.Raw)
			}
			return string(o.end())
		}
		return v.Raw
	}
	return []byte(rename(gjson.ParseBytes(value)))
}

// An object is JSON that lacks its closing brace.
type object []byte

func (o *object) add(name, raw string) {
	if len(*o) > 1 {
		*o = append(*o, ',')
	}
	*o = append(append(append(*o, input.Marshal(name)...), ':'), raw...)
}

func (o *object) text(name, value string) { o.add(name, input.Marshal(value)) }

func (o *object) end() []byte { return append(*o, '}') }
