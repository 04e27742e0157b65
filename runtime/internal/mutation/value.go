package mutation

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// This file handles functions that return a plain value rather than a mutation_response. Such a mutation has no payload
// that could say "committed, but the result is invalid". So everything that can go wrong with its result is checked before
// COMMIT.

// requiredFields returns, for each declared mutation that returns a plain value, the selection that its result must
// satisfy whatever a request selects.
func requiredFields(s *schema.Schema, whole map[string]*selection.Set) map[*artifact.Operation]*selection.Field {
	required := map[*artifact.Operation]*selection.Field{}
	for _, decl := range s.Mutations {
		if !decl.Responds() && !decl.Exposed && !s.HasResolver(decl) {
			required[decl] = selection.Required(s, decl, whole)
		}
	}
	return required
}

// readValue returns the outcome of a function that returns a plain value.
func (m *Mutator) readValue(decl *artifact.Operation, rows []row) (*outcome, error) {
	if len(rows) > 1 {
		return nil, request.Errorf(request.CodeInvalidData, "%s is %s, but %s returned more than one row", decl.Name, decl.Returns, decl.Call.Function)
	}
	o := &outcome{class: status.Success, isValue: true}
	if len(rows) == 1 {
		o.entity = rows[0].json(0)
		o.tooLarge = rows[0][0] != nil && *rows[0][0] == "" // the statement sends an empty string in place of such a value
	}
	if decl.Call.Form == artifact.Token && o.entity != "" {
		token, err := m.Sign(o.entity)
		if err != nil {
			return nil, fmt.Errorf("signing what %s returned: %w", decl.Call.Function, err)
		}
		o.subject, o.entity = gjson.Get(o.entity, "sub").String(), input.Marshal(token)
	}

	if required := m.required[decl]; required != nil {
		if o.tooLarge {
			return nil, render.Overflow(m.Schema.Policy.Limits.MaxResponseBytes)
		}
		w := render.Writer{Function: decl.Call.Function}
		w.Value(required, required.Def.Type, o.entity)
		if w.Errors != nil {
			return nil, w.Errors[0]
		}
		if failure, err := m.detectFailure(decl, required.Sub, o); failure != nil || err != nil {
			return failure, err
		}
	}
	o.status, o.httpStatus = o.class.Word, httpStatusOf(decl, o.class)
	return o, nil
}

// detectFailure looks for a value that reports a failure: a union member whose name marks it as an error, or an object
// whose key success is false. If the declared type can show the failure to the client, detectFailure marks o as failed. If
// not, it returns a failure to use in place of o.
func (m *Mutator) detectFailure(decl *artifact.Operation, set *selection.Set, o *outcome) (*outcome, error) {
	if set == nil || !strings.HasPrefix(o.entity, "{") {
		return nil, nil
	}
	inUnion := set.Members != nil
	if inUnion {
		set = set.Member(o.entity)
	}
	t := m.Schema.Types[set.Type]
	declaresSuccess := status.SuccessField(t) != nil
	saysFailed := gjson.Get(o.entity, status.SuccessKey).Type == gjson.False
	switch {
	case inUnion && status.IsErrorMember(t.Name):
		o.class = status.Failed
	case saysFailed && !declaresSuccess:
		return newFailure(status.Failed, decl.Call.Function+" returned a result whose success is false"), nil
	case t.Source == nil:
		if saysFailed {
			o.class = status.Failed
		}
	default:
		// An entity's own field success is just data: the row may record that something else failed.
		given := input.Members(o.entity)
		if !slices.ContainsFunc(t.Fields, func(f *artifact.Field) bool { return hasAny(given, f.Keys) }) {
			return nil, request.Errorf(request.CodeInvalidData, "%s is %s, but %s returned none of its keys", decl.Name, t.Name, decl.Call.Function)
		}
	}
	return nil, nil
}

// checkValue writes a field's plain value to a scratch buffer, and returns the error that the real response would have.
// The value must fit in what the earlier fields have left of the limit on a response.
func (op *operation) checkValue(f *field) error {
	limit := op.Schema.Policy.Limits.MaxResponseBytes
	if f.outcome.tooLarge {
		return render.Overflow(limit)
	}
	w := render.Writer{Function: f.Operation.Call.Function}
	tooLarge := w.Within(limit, func() { writeValue(&w, f) })
	switch {
	case tooLarge != nil || len(w.Buf) > op.bytesLeft(f):
		return render.Overflow(limit)
	case w.Errors != nil:
		return w.Errors[0]
	}
	f.size = len(w.Buf)
	return nil
}

// bytesLeft returns how much of the limit on a response remains after the measured fields before f.
func (op *operation) bytesLeft(f *field) int {
	left := op.Schema.Policy.Limits.MaxResponseBytes
	for i := range f.index {
		left -= op.fields[i].size
	}
	return left
}
