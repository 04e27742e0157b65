package model

import (
	"slices"
	"strings"

	"github.com/jinzhu/inflection"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// DefaultDeprecation is the reason that GraphQL gives for a deprecation that has none of its own.
const DefaultDeprecation = "No longer supported"

// DerivedName is a placeholder for the name of a source's aggregate or connection query. Package resolve replaces it with
// a name derived from the list query, or with "" if that name is taken.
const DerivedName = "+"

// NewSource returns a source for the named type, with the default names for its queries: post and posts, or news and
// newsList where the plural is the same. With Hasura's names they are post_by_pk and post.
func (d *Decls) NewSource(typeName, relation string) *artifact.Source {
	one := names.Camel(typeName)
	many := names.Camel(inflection.Plural(names.Snake(typeName)))
	endsInDigit := strings.TrimRight(one, "0123456789") != one
	switch {
	case d.Policy.HasuraNames:
		one, many = names.Snake(typeName)+"_by_pk", names.Snake(typeName)
	case endsInDigit:
		many = one + "s"
	case many == one:
		many += "List"
	}
	return &artifact.Source{Relation: relation, ByID: one, List: many, Aggregate: DerivedName, Connection: DerivedName}
}

// Suffixed adds a suffix to a name in the project's style: postsAggregate, or posts_aggregate with Hasura's names.
func (d *Decls) Suffixed(name, suffix string) string {
	if d.Policy.HasuraNames {
		return name + "_" + names.Snake(suffix)
	}
	return name + suffix
}

// DefaultFunction returns the function that an operation calls if its declaration names none.
func DefaultFunction(operation string) string { return "fn_" + names.Snake(operation) }

// DefaultStatus returns the status of a typed error whose declaration names none.
func DefaultStatus(typeName string) string { return "failed:" + names.Snake(typeName) }

// FixedNames returns the names of the generated types that cannot be renamed to avoid a clash, because GraphQL, the
// runtime or clients rely on them. The types for mutations and cascades are included even if the project has no
// mutation, so that adding the first one renames nothing.
func (d *Decls) FixedNames() []string {
	fixed := append(scalar.Names(),
		"Query", "Mutation", "Subscription",
		"MutationResponse", "MutationError", "FieldError", "ErrorCode",
		"Cascade", "CascadeNode", "CascadeMetadata", "CascadeOperation", "UpdatedEntity", "DeletedEntity",
		"QueryInvalidation", "InvalidationStrategy", "InvalidationScope")
	for _, op := range d.Mutations {
		fixed = append(fixed, op.ResultType(), op.SuccessType())
	}
	return fixed
}

// Reserved reports whether no type may be declared with this name. The names of the PostGIS scalars are not reserved.
func (d *Decls) Reserved(name string) bool {
	s := scalar.Lookup(name)
	return s != nil && !s.Spatial() || name == "Query" || name == "Mutation" || name == "Subscription"
}

// CheckName reports an error at part if GraphQL does not allow the name.
func (d *Decls) CheckName(part any, name string) {
	if !names.Valid(name) {
		d.ReportBadName(d.Pos(part), name)
	}
}

// ReportBadName reports an error at pos for a name that GraphQL does not allow.
func (d *Decls) ReportBadName(pos diag.Pos, name string) {
	d.Findings.Error(pos, diag.BadName, "%q is not a GraphQL name", name).Fix("use only ASCII letters, digits and _, and do not start with a digit or __")
}

// TypeNames returns the names of the declared object types, inputs, enums and unions.
func (d *Decls) TypeNames() []string {
	var all []string
	for _, t := range slices.Concat(d.Types, d.Inputs) {
		all = append(all, t.Name)
	}
	for _, e := range d.Enums {
		all = append(all, e.Name)
	}
	for _, u := range d.Unions {
		all = append(all, u.Name)
	}
	return all
}
