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
		returns, args := op.Returns, clientArguments(op)
		if op.Relay {
			args = []*artifact.Field{newField(artifact.RelayInput, g.relayInput(op)+"!", "")}
		}
		if op.HasPayload() {
			returns = artifact.TypeRef(op.ResultType() + "!")
		} else if op.Relay {
			returns = g.relayPayload(op)
		}
		g.operation("Mutation", op, returns, args)
	}
	g.endDefinition()
	g.writeDescription("", "Runs all of the operation's mutations in one transaction: all take effect, or none.")
	g.printf("directive @transaction on MUTATION\n\n")
}

// payloads writes the result types of the mutations that return a mutation_response, and the types that those share.
func (g *generator) payloads() {
	withPayload := slices.DeleteFunc(slices.Clone(g.Mutations), func(op *artifact.Operation) bool { return !op.HasPayload() })
	if len(withPayload) == 0 && len(g.ErrorTypes()) == 0 {
		return
	}
	common := []*artifact.Field{newField("status", "String!", ""), newField("message", "String", "")}
	var relayFields []*artifact.Field
	for _, op := range withPayload {
		fields := slices.Concat(common, []*artifact.Field{
			newField("changed", "Boolean!", "False when there was nothing to do."),
			newField("entityId", "ID", ""),
		})
		if name := op.EntityField(); name != "" {
			fields = append(fields, newField(name, op.Returns, ""))
		}
		fields = append(fields, newField("entity", op.Returns, ""), newField("updatedFields", "[String!]!", ""), newField("metadata", "JSON", ""))
		if op.Cascade {
			fields = append(fields, newField("cascade", "Cascade", ""))
		}
		if op.Relay {
			fields = append(fields, clientMutationID)
			relayFields = []*artifact.Field{clientMutationID}
		}
		definedBy := owner{op, "the payload of " + op.Name}
		g.defineUnion(op.ResultType(), "", definedBy, append([]string{op.SuccessType(), artifact.MutationError}, op.Errors...)...)
		g.define("type", op.SuccessType()+" implements MutationResponse", op.Name+" was committed.", definedBy, fields...)
	}

	g.defineGenerated("interface", "MutationResponse", "What every result of a mutation has.", common...)
	g.failures(slices.Concat(common, []*artifact.Field{
		newField("code", "ErrorCode!", ""),
		newField("httpStatus", "Int!", ""),
		newField("errors", "[FieldError!]!", ""),
		newField("metadata", "JSON", ""),
	}, relayFields))
	g.defineGenerated("type", "FieldError", "What is wrong with one field of the input.",
		newField("field", "String", ""),
		newField("code", "String", ""),
		newField("message", "String", ""),
	)
	var codes []string
	for _, class := range status.Errors {
		codes = append(codes, class.Code)
	}
	g.defineEnum("ErrorCode", "Why a mutation failed. After OUTCOME_UNKNOWN it may have taken effect all the same.", codes...)

	if slices.ContainsFunc(withPayload, func(op *artifact.Operation) bool { return op.Cascade }) {
		g.cascade()
	}
}

// failures writes MutationError and the typed errors, which all have the given fields. If there are typed errors, it also
// writes an interface for those fields.
func (g *generator) failures(fields []*artifact.Field) {
	typed, implements := g.ErrorTypes(), " implements MutationResponse"
	if len(typed) > 0 {
		implements += " & " + string(g.generatedType(typeKey{"", "MutationFailure"}, "MutationFailure", func(name string) {
			g.defineGenerated("interface", name, "What every failure of a mutation has.", fields...)
		}))
	}
	g.define("type", artifact.MutationError+implements, "The mutation failed.", generatedOwner(artifact.MutationError), fields...)
	for _, t := range typed {
		g.CheckName(t, t.Name)
		g.define("type", t.Name+implements, typeDescription(t.Doc), owner{t, "the error " + t.Name}, slices.Concat(fields, t.Fields)...)
	}
}

// cascade writes Cascade and its parts, or only a scalar if the project sends cascades as JSON.
func (g *generator) cascade() {
	const description = "What a mutation changed, for client caches."
	if g.Policy.Cascade.JSONShape {
		g.claim("Cascade", generatedOwner("Cascade"))
		g.writeDescription("", description)
		g.printf("scalar Cascade\n\n")
		return
	}
	g.defineGenerated("type", "Cascade", description,
		newField("updated", "[UpdatedEntity!]!", ""),
		newField("deleted", "[DeletedEntity!]!", ""),
		newField("invalidations", "[QueryInvalidation!]!", ""),
		newField("metadata", "CascadeMetadata!", ""),
	)

	entry := []*artifact.Field{
		newField("typename", "String!", ""),
		newField("id", "ID!", ""),
		newField("operation", "CascadeOperation!", ""),
	}
	var nodes []string
	for _, t := range g.Types {
		if t.Source != nil {
			nodes = append(nodes, t.Name)
		}
	}
	if nodes != nil {
		entry = append(entry, newField("entity", "CascadeNode", ""))
		g.defineUnion("CascadeNode", "", generatedOwner("CascadeNode"), nodes...)
	}
	g.defineGenerated("type", "UpdatedEntity", "", entry...)
	g.defineGenerated("type", "DeletedEntity", "", append(entry, newField("deletedAt", "DateTime", ""))...)
	g.defineGenerated("type", "QueryInvalidation", "Cached queries that may be out of date.",
		newField("queryName", "String", ""),
		newField("strategy", "InvalidationStrategy!", ""),
		newField("scope", "InvalidationScope!", ""),
		newField("arguments", "JSON", ""),
		newField("fields", "[String!]", "Narrows the hint to results that filter or sort by one of these."),
		newField("field", "String", "Narrows the hint to results that select this relationship, as in Post.comments."),
	)
	g.defineGenerated("type", "CascadeMetadata", "",
		newField("timestamp", "DateTime!", ""),
		newField("affectedCount", "Int!", ""),
		newField("depth", "Int!", ""),
		newField("transactionId", "String", ""),
		newField("truncated", "Boolean!", "True when entries were left out; a hint of scope ALL then stands for them."),
	)
	g.defineEnum("CascadeOperation", "", "CREATED", "UPDATED", "DELETED")
	g.defineEnum("InvalidationStrategy", "", "INVALIDATE", "REFETCH", "REMOVE")
	g.defineEnum("InvalidationScope", "", "EXACT", "PREFIX", "ALL")
}
