package mutation

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// An outcome is how one root field ended.
type outcome struct {
	class      status.Class
	status     string // as the function wrote it
	message    *string
	httpStatus int
	metadata   string // JSON, or empty

	// isValue means that the function returns a plain value, not a mutation_response, and that entity is that value. A
	// failure can be such a value too.
	isValue  bool
	tooLarge bool // the value passes the limit on a response, so entity is empty

	// rendered is a resolver's result, whether it succeeded or not.
	rendered *render.Rendered
	// resolve writes the fields of compiled types that have resolvers. It is nil if the client selects none.
	resolve func(*render.Writer, *selection.Field, string) render.Result

	// For a success.
	entityID      *string
	entity        string   // JSON as the database has it, or empty
	entityUnread  bool     // the entity could not be read after a pipelined commit, so entity is empty
	updatedKeys   []string // as the function wrote them
	updatedFields []string
	subject       string                 // of the token that a login has signed
	computed      map[computedKey]string // see computed.go

	// cascade is nil if there is none, or cascades are off. A failure has one only if it commits and has automatic cascade.
	cascade *cascade.Cascade

	// For a failure.
	typed       *artifact.Type // the typed error, whose fields are in metadata, or nil
	fieldErrors []fieldError
	cause       error          // never sent to the client
	details     map[string]any // the parts of cause that the client may see
}

// A fieldError says what is wrong with one part of the input.
type fieldError struct {
	Field   string `json:"field,omitempty"`
	Code    string `json:"code,omitempty"`
	Message string `json:"message,omitempty"`
}

// isEntity reports whether a cascade entry is about the entity that the mutation returned.
func (o *outcome) isEntity(decl *artifact.Operation, e cascade.Entry) bool {
	return o.entityID != nil && e.ID == *o.entityID && e.Typename == decl.Returns.Named()
}

// newFailure returns a failure that did not come from a function's result.
func newFailure(class status.Class, message string) *outcome {
	return &outcome{class: class, status: "failed:" + class.Word, message: &message, httpStatus: class.HTTP}
}

// A failedError rolls a transaction back because of a failure whose outcome is known already.
type failedError struct{ outcome *outcome }

func (e failedError) Error() string { return e.outcome.status }

// outcomeOfError returns the failure that a client sees for an error. It logs the error, unless the error is just a failed
// status or bad input.
func (m *Mutator) outcomeOfError(ctx context.Context, decl *artifact.Operation, err error) *outcome {
	if failed, ok := errors.AsType[failedError](err); ok {
		return failed.outcome
	}
	if bad, ok := errors.AsType[*input.Error](err); ok && !errors.Is(err, errReadingEntity) {
		o := newFailure(status.Validation, bad.Error())
		o.fieldErrors = []fieldError{{Field: bad.Path, Code: "invalid", Message: bad.Message}}
		return o
	}

	class, message := postgres.Classify(err, m.Schema.Policy.SQLStates)
	badResult, _ := errors.AsType[*request.Error](err)
	switch {
	case badResult != nil:
		class, message = status.Internal, badResult.Message+"; the mutation has no effect"
		class.Code = badResult.Extensions.Code
	case errors.Is(err, postgres.ErrUnknown):
		class, message = status.OutcomeUnknown, "the database's answer to COMMIT was lost; the mutation may or may not have taken effect"
	case errors.Is(err, errReadingEntity) && class == status.Validation && !postgres.IsRaised(err):
		class, message = status.Internal, "internal error" // the bad value is stored data, not the client's input
	}
	m.Log.Log(ctx, postgres.Level(err, class), "mutation failed", "mutation", decl.Name, "code", class.Code, postgres.Origin(err), "error", err)

	o := newFailure(class, message)
	o.cause, o.details = err, m.Details.Of(ctx, err)
	if o.details != nil {
		metadata, _ := json.Marshal(o.details) // strings cannot fail
		o.metadata = string(metadata)
	}
	m.typeException(ctx, decl, o, err)
	return o
}

// readOutcome returns the outcome in the rows that a function returned.
func (g *group) readOutcome(ctx context.Context, decl *artifact.Operation, rows []row) (*outcome, error) {
	if !decl.Responds() {
		return g.readValue(decl, rows)
	}
	if len(rows) != 1 {
		return nil, fmt.Errorf("%s must return exactly one row", decl.Call.Function)
	}
	r := rows[0]
	o := &outcome{status: r.text(sqlgen.Status), message: r[sqlgen.Message], metadata: r.json(sqlgen.Metadata)}
	o.class = status.Classify(o.status, g.Schema.Policy.Statuses)
	if decl.Call.Result == artifact.FlagsResponse {
		o.readFlags(r)
	}
	o.httpStatus = cmp.Or(o.httpStatus, httpStatusOf(decl, o.class))

	if !o.class.OK() {
		g.logBadStatus(ctx, decl, o, r)
		o.status = cmp.Or(o.status, status.Internal.Word)
		o.fieldErrors = readFieldErrors(o.metadata)
		o.typed = g.typedError(ctx, decl, o.status, o.metadata)
		return o, nil
	}
	o.entityID, o.entity = r[sqlgen.EntityID], r.json(sqlgen.Entity)
	o.updatedKeys = readUpdatedKeys(r.json(sqlgen.UpdatedFields))
	o.updatedFields = fieldNames(o.updatedKeys, g.Schema.Types[decl.Returns.Named()])
	if text := r.json(sqlgen.Cascade); decl.Cascade && text != "" {
		o.cascade = g.parseCascade(ctx, decl, text, r.text(sqlgen.TransactionID))
		g.hideUncheckable(decl, o)
	}
	return o, nil
}

// httpStatusOf returns the HTTP status of a class, which is 201 where a mutation has created something.
func httpStatusOf(decl *artifact.Operation, class status.Class) int {
	if class == status.Success && decl.Kind == artifact.Create {
		return 201
	}
	return class.HTTP
}

// logBadStatus logs a failure that points to a mistake in the function.
func (m *Mutator) logBadStatus(ctx context.Context, decl *artifact.Operation, o *outcome, r row) {
	allNull := !slices.ContainsFunc(r[:sqlgen.TransactionID], func(column *string) bool { return column != nil })
	switch {
	case allNull && o.status == "":
		m.Log.ErrorContext(ctx, "mutation returned NULL, as a SQL function does when its last statement finds no row", "mutation", decl.Name)
	case o.class == status.Internal:
		m.Log.ErrorContext(ctx, "mutation returned an internal status, or one that [mutation_status] does not map",
			"mutation", decl.Name, "status", o.status, "message", r.text(sqlgen.Message))
	}
}

// readFlags reads the form of mutation_response that has the columns succeeded and state_changed in place of a status. The
// outcome is a success only if succeeded is true.
func (o *outcome) readFlags(r row) {
	succeeded := r.text(sqlgen.Succeeded)
	switch {
	case succeeded == "true" && r.text(sqlgen.StateChanged) == "false":
		o.class, o.status = status.Noop, status.Noop.Word
	case succeeded == "true":
		o.class, o.status = status.Success, status.Success.Word
	case succeeded == "" || o.class.OK() || o.status == "":
		o.class, o.status = status.Internal, status.Internal.Word
	}
	if detail := r.text(sqlgen.StatusDetail); detail != "" {
		o.status += ":" + detail
	}
	if o.class.OK() {
		return
	}
	if code, _ := strconv.Atoi(r.text(sqlgen.HTTPStatus)); code >= 400 && code <= 599 {
		o.httpStatus = code
	}
	if detail := r.json(sqlgen.ErrorDetail); detail != "" {
		o.metadata = withErrorDetail(o.metadata, detail)
	}
}

// withErrorDetail returns the metadata object with detail as its member error_detail.
func withErrorDetail(metadata, detail string) string {
	others := slices.DeleteFunc(input.Members(metadata), func(m input.Member) bool { return m.Name == "error_detail" })
	return input.Marshal(append(input.Object{{Name: "error_detail", Value: input.JSON(detail)}}, others...))
}

// readFieldErrors reads metadata.errors or, if there is no such member, the field errors in metadata.error_detail.
// In FraiseQL's form of an error, code is an HTTP status, identifier has the code, and details has the field.
func readFieldErrors(metadata string) []fieldError {
	list := gjson.Get(metadata, "errors")
	if !list.Exists() {
		list = gjson.Get(metadata, "error_detail")
		if !list.IsArray() && !list.Get("field").Exists() && !list.Get("details.field").Exists() {
			list = list.Get("errors")
		}
	}
	var errs []fieldError
	for _, item := range list.Array() {
		e := fieldError{
			Field:   graphQLPath(cmp.Or(item.Get("field").String(), item.Get("details.field").String())),
			Code:    cmp.Or(item.Get("code").Str, item.Get("identifier").Str, item.Get("code").String()),
			Message: cmp.Or(item.Str, item.Get("message").String()),
		}
		if e != (fieldError{}) {
			errs = append(errs, e)
		}
	}
	return errs
}

var snakeName = regexp.MustCompile(`[a-z][a-z0-9]*(_[a-z0-9]+)+`)

// graphQLPath turns billing_address.lines[0] into billingAddress.lines[0].
func graphQLPath(path string) string { return snakeName.ReplaceAllStringFunc(path, names.Camel) }

// readUpdatedKeys returns the keys in a JSON list.
func readUpdatedKeys(list string) (keys []string) {
	for _, item := range gjson.Parse(list).Array() {
		if item.Str != "" {
			keys = append(keys, item.Str)
		}
	}
	return keys
}

// fieldNames returns the names of the fields of t that read the given keys. Several fields can read one key. A key that no
// field reads is just converted to camel case. t may be nil.
func fieldNames(keys []string, t *artifact.Type) []string {
	var fields []*artifact.Field
	if t != nil {
		fields = t.Fields
	}
	var out []string
	for _, key := range keys {
		before := len(out)
		for _, f := range fields {
			if f.Name == key || slices.Contains(f.Keys, key) {
				out = append(out, f.Name)
			}
		}
		if len(out) == before {
			out = append(out, graphQLPath(key))
		}
	}
	return out
}
