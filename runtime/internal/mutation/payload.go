package mutation

import (
	"time"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// This file resolves the generated GraphQL types of a mutation's payload. Validation has rejected any field that a type does
// not have, so each switch leaves the type's last field to the code after it.

// withClientMutationID adds the field clientMutationId to a payload. If any mutation follows Relay's conventions,
// MutationError has that field for every mutation, and it is null for the others.
func (f *field) withClientMutationID(payload render.Resolver) render.Resolver {
	return func(sub *selection.Field) any {
		if sub.Name != artifact.ClientMutationID || sub.Leaf == nil {
			return payload(sub)
		}
		if !f.Operation.Relay {
			return nil
		}
		id, _ := f.relayInput().Get(sub.Name)
		return id
	}
}

// resolveSuccess resolves a mutation's success type. cascade is the value of its field cascade, in either shape, or nil.
func resolveSuccess(o *outcome, cascade any) render.Resolver {
	return withSharedFields(o, func(f *selection.Field) any {
		switch f.Name {
		case "changed":
			return o.class != status.Noop
		case "entityId":
			return o.entityID
		case "updatedFields":
			return render.Each(o.updatedFields, render.Optional)
		case "cascade":
			return cascade
		}
		// This is entity, or the field that is named after the entity's type.
		if o.entityUnread {
			return request.Errorf(status.Internal.Code, "the mutation has taken effect, but its entity could not be read")
		}
		return render.Stored(o.selected(f.Sub, o.entity))
	})
}

func resolveMutationError(o *outcome) render.Resolver {
	return withSharedFields(o, func(f *selection.Field) any {
		switch f.Name {
		case "code":
			if o.class == status.Canceled {
				return status.RolledBack.Code // the enum ErrorCode has no closer value
			}
			return o.class.Code
		case "httpStatus":
			return o.httpStatus
		}
		return render.Each(o.fieldErrors, resolveFieldError)
	})
}

// withSharedFields adds the fields that a success and a MutationError both have.
func withSharedFields(o *outcome, own render.Resolver) render.Resolver {
	return func(f *selection.Field) any {
		switch f.Name {
		case "status":
			return &o.status
		case "message":
			return o.message
		case "metadata":
			return render.Stored(o.metadata)
		}
		return own(f)
	}
}

func resolveFieldError(e fieldError) any {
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

// resolveCascade resolves a cascade in its typed shape.
func resolveCascade(o *outcome) render.Resolver {
	return func(f *selection.Field) any {
		c := o.cascade
		switch f.Name {
		case "updated":
			return render.Each(c.Updated, o.resolveEntry)
		case "deleted":
			return render.Each(c.Deleted, o.resolveEntry)
		case "invalidations":
			return render.Each(c.Invalidations, resolveInvalidation)
		}
		return resolveMetadata(c.Metadata)
	}
}

// resolveEntry returns strings by pointer, because a pointer converts to any without an allocation.
func (o *outcome) resolveEntry(e cascade.Entry) any {
	return render.Resolver(func(f *selection.Field) any {
		switch f.Name {
		case "typename":
			return &e.Typename
		case "id":
			return &e.ID
		case "operation":
			return (*string)(&e.Operation)
		case "deletedAt":
			return formatTime(e.DeletedAt)
		}
		if e.Entity == nil {
			return nil
		}
		return render.Member{Typename: e.Typename, Value: render.Stored(o.selected(f.On(e.Typename), string(e.Entity)))}
	})
}

func resolveInvalidation(hint cascade.Invalidation) any {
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

func resolveMetadata(m cascade.Metadata) render.Resolver {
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

// formatTime returns nil for the zero time.
func formatTime(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return t.Format(time.RFC3339Nano)
}
