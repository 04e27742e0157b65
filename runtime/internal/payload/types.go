package payload

import (
	"time"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutation"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// These resolve the generated GraphQL types. Validation has refused any field that a type lacks, so the last field of
// each needs no case.

func success(o *mutation.Outcome, cascade any) render.Resolver {
	return mutationResponse(o, func(f *selection.Field) any {
		switch f.Name {
		case "changed":
			return o.Class != status.Noop
		case "entityId":
			return o.EntityID
		case "updatedFields":
			return render.Each(o.UpdatedFields, render.Optional)
		case "cascade":
			return cascade
		}
		// entity, and the field named after its type
		if o.Unread {
			return request.Errorf(status.Internal.Code, "the mutation has taken effect, but its entity could not be read")
		}
		return render.Stored(o.Shaped(f.Sub, o.Entity))
	})
}

func mutationError(o *mutation.Outcome) render.Resolver {
	return mutationResponse(o, func(f *selection.Field) any {
		switch f.Name {
		case "code":
			if o.Class == status.Canceled {
				return status.RolledBack.Code // the nearest value of ErrorCode
			}
			return o.Class.Code
		case "httpStatus":
			return o.HTTP
		}
		return render.Each(o.Errors, fieldError)
	})
}

// mutationResponse adds the fields that successes and errors share.
func mutationResponse(o *mutation.Outcome, own render.Resolver) render.Resolver {
	return func(f *selection.Field) any {
		switch f.Name {
		case "status":
			return &o.Status
		case "message":
			return o.Message
		case "metadata":
			return render.Stored(o.Metadata)
		}
		return own(f)
	}
}

func fieldError(e mutation.FieldError) any {
	return render.Resolver(func(f *selection.Field) any {
		switch f.Name {
		case "field":
			return render.Optional(e.Field)
		case "code":
			return render.Optional(e.Code)
		}
		return render.Optional(e.Message)
	})
}

func typedForm(o *mutation.Outcome) render.Resolver {
	return func(f *selection.Field) any {
		c := o.Cascade
		switch f.Name {
		case "updated":
			return entries(o, c.Updated)
		case "deleted":
			return entries(o, c.Deleted)
		case "invalidations":
			return render.Each(c.Invalidations, invalidation)
		}
		return metadata(c.Metadata)
	}
}

func entries(o *mutation.Outcome, all []cascade.Entry) []any {
	resolvers := make([]any, len(all))
	for i := range all {
		resolvers[i] = entry(o, &all[i])
	}
	return resolvers
}

// entry gives its strings by pointer, which unlike a string needs no allocation to be an any.
func entry(o *mutation.Outcome, e *cascade.Entry) any {
	return render.Resolver(func(f *selection.Field) any {
		switch f.Name {
		case "typename":
			return &e.Typename
		case "id":
			return &e.ID
		case "operation":
			return (*string)(&e.Operation)
		case "deletedAt":
			return moment(e.DeletedAt)
		}
		if e.Entity == nil {
			return nil
		}
		return render.Member{Typename: e.Typename, Value: render.Stored(o.Shaped(f.On(e.Typename), render.Text(e.Entity)))}
	})
}

func invalidation(hint cascade.Invalidation) any {
	return render.Resolver(func(f *selection.Field) any {
		switch f.Name {
		case "queryName":
			return render.Optional(hint.QueryName)
		case "strategy":
			return string(hint.Strategy)
		case "scope":
			return string(hint.Scope)
		case "field":
			return render.Optional(hint.Field)
		case "fields":
			if hint.Fields == nil {
				return nil
			}
			return render.Each(hint.Fields, render.Optional)
		}
		return render.Stored(hint.Arguments)
	})
}

func metadata(m cascade.Metadata) render.Resolver {
	return func(f *selection.Field) any {
		switch f.Name {
		case "timestamp":
			return m.Timestamp.Format(time.RFC3339Nano)
		case "affectedCount":
			return m.AffectedCount
		case "depth":
			return m.Depth
		case "transactionId":
			return render.Optional(m.TransactionID)
		}
		return m.Truncated
	}
}

func moment(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return t.Format(time.RFC3339Nano)
}
