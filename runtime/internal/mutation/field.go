package mutation

import (
	"iter"
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// A field is one root field of the operation.
type field struct {
	plan.Step
	index       int  // among the operation's root fields
	hasResolver bool // a Go resolver runs in place of a function

	callArgs  input.Object     // the function's arguments, including those that come from claims
	statement sqlgen.Statement // calls the function
	ahead     *readAhead       // nil unless the entity is read in the round trip of the call
	callError error            // the error of that statement itself, if it has failed

	auditIndex int  // among the calls of the operation's audit.Request
	committed  bool // its own transaction has committed

	outcome *outcome
	stored  *storedField // under an idempotency key, the response to send in place of outcome
	size    int          // of the field's value in the response, if that has been measured
}

// relayInput returns the single argument of a Relay mutation.
func (f *field) relayInput() input.Object {
	v, _ := f.Args.Get(artifact.RelayInput)
	return v.(input.Object)
}

// successSelection returns what the client selects on a success. It is nil for a leaf, and for a resolver, which handles
// its own selection.
func (f *field) successSelection() *selection.Set {
	switch {
	case f.hasResolver:
		return nil
	case f.Operation.HasPayload():
		return f.Success
	}
	return f.Field.Sub
}

// isWrapped reports whether the entity is a field of a payload type, rather than the root field's own value.
func (f *field) isWrapped() bool { return f.Operation.HasPayload() || f.Operation.Relay }

// selectsResult reports whether the client selects any of the function's result. A Relay mutation may select nothing but
// clientMutationId.
func (f *field) selectsResult() bool {
	return !f.Operation.Relay || slices.ContainsFunc(f.Field.Sub.Fields, func(sub *selection.Field) bool {
		return sub.Def != nil && sub.Name != artifact.ClientMutationID
	})
}

// computedSelections returns the selections on the mutation's own entity that the database must compute, such as those
// with a relationship.
func (f *field) computedSelections() (sets []*selection.Set) {
	success := f.successSelection()
	if success == nil {
		return nil
	}
	if !f.isWrapped() {
		if success.Positional {
			return []*selection.Set{success}
		}
		return nil
	}
	for _, sub := range success.Fields {
		isCascade := sub.Name == "cascade" && f.Operation.HasPayload()
		if sub.Sub != nil && sub.Sub.Positional && !isCascade {
			sets = append(sets, sub.Sub)
		}
	}
	return sets
}

// entrySelections yields each selection on the entity of a cascade entry. Aliases can make several.
func (f *field) entrySelections(e *cascade.Entry) iter.Seq[*selection.Set] {
	section := "updated"
	if e.Operation == cascade.Deleted {
		section = "deleted"
	}
	return func(yield func(*selection.Set) bool) {
		walkPath(f.Success, []string{"cascade", section, "entity"}, func(entity *selection.Field) bool {
			return yield(entity.On(e.Typename))
		})
	}
}

// walkPath calls visit for each field at a path of names, until visit returns false. It returns false if visit did. set is
// nil below a leaf, which the field cascade is when the project uses its JSON shape.
func walkPath(set *selection.Set, path []string, visit func(*selection.Field) bool) bool {
	if set == nil {
		return true
	}
	for _, f := range set.Fields {
		switch {
		case f.Name != path[0]:
		case len(path) == 1:
			if !visit(f) {
				return false
			}
		case !walkPath(f.Sub, path[1:], visit):
			return false
		}
	}
	return true
}

// selects reports whether the client selects the named field on the entity of a cascade entry or, if e is nil, on the
// mutation's own entity.
func (f *field) selects(e *cascade.Entry, name string) bool {
	success := f.successSelection()
	switch {
	case success == nil:
		return false
	case !f.isWrapped():
		return hasField(success, name)
	case e == nil:
		return slices.ContainsFunc(success.Fields, func(sub *selection.Field) bool {
			return sub.Sub != nil && sub.Sub.Type == f.Operation.Returns.Named() && hasField(sub.Sub, name)
		})
	}
	for set := range f.entrySelections(e) {
		if hasField(set, name) {
			return true
		}
	}
	return false
}

// hasField reports whether a set selects the named field, or a field whose resolver needs it.
func hasField(set *selection.Set, name string) bool {
	return slices.ContainsFunc(set.Fields, func(f *selection.Field) bool { return f.Name == name || f.Needs != nil && hasField(f.Needs, name) })
}
