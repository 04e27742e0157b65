package translate

import (
	"net/http"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// replayedOutcome returns the outcome of a mutation that did not run, because a response was stored under its idempotency
// key. That stored format has only the GraphQL response, so the outcome is read from the fields that [Translator.Document]
// always selects. value is the stored payload or plain result.
func (t *Translator) replayedOutcome(req *Request, value gjson.Result) request.Outcome {
	if !req.Operation.HasPayload() {
		if t.isFailure(req, value) {
			return request.Outcome{Code: status.Failed.Code, Status: status.Failed.HTTP}
		}
		return request.Outcome{Status: http.StatusOK}
	}
	if httpStatus := value.Get("httpStatus"); httpStatus.Exists() { // only a failure has this field
		return request.Outcome{Code: value.Get("code").Str, Status: int(httpStatus.Int())}
	}
	if req.Operation.Kind == artifact.Create && value.Get("changed").Bool() {
		return request.Outcome{Status: http.StatusCreated}
	}
	return request.Outcome{Status: http.StatusOK}
}

// isFailure reports whether a plain result is an error member of a union, or an object whose success field is false.
func (t *Translator) isFailure(req *Request, value gjson.Result) bool {
	if !req.ResultCanFail() || !value.IsObject() {
		return false
	}
	typename := req.Result.Name()
	if t.Def(req.Result).Kind == ast.Union {
		typename = value.Get("__typename").Str
		if status.IsErrorMember(typename) {
			return true
		}
	}
	success := t.SuccessField(req.Call, typename)
	return success != nil && value.Get(success.Name).Type == gjson.False
}
