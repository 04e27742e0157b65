package protoapi

import (
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
)

// This file has the messages that are the same in every project. Their field numbers must never change.

var (
	boolean = Type{Kind: protoreflect.BoolKind}
	integer = Type{Kind: protoreflect.Int32Kind}
)

func single(number int32, key string, t Type, doc string) *Field {
	return &Field{Element: Element{Key: key, Number: number, Doc: doc}, Type: t}
}

func repeated(number int32, key string, t Type, doc string) *Field {
	f := single(number, key, t, doc)
	f.Repeated = true
	return f
}

func (b *builder) fixedMessage(name, doc string, fields ...*Field) Type {
	return messageType(b.message(b.names.claim(name), doc, Object).define(fields...))
}

func (b *builder) fixedEnum(name string, keys ...string) Type {
	var values []*Element
	for i, key := range keys {
		values = append(values, &Element{Key: key, Number: int32(i + 1)})
	}
	return b.enum(b.names.claim(name), "", values)
}

// success returns the fields of a mutation's response. They are the columns of mutation_response whatever the function
// returns, so that the function can switch to that type later without breaking clients.
func (b *builder) success(m *Method) []*Field {
	var cascade *Field
	if m.Call.Operation.Cascade {
		cascade = single(7, "cascade", b.cascadeType(), "")
	}
	return []*Field{
		single(2, "status", text, ""), single(3, "message", text, ""), single(4, "entityId", text, ""), single(5, "entityType", text, ""), m.Result,
		repeated(6, "updatedFields", text, "As GraphQL spells them."), cascade, single(8, "metadata", anyJSON, ""),
		single(9, "changed", boolean, "False when there was nothing to do, and not set where the mutation cannot tell."),
		repeated(10, "warnings", text, "Why a part of this response is missing."),
	}
}

func (b *builder) failure() *Message {
	var cascade *Field
	if b.HasCascade() {
		cascade = single(7, "cascade", b.cascadeType(), "")
	}
	fieldError := b.fixedMessage("FieldError", "What is wrong with one field of the input.", single(1, "field", text, ""), single(2, "code", text, ""), single(3, "message", text, ""))
	var typed *Field
	if b.Errors != nil {
		all := b.message(b.names.claim("TypedError"), "", Union)
		b.union(all, b.Errors)
		typed = single(11, surface.ErrorKey, messageType(all), "Set if the failure is one of the errors that its mutation declares.")
	}
	return b.fixedMessage("Failure", "The detail of a status that is not OK.",
		single(2, "status", text, ""), single(3, "message", text, ""), single(4, "code", text, ""), single(5, "httpStatus", integer, ""), repeated(6, "errors", fieldError, ""),
		cascade, single(8, "metadata", anyJSON, ""), single(9, "entity", anyJSON, "The function's result, if that is what reported the failure."),
		single(10, "truncated", boolean, "Some fields were left out, since clients take only a few kilobytes here."), typed).Message
}

func (b *builder) cascadeType() Type {
	if b.cascade != nil {
		return messageType(b.cascade)
	}
	var entity *Field
	if all := b.Entities(); all != nil {
		node := b.message(b.names.claim("CascadeNode"), "", Union)
		b.union(node, all)
		entity = single(4, "entity", messageType(node), "")
	}
	typename := single(1, "__typename", text, "")
	typename.Name = "typename"
	entry := b.fixedMessage("CascadeEntry", "", typename, single(2, "id", text, ""),
		single(3, "operation", b.fixedEnum("CascadeOperation", "CREATED", "UPDATED", "DELETED"), ""), entity, single(5, "deletedAt", text, ""))
	hint := b.fixedMessage("QueryInvalidation", "Cached queries that may be out of date, as GraphQL names them.", single(1, "query_name", text, ""),
		single(2, "strategy", b.fixedEnum("InvalidationStrategy", "INVALIDATE", "REFETCH", "REMOVE"), ""),
		single(3, "scope", b.fixedEnum("InvalidationScope", "EXACT", "PREFIX", "ALL"), ""),
		single(4, "arguments", anyJSON, ""), repeated(5, "fields", text, ""), single(6, "field", text, ""))
	metadata := b.fixedMessage("CascadeMetadata", "", single(1, "timestamp", text, ""), single(2, "affectedCount", integer, ""), single(3, "depth", integer, ""),
		single(4, "transactionId", text, ""), single(5, "truncated", boolean, ""))
	b.cascade = b.fixedMessage("Cascade", "What a mutation changed, for client caches.",
		repeated(1, "updated", entry, ""), repeated(2, "deleted", entry, ""), repeated(3, "invalidations", hint, ""), single(4, "metadata", metadata, "")).Message
	return messageType(b.cascade)
}
