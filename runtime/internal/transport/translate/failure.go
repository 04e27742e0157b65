package translate

import (
	"slices"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// failureFields are the fields that every failure has, and failureSelection selects them.
var failureFields = []string{"status", "message", "code", "httpStatus", "errors", "metadata"}

const failureSelection = "{status message code httpStatus errors{field code message}metadata}"

// failures writes the fragments that select a mutation's failures. Only a typed error gets its __typename.
func (w *writer) failures() {
	if w.call.Errors == nil {
		w.write("...on ", artifact.MutationError, failureSelection)
		return
	}
	// The last interface of an error is the one that only failures implement.
	interfaces := w.call.Errors[0].Interfaces
	w.write("...on ", interfaces[len(interfaces)-1], failureSelection)

	// The names of the success's fields, and those of earlier errors, get an alias. See selection.
	seen := map[string]bool{"changed": true, "entityId": true, "entity": true, "updatedFields": true}
	w.depth-- // an error's fields are one level above those of the entity
	defer func() { w.depth++ }()
	for i, def := range w.call.Errors {
		w.write("...on ", def.Name, "{__typename ")
		w.fields(def, nil, seen, i)
		w.write("}")
	}
}

// nestTypedError returns the members of a payload. If it is a typed error, its __typename and its own fields are moved to a
// member of their own, where their names cannot clash with the rest of the body.
func nestTypedError(payload []byte) input.Object {
	if !gjson.GetBytes(payload, "__typename").Exists() {
		return input.Members(string(payload))
	}
	var body, own input.Object
	for _, m := range withoutAliases(gjson.ParseBytes(payload)).(input.Object) {
		if slices.Contains(failureFields, m.Name) {
			body = append(body, m)
		} else {
			own = append(own, m)
		}
	}
	body.Add(surface.ErrorKey, own)
	return body
}
