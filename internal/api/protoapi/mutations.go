package protoapi

import (
	"slices"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// This file has what is the same in every project. Its numbers must never change.

var (
	flag    = Type{Kind: protoreflect.BoolKind}
	integer = Type{Kind: protoreflect.Int32Kind}
)

func one(number int32, key string, t Type, doc string) *Field {
	return &Field{Element: Element{Key: key, Number: number, Doc: doc}, Type: t}
}

func many(number int32, key string, t Type, doc string) *Field {
	f := one(number, key, t, doc)
	f.Repeated = true
	return f
}

func (b *builder) fixed(name, doc string, fields ...*Field) Type {
	return of(b.message(b.names.claim(name), doc, Object).define(fields...))
}

func (b *builder) fixedEnum(name string, keys ...string) Type {
	var values []*Element
	for i, key := range keys {
		values = append(values, &Element{Key: key, Number: int32(i + 1)})
	}
	return b.enum(b.names.claim(name), "", values)
}

// success has the columns of mutation_response in their order, whatever the function returns, so that it can take that
// type up later.
func (b *builder) success(m *Method) []*Field {
	var cascade *Field
	if m.Call.Operation.Cascade {
		cascade = one(7, "cascade", b.cascadeType(), "")
	}
	return []*Field{
		one(2, "status", text, ""), one(3, "message", text, ""), one(4, "entityId", text, ""), one(5, "entityType", text, ""), m.Result,
		many(6, "updatedFields", text, "As GraphQL spells them."), cascade, one(8, "metadata", anyJSON, ""),
		one(9, "changed", flag, "False when there was nothing to do, and not set where the mutation cannot tell."),
		many(10, "warnings", text, "Why a part of this response is missing."),
	}
}

func (b *builder) failure() *Message {
	var cascade *Field
	if slices.ContainsFunc(b.Declared.Mutations, func(op *artifact.Operation) bool { return op.Cascade }) {
		cascade = one(7, "cascade", b.cascadeType(), "")
	}
	fieldError := b.fixed("FieldError", "What is wrong with one field of the input.", one(1, "field", text, ""), one(2, "code", text, ""), one(3, "message", text, ""))
	return b.fixed("Failure", "The detail of a status that is not OK.",
		one(2, "status", text, ""), one(3, "message", text, ""), one(4, "code", text, ""), one(5, "httpStatus", integer, ""), many(6, "errors", fieldError, ""),
		cascade, one(8, "metadata", anyJSON, ""), one(9, "entity", anyJSON, "A plain result that tells of the failure."),
		one(10, "truncated", flag, "Some fields were left out, since clients take only a few kilobytes here.")).Message
}

func (b *builder) cascadeType() Type {
	if b.cascade != nil {
		return of(b.cascade)
	}
	var entity *Field
	if all := b.Entities(); all != nil {
		node := b.message(b.names.claim("CascadeNode"), "", Union)
		b.union(node, all)
		entity = one(4, "entity", of(node), "")
	}
	typename := one(1, "__typename", text, "")
	typename.Name = "typename"
	entry := b.fixed("CascadeEntry", "", typename, one(2, "id", text, ""),
		one(3, "operation", b.fixedEnum("CascadeOperation", "CREATED", "UPDATED", "DELETED"), ""), entity, one(5, "deletedAt", text, ""))
	hint := b.fixed("QueryInvalidation", "Cached queries that may be out of date, as GraphQL names them.", one(1, "query_name", text, ""),
		one(2, "strategy", b.fixedEnum("InvalidationStrategy", "INVALIDATE", "REFETCH", "REMOVE"), ""),
		one(3, "scope", b.fixedEnum("InvalidationScope", "EXACT", "PREFIX", "ALL"), ""),
		one(4, "arguments", anyJSON, ""), many(5, "fields", text, ""), one(6, "field", text, ""))
	metadata := b.fixed("CascadeMetadata", "", one(1, "timestamp", text, ""), one(2, "affectedCount", integer, ""), one(3, "depth", integer, ""),
		one(4, "transactionId", text, ""), one(5, "truncated", flag, ""))
	b.cascade = b.fixed("Cascade", "What a mutation changed, for client caches.",
		many(1, "updated", entry, ""), many(2, "deleted", entry, ""), many(3, "invalidations", hint, ""), one(4, "metadata", metadata, "")).Message
	return of(b.cascade)
}
