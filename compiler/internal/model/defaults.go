package model

import (
	"strings"

	"github.com/jinzhu/inflection"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// NoReason is GraphQL's reason for a deprecation that gives none.
const NoReason = "No longer supported"

// AfterList stands for a root field that is to be called after the source's list, unless that name is taken.
const AfterList = "+"

// NewSource returns a type's source with the usual root fields: post and posts, news and newsList, or Hasura's
// post_by_pk and post.
func (d *Decls) NewSource(typeName, relation string) *artifact.Source {
	one := names.Camel(typeName)
	many := names.Camel(inflection.Plural(names.Snake(typeName)))
	switch {
	case d.Policy.HasuraNames:
		one, many = names.Snake(typeName)+"_by_pk", names.Snake(typeName)
	case strings.TrimRight(one, "0123456789") != one:
		many = one + "s"
	case many == one:
		many += "List"
	}
	return &artifact.Source{Relation: relation, ByID: one, List: many, Aggregate: AfterList, Connection: AfterList}
}

// Suffixed returns a generated name: postsAggregate, or Hasura's posts_aggregate.
func (d *Decls) Suffixed(name, suffix string) string {
	if d.Policy.HasuraNames {
		return name + "_" + names.Snake(suffix)
	}
	return name + suffix
}

// DefaultFunction names the function of an operation that names none.
func DefaultFunction(operation string) string { return "fn_" + names.Snake(operation) }

// FixedNames returns the type names that cannot give way, because GraphQL, the runtime or a client knows them. All but
// those of the declared mutations' payloads count in any project, so that its first mutation renames nothing.
func (d *Decls) FixedNames() []string {
	fixed := append(scalar.Names(), strings.Fields(`Query Mutation Subscription
		MutationResponse MutationError FieldError ErrorCode
		Cascade CascadeNode CascadeMetadata CascadeOperation UpdatedEntity DeletedEntity QueryInvalidation InvalidationStrategy InvalidationScope`)...)
	for _, op := range d.Mutations {
		fixed = append(fixed, op.ResultType(), op.SuccessType())
	}
	return fixed
}
