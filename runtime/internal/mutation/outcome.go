package mutation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// Outcome is how a mutation ended.
type Outcome struct {
	Class    status.Class
	Status   string // as the function wrote it
	Message  *string
	HTTP     int
	Metadata string // JSON, or empty

	// Returned says that Entity is the function's whole result, which is no mutation_response. A failure can be one too.
	Returned  bool
	oversized bool // and so Entity is empty

	// Rendered is what a resolver answered, be it a success or not.
	Rendered *render.Rendered

	// For a success.
	EntityID      *string
	Entity        string // JSON as stored, or empty
	Unread        bool   // and so Entity is empty: a pipelined commit was followed by a read that failed
	UpdatedFields []string

	// Cascade is nil if there is none, or it is switched off. A failure has one only if it committed, with automatic cascade.
	Cascade *cascade.Cascade

	reshaped map[shaping]string

	// For a failure.
	Errors  []FieldError
	Cause   error          // never sent as it is
	Details map[string]any // what clients are told of that
}

// FieldError is what is wrong with one part of the input.
type FieldError struct {
	Field   string `json:"field,omitempty"`
	Code    string `json:"code,omitempty"`
	Message string `json:"message,omitempty"`
}

// Failure returns an outcome that no function returned.
func Failure(class status.Class, message string) *Outcome {
	return &Outcome{Class: class, Status: "failed:" + class.Word, Message: &message, HTTP: class.HTTP}
}

func badInput(err *input.Error) *Outcome {
	o := Failure(status.Validation, err.Error())
	o.Errors = []FieldError{{Field: err.Path, Code: "invalid", Message: err.Message}}
	return o
}

// interpret reads the mutation_response that a function returned.
func (p *Pipeline) interpret(ctx context.Context, catalog *watch.State, op *artifact.Operation, rows []row) (*Outcome, error) {
	if !op.Responds() {
		return p.value(op, rows)
	}
	if len(rows) != 1 {
		return nil, fmt.Errorf("%s must return exactly one row", op.Call.Function)
	}
	r := rows[0]
	o := &Outcome{Status: r.text(sqlgen.Status), Message: r[sqlgen.Message], Metadata: r.json(sqlgen.Metadata)}
	o.Class = status.Classify(o.Status, p.schema.Policy.Statuses)
	if op.Call.Result == artifact.FlagsResponse {
		o.readFlags(r)
	}
	o.HTTP = cmp.Or(o.HTTP, o.Class.HTTP)

	if !o.Class.OK() {
		if !slices.ContainsFunc(r[:sqlgen.TransactionID], func(column *string) bool { return column != nil }) && o.Status == "" {
			p.log.ErrorContext(ctx, "mutation returned NULL, as a SQL function does when its last statement finds no row", "mutation", op.Name)
		} else if o.Class == status.Internal {
			p.log.ErrorContext(ctx, "mutation returned an internal status, or one that [mutation_status] does not map", "mutation", op.Name, "status", o.Status, "message", r.text(sqlgen.Message))
		}
		o.Status, o.Errors = cmp.Or(o.Status, status.Internal.Word), fieldErrors(o.Metadata)
		return o, nil
	}
	if o.Class == status.Success && op.Kind == artifact.Create {
		o.HTTP = 201
	}
	o.EntityID, o.Entity = r[sqlgen.EntityID], r.json(sqlgen.Entity)
	o.UpdatedFields = updatedFields(r.json(sqlgen.UpdatedFields), p.schema.Types[op.Returns.Named()])
	if text := r.json(sqlgen.Cascade); op.Cascade && text != "" {
		o.Cascade = p.cascade(ctx, op, text, r.text(sqlgen.TransactionID))
		p.distrust(catalog, op, o)
	}
	return o, nil
}

// readFlags makes a status of the columns that stand for one. Only succeeded can make it a success.
func (o *Outcome) readFlags(r row) {
	switch succeeded := r.text(sqlgen.Succeeded); {
	case succeeded == "true" && r.text(sqlgen.StateChanged) == "false":
		o.Class, o.Status = status.Noop, status.Noop.Word
	case succeeded == "true":
		o.Class, o.Status = status.Success, status.Success.Word
	case succeeded == "" || o.Class.OK() || o.Status == "":
		o.Class, o.Status = status.Internal, status.Internal.Word
	}
	if detail := r.text(sqlgen.StatusDetail); detail != "" {
		o.Status += ":" + detail
	}
	if o.Class.OK() {
		return
	}
	if code, _ := strconv.Atoi(r.text(sqlgen.HTTPStatus)); code >= 400 && code <= 599 {
		o.HTTP = code
	}
	if detail := r.json(sqlgen.ErrorDetail); detail != "" {
		members := []string{`"error_detail":` + detail}
		for key, value := range gjson.Parse(o.Metadata).ForEach {
			if key.Type == gjson.String && key.Str != "error_detail" {
				members = append(members, key.Raw+":"+value.Raw)
			}
		}
		o.Metadata = "{" + strings.Join(members, ",") + "}"
	}
}

// fieldErrors reads metadata.errors or, failing that, what an error_detail says of fields.
func fieldErrors(metadata string) []FieldError {
	list := gjson.Get(metadata, "errors")
	if detail := gjson.Get(metadata, "error_detail"); !list.Exists() {
		list = detail.Get("errors")
		if detail.IsArray() || detail.Get("field").Exists() {
			list = detail
		}
	}
	var out []FieldError
	for _, item := range list.Array() {
		e := FieldError{Field: graphQLPath(item.Get("field").String()), Code: item.Get("code").String(), Message: cmp.Or(item.Str, item.Get("message").String())}
		if e != (FieldError{}) {
			out = append(out, e)
		}
	}
	return out
}

var snakeName = regexp.MustCompile(`[a-z][a-z0-9]*(_[a-z0-9]+)+`)

// graphQLPath turns billing_address.lines[0] into billingAddress.lines[0].
func graphQLPath(path string) string { return snakeName.ReplaceAllStringFunc(path, names.Camel) }

func updatedFields(list string, t *artifact.Type) []string {
	var keys []string
	for _, item := range gjson.Parse(list).Array() {
		if item.Str != "" {
			keys = append(keys, item.Str)
		}
	}
	return fieldNames(keys, t)
}

// fieldNames respells keys as the fields of t that read them, of which a key can have several. t may be nil.
func fieldNames(keys []string, t *artifact.Type) (out []string) {
	for _, key := range keys {
		before := len(out)
		for _, f := range cmp.Or(t, &artifact.Type{}).Fields {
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

var errNoSource = errors.New("no type of that name has a source with a column id")

func (p *Pipeline) cascade(ctx context.Context, op *artifact.Operation, text, transactionID string) *cascade.Cascade {
	c := cascade.Parse([]byte(text))
	c.Metadata.TransactionID = cmp.Or(c.Metadata.TransactionID, transactionID)
	c.Filter(func(e *cascade.Entry) error {
		if p.sources[e.Typename] == nil || p.schema.Types[e.Typename].Source.Key.Column == "" {
			return errNoSource
		}
		return nil
	})
	c.JSONFields = nil // the gateway's to tell
	for i, hint := range c.Invalidations {
		c.Invalidations[i].Fields = fieldNames(hint.Fields, p.hinted(hint))
	}
	// No entry holds a computed field, so a cache has to ask again.
	for i, e := range c.Updated {
		computed := p.schema.Computed[e.Typename]
		if computed == nil || slices.ContainsFunc(c.Updated[:i], func(earlier cascade.Entry) bool { return earlier.Typename == e.Typename }) {
			continue
		}
		for _, f := range computed {
			c.Invalidations = append(c.Invalidations, cascade.Invalidation{Strategy: cascade.Invalidate, Scope: cascade.All, Field: f.Of + "." + f.Name})
		}
	}
	c.Limit(p.schema.CascadeLimits())
	for _, hint := range c.Invalidations {
		if _, known := p.schema.Queries[hint.QueryName]; !known && hint.Scope == cascade.Exact {
			p.log.WarnContext(ctx, "a cascade hint names no query of the schema", "mutation", op.Name, "query_name", hint.QueryName)
			break
		}
	}
	return c
}

// hinted returns the type whose rows a hint is about, or nil.
func (p *Pipeline) hinted(hint cascade.Invalidation) *artifact.Type {
	owner, field, _ := strings.Cut(hint.Field, ".")
	if t := p.schema.Types[owner]; t != nil && field != "" && t.Relationship(field) != nil {
		return p.schema.Types[t.Relationship(field).Type.Named()]
	}
	return p.schema.Queries[hint.QueryName].Source
}
