package openapi

import (
	"maps"
	"strconv"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

// builtin is the prefix of the schemas that do not come from the project. It cannot clash with a GraphQL name, which
// has no dot.
const builtin = "fraiseql."

func nullableString() object { return typed("string", "null") }

func stringEnum(values ...string) object { return object{"type": "string", "enum": values} }

func warnings() object {
	return annotate(list(typed("string")), "Why a part of this response is missing.", nil)
}

// success returns the schema of a successful mutation's response.
func (d *describer) success(op *artifact.Operation, entity object) object {
	properties := object{"status": typed("string"), "entity": entity}
	if op.Cascade {
		properties["cascade"] = d.cascade()
	}
	if !op.HasPayload() {
		return record(properties, "status", "entity")
	}
	properties["message"], properties["entityId"], properties["metadata"] = nullableString(), nullableString(), object{}
	properties["changed"] = annotate(typed("boolean"), "False when there was nothing to do.", nil)
	properties["updatedFields"], properties["warnings"] = list(typed("string")), warnings()
	return record(properties, "status", "message", "changed", "entityId", "updatedFields", "metadata")
}

// failure returns the schema of a failure's response. own has the properties that only the failures of one mutation have,
// and may be nil.
func (d *describer) failure(own object) object {
	build := func() object {
		properties := object{
			"status": typed("string"), "message": nullableString(), "code": typed("string"), "httpStatus": typed("integer"), "metadata": object{}, "warnings": warnings(),
			"errors": list(d.component(builtin+"FieldError", func() object {
				return record(object{"field": nullableString(), "code": nullableString(), "message": nullableString()})
			})),
		}
		maps.Copy(properties, own)
		if d.HasCascade() {
			properties["cascade"] = d.cascade()
		}
		return record(properties, "message", "code", "httpStatus", "errors")
	}
	if own != nil {
		return build()
	}
	return d.component(builtin+"Failure", build)
}

// addTypedErrors adds a response for each HTTP status that one of a mutation's typed errors has. Other failures can have the same
// status, so the typed error is optional.
func (d *describer) addTypedErrors(responses object, c *surface.Call) {
	byStatus := map[int][]*ast.Definition{}
	for _, def := range c.Errors {
		class := status.Classify(d.Types[def.Name].Status, d.Declared.Policy.Statuses)
		byStatus[class.HTTP] = append(byStatus[class.HTTP], def)
	}
	for code, defs := range byStatus {
		responses[strconv.Itoa(code)] = object{
			"description": "It failed. If that is one of the errors that it declares, error has the type and the fields.",
			"content":     content(d.failure(object{surface.ErrorKey: d.union(defs)})),
		}
	}
}

func (d *describer) cascade() object {
	entry := d.component(builtin+"CascadeEntry", func() object {
		entity := typed("null")
		if all := d.Entities(); all != nil {
			entity = nullable(d.union(all))
		}
		return record(object{"__typename": typed("string"), "id": typed("string"), "operation": stringEnum("CREATED", "UPDATED", "DELETED"),
			"entity": entity, "deletedAt": typed("string")}, "__typename", "id", "operation", "entity")
	})
	hint := d.component(builtin+"QueryInvalidation", func() object {
		return record(object{"query_name": typed("string"), "queryName": typed("string"), "strategy": stringEnum("INVALIDATE", "REFETCH", "REMOVE"), "scope": stringEnum("EXACT", "PREFIX", "ALL"),
			"arguments": object{}, "fields": list(typed("string")), "field": typed("string")}, "strategy", "scope")
	})
	metadata := record(object{"timestamp": typed("string"), "affectedCount": typed("integer"), "depth": typed("integer"), "transactionId": typed("string"),
		"truncated": typed("boolean"), "jsonFields": list(typed("string"))}, "timestamp", "affectedCount", "depth", "truncated")
	return d.component(builtin+"Cascade", func() object {
		return annotate(record(object{"updated": list(entry), "deleted": list(entry), "invalidations": list(hint), "metadata": metadata},
			"updated", "deleted", "invalidations", "metadata"), "What a mutation changed, for client caches.", nil)
	})
}
