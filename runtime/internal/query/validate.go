package query

import (
	"github.com/fraiseql-go/fraiseql/internal/values/rules"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// validate returns the field's error if its arguments break their declared rules. The error has the form of a failed
// mutation that has no payload.
func (r *Reader) validate(f *field) *request.Error {
	failures := r.Schema.Rules.Check(f.Operation, f.Args)
	if failures == nil {
		return nil
	}
	class := status.Validation
	return &request.Error{
		Message:    rules.Summary(failures),
		Extensions: request.Extensions{Code: class.Code, Status: "failed:" + class.Word, HTTPStatus: class.HTTP, Errors: failures},
	}
}
