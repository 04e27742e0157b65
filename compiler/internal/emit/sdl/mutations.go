package sdl

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

func (g *generator) mutationRoot() {
	if len(g.Mutations) == 0 {
		return
	}
	g.parent = "Mutation"
	g.printf("type Mutation {\n")
	for _, op := range g.Mutations {
		returns, args := op.Returns, arguments(op)
		if op.Relay {
			args = []*artifact.Field{field(artifact.RelayInput, g.relayInput(op)+"!", "")}
		}
		if op.HasPayload() {
			returns = artifact.TypeRef(op.ResultType() + "!")
		} else if op.Relay {
			returns = g.relayPayload(op)
		}
		g.operation("Mutation", op, returns, args)
	}
	g.close()
	g.describe("", "Runs all of the operation's mutations in one transaction: all take effect, or none.")
	g.printf("directive @transaction on MUTATION\n\n")
}

func (g *generator) payloads() {
	typed := slices.DeleteFunc(slices.Clone(g.Mutations), func(op *artifact.Operation) bool { return !op.HasPayload() })
	if len(typed) == 0 {
		return
	}
	common := []*artifact.Field{field("status", "String!", ""), field("message", "String", "")}
	var echo []*artifact.Field
	for _, op := range typed {
		fields := slices.Concat(common, []*artifact.Field{field("changed", "Boolean!", "False when there was nothing to do."), field("entityId", "ID", "")})
		if name := op.EntityField(); name != "" {
			fields = append(fields, field(name, op.Returns, ""))
		}
		fields = append(fields, field("entity", op.Returns, ""), field("updatedFields", "[String!]!", ""), field("metadata", "JSON", ""))
		if op.Cascade {
			fields = append(fields, field("cascade", "Cascade", ""))
		}
		if op.Relay {
			fields, echo = append(fields, clientMutationID), []*artifact.Field{clientMutationID}
		}
		by := owner{op, "the payload of " + op.Name}
		g.defineUnion(op.ResultType(), "", by, op.SuccessType(), "MutationError")
		g.define("type", op.SuccessType()+" implements MutationResponse", op.Name+" was committed.", by, fields...)
	}

	g.fixed("interface", "MutationResponse", "What every result of a mutation has.", common...)
	g.define("type", "MutationError implements MutationResponse", "The mutation failed.", generated("MutationError"),
		slices.Concat(common, []*artifact.Field{
			field("code", "ErrorCode!", ""), field("httpStatus", "Int!", ""), field("errors", "[FieldError!]!", ""), field("metadata", "JSON", ""),
		}, echo)...)
	g.fixed("type", "FieldError", "What is wrong with one field of the input.",
		field("field", "String", ""), field("code", "String", ""), field("message", "String", ""))
	var codes []string
	for _, class := range status.Errors {
		codes = append(codes, class.Code)
	}
	g.defineEnum("ErrorCode", "Why a mutation failed. After OUTCOME_UNKNOWN it may have taken effect all the same.", codes...)

	if slices.ContainsFunc(typed, func(op *artifact.Operation) bool { return op.Cascade }) {
		g.cascade()
	}
}

// fixed writes a definition that does not depend on the declarations.
func (g *generator) fixed(keyword, name, description string, fields ...*artifact.Field) {
	g.define(keyword, name, description, generated(name), fields...)
}

func (g *generator) cascade() {
	const description = "What a mutation changed, for client caches."
	if g.Policy.Cascade.JSONShape {
		g.claim("Cascade", generated("Cascade"))
		g.describe("", description)
		g.printf("scalar Cascade\n\n")
		return
	}
	g.fixed("type", "Cascade", description, field("updated", "[UpdatedEntity!]!", ""), field("deleted", "[DeletedEntity!]!", ""),
		field("invalidations", "[QueryInvalidation!]!", ""), field("metadata", "CascadeMetadata!", ""))

	entry := []*artifact.Field{field("typename", "String!", ""), field("id", "ID!", ""), field("operation", "CascadeOperation!", "")}
	var nodes []string
	for _, t := range g.Types {
		if t.Source != nil {
			nodes = append(nodes, t.Name)
		}
	}
	if nodes != nil {
		entry = append(entry, field("entity", "CascadeNode", ""))
		g.defineUnion("CascadeNode", "", generated("CascadeNode"), nodes...)
	}
	g.fixed("type", "UpdatedEntity", "", entry...)
	g.fixed("type", "DeletedEntity", "", append(entry, field("deletedAt", "DateTime", ""))...)
	g.fixed("type", "QueryInvalidation", "Cached queries that may be out of date.", field("queryName", "String", ""),
		field("strategy", "InvalidationStrategy!", ""), field("scope", "InvalidationScope!", ""), field("arguments", "JSON", ""),
		field("fields", "[String!]", "Narrows the hint to results that filter or sort by one of these."),
		field("field", "String", "Narrows the hint to results that select this relationship, as in Post.comments."))
	g.fixed("type", "CascadeMetadata", "", field("timestamp", "DateTime!", ""), field("affectedCount", "Int!", ""), field("depth", "Int!", ""),
		field("transactionId", "String", ""), field("truncated", "Boolean!", "True when entries were left out; a hint of scope ALL then stands for them."))
	g.defineEnum("CascadeOperation", "", "CREATED", "UPDATED", "DELETED")
	g.defineEnum("InvalidationStrategy", "", "INVALIDATE", "REFETCH", "REMOVE")
	g.defineEnum("InvalidationScope", "", "EXACT", "PREFIX", "ALL")
}
