package openapi

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// own starts the name of a schema that is not the project's. No type of GraphQL has a dot.
const own = "fraiseql."

func text() object { return typed("string", "null") }

func oneOf(values ...string) object { return object{"type": "string", "enum": values} }

func warnings() object {
	return annotate(list(typed("string")), "Why a part of this response is missing.", nil)
}

func (d *describer) success(op *artifact.Operation, entity object) object {
	properties := object{"status": typed("string"), "entity": entity}
	if op.Cascade {
		properties["cascade"] = d.cascade()
	}
	if !op.HasPayload() {
		return record(properties, "status", "entity")
	}
	properties["message"], properties["entityId"], properties["metadata"] = text(), text(), object{}
	properties["changed"] = annotate(typed("boolean"), "False when there was nothing to do.", nil)
	properties["updatedFields"], properties["warnings"] = list(typed("string")), warnings()
	return record(properties, "status", "message", "changed", "entityId", "updatedFields", "metadata")
}

// failure takes the schema of a result that tells of it, or nil.
func (d *describer) failure(entity object) object {
	build := func() object {
		properties := object{
			"status": typed("string"), "message": text(), "code": typed("string"), "httpStatus": typed("integer"), "metadata": object{}, "warnings": warnings(),
			"errors": list(d.component(own+"FieldError", func() object { return record(object{"field": text(), "code": text(), "message": text()}) })),
		}
		if entity != nil {
			properties["entity"] = entity
		}
		if slices.ContainsFunc(d.Declared.Mutations, func(op *artifact.Operation) bool { return op.Cascade }) {
			properties["cascade"] = d.cascade()
		}
		return record(properties, "message", "code", "httpStatus", "errors")
	}
	if entity != nil {
		return build()
	}
	return d.component(own+"Failure", build)
}

func (d *describer) cascade() object {
	entry := d.component(own+"CascadeEntry", func() object {
		entity := typed("null")
		if all := d.Entities(); all != nil {
			entity = nullable(d.union(all))
		}
		return record(object{"__typename": typed("string"), "id": typed("string"), "operation": oneOf("CREATED", "UPDATED", "DELETED"),
			"entity": entity, "deletedAt": typed("string")}, "__typename", "id", "operation", "entity")
	})
	hint := d.component(own+"QueryInvalidation", func() object {
		return record(object{"query_name": typed("string"), "strategy": oneOf("INVALIDATE", "REFETCH", "REMOVE"), "scope": oneOf("EXACT", "PREFIX", "ALL"),
			"arguments": object{}, "fields": list(typed("string")), "field": typed("string")}, "strategy", "scope")
	})
	metadata := record(object{"timestamp": typed("string"), "affectedCount": typed("integer"), "depth": typed("integer"), "transactionId": typed("string"),
		"truncated": typed("boolean"), "jsonFields": list(typed("string"))}, "timestamp", "affectedCount", "depth", "truncated")
	return d.component(own+"Cascade", func() object {
		return annotate(record(object{"updated": list(entry), "deleted": list(entry), "invalidations": list(hint), "metadata": metadata},
			"updated", "deleted", "invalidations", "metadata"), "What a mutation changed, for client caches.", nil)
	})
}
