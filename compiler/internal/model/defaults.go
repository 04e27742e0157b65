package model

import (
	"strings"

	"github.com/jinzhu/inflection"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/names"
)

// NoReason is GraphQL's reason for a deprecation that gives none.
const NoReason = "No longer supported"

// NewSource returns a type's source with the usual root fields: post and posts, or news and newsList.
func NewSource(typeName, relation string) *artifact.Source {
	one := names.Camel(typeName)
	many := names.Camel(inflection.Plural(names.Snake(typeName)))
	switch {
	case strings.TrimRight(one, "0123456789") != one:
		many = one + "s"
	case many == one:
		many += "List"
	}
	return &artifact.Source{Relation: relation, ByID: one, List: many}
}

// DefaultFunction names the function of an operation that names none.
func DefaultFunction(operation string) string { return "fn_" + names.Snake(operation) }
