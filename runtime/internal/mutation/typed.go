package mutation

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// This file handles typed errors. A failure is one if its mutation lists an error with its status, and its metadata has that
// error's fields. The type changes only how the failure is written, and never its code or whether it is rolled back.

// errorFields returns the selection of all of its own fields, for each typed error by name.
func errorFields(s *schema.Schema, whole map[string]*selection.Set) map[string]*selection.Set {
	sets := map[string]*selection.Set{}
	complete := selection.Complete(s, whole)
	for _, t := range s.Declared.ErrorTypes() {
		sets[t.Name] = complete(t.Name)
	}
	return sets
}

// typedError returns the error of a mutation that has this status, or nil if there is none. If metadata does not hold that
// error's fields, it logs that and returns nil, so the client gets a MutationError whatever it selects.
func (m *Mutator) typedError(ctx context.Context, decl *artifact.Operation, text, metadata string) *artifact.Type {
	t := status.FindError(m.Schema.Index, decl.Errors, text, m.Schema.Policy.Statuses)
	if t == nil {
		return nil
	}
	var w render.Writer
	w.StoredObject(m.errorFields[t.Name], objectOrEmpty(metadata))
	if w.Errors != nil {
		m.Log.ErrorContext(ctx, "a typed error does not have its declared fields, and is sent as a MutationError",
			"mutation", decl.Name, "type", t.Name, "path", w.Errors[0].Path, "problem", w.Errors[0].Message)
		return nil
	}
	return t
}

func objectOrEmpty(json string) string {
	if strings.HasPrefix(json, "{") {
		return json
	}
	return "{}"
}

// typeException gives the failure o the status to which [sqlstate] maps its exception, and the type of that status if it has
// one. The fields are the JSON object in the DETAIL of a RAISE. PostgreSQL's own details can hold values from rows, so they
// are never used. Of a RAISE's DETAIL, only the fields that the typed error declares are sent.
func (m *Mutator) typeException(ctx context.Context, decl *artifact.Operation, o *outcome, err error) {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return
	}
	mapped := m.Schema.Policy.SQLStates[pgErr.Code]
	word, detail, hasDetail := strings.Cut(mapped, ":")
	if word != o.class.Word {
		return
	}
	if hasDetail {
		o.status = status.Failed.Word + ":" + strings.TrimPrefix(word+":", status.Failed.Word+":") + detail
	}
	var fields string
	if postgres.IsRaised(err) && gjson.Valid(pgErr.Detail) {
		fields = objectOrEmpty(strings.TrimSpace(pgErr.Detail))
	}
	o.typed = m.typedError(ctx, decl, mapped, fields)
	if o.typed != nil && fields != "" {
		o.metadata = input.Marshal(declaredPart(m.errorFields[o.typed.Name], fields))
	}
}

// declaredPart returns a JSON value without the members, at any depth, that no field of set reads. set is nil for a leaf.
func declaredPart(set *selection.Set, raw string) any {
	switch {
	case set != nil && raw[0] == '[':
		items := []any{}
		for item := range jsonwalk.Value(raw).Items {
			items = append(items, declaredPart(set, item))
		}
		return items
	case set == nil || raw[0] != '{':
		return input.JSON(raw)
	}
	object := input.Object{}
	for key, value := range jsonwalk.Value(raw).Members {
		i := slices.IndexFunc(set.Fields, func(f *selection.Field) bool { return slices.Contains(f.Keys, key) })
		if i >= 0 {
			object = append(object, input.Member{Name: key, Value: declaredPart(set.Fields[i].Sub, value)})
		}
	}
	return object
}

// typeRefusal gives the failure o, which a hook has returned, the type and the class of the status in its extensions. It does
// nothing unless the mutation lists an error with that status.
func (m *Mutator) typeRefusal(ctx context.Context, decl *artifact.Operation, o *outcome) {
	text := gjson.Get(o.metadata, "status").Str
	if status.FindError(m.Schema.Index, decl.Errors, text, m.Schema.Policy.Statuses) == nil {
		return
	}
	o.class = status.Classify(text, m.Schema.Policy.Statuses)
	o.status, o.httpStatus = text, o.class.HTTP
	o.typed = m.typedError(ctx, decl, text, o.metadata)
}

// resolveFailure returns the member of the mutation's union as which a failure is written. A document that has a fragment on
// MutationError and none on the typed error gets a MutationError. So a client keeps seeing a failure after it is given a type.
func (f *field) resolveFailure(o *outcome) (typename string, _ render.Resolver) {
	shared := resolveMutationError(o)
	if o.typed == nil || !f.Field.On(o.typed.Name).Named && f.Field.On(artifact.MutationError).Named {
		return artifact.MutationError, shared
	}
	return o.typed.Name, func(sub *selection.Field) any {
		if sub.Keys == nil {
			return shared(sub)
		}
		return render.StoredField(sub, objectOrEmpty(o.metadata))
	}
}
