package operator

import (
	"slices"
	"strings"
)

// An Alias is an operator of FraiseQL's filters, such as eq in StringFilter. Each stands for an [Operator].
type Alias struct {
	Name     string
	Operator string
	// Only narrows the classes that have the alias. If it is 0, they are those of the operator.
	Only Class
	// Pattern is the LIKE pattern in which the client's text takes the place of the *. It is empty if the value is used as it is.
	Pattern string
	// Negated means that a Boolean value has the opposite meaning.
	Negated bool
}

var aliases = []Alias{
	{Name: "eq", Operator: "_eq"},
	{Name: "neq", Operator: "_neq"},
	{Name: "gt", Operator: "_gt"},
	{Name: "gte", Operator: "_gte"},
	{Name: "lt", Operator: "_lt"},
	{Name: "lte", Operator: "_lte"},
	{Name: "in", Operator: "_in"},
	{Name: "nin", Operator: "_nin"},
	{Name: "isnull", Operator: "_isNull"},
	{Name: "is_not_null", Operator: "_isNull", Negated: true},

	{Name: "contains", Operator: "_like", Pattern: "%*%"},
	{Name: "icontains", Operator: "_ilike", Pattern: "%*%"},
	{Name: "startswith", Operator: "_like", Pattern: "*%"},
	{Name: "istartswith", Operator: "_ilike", Pattern: "*%"},
	{Name: "endswith", Operator: "_like", Pattern: "%*"},
	{Name: "iendswith", Operator: "_ilike", Pattern: "%*"},
	{Name: "like", Operator: "_like"},
	{Name: "ilike", Operator: "_ilike"},
	{Name: "nlike", Operator: "_nlike"},
	{Name: "nilike", Operator: "_nilike"},
	{Name: "regex", Operator: "_regex"},
	{Name: "iregex", Operator: "_iregex"},
	{Name: "nregex", Operator: "_nregex"},
	{Name: "niregex", Operator: "_niregex"},

	{Name: "array_contains", Operator: "_contains"},
	{Name: "array_contained_by", Operator: "_containedIn"},
	{Name: "strictly_contains", Operator: "_contains", Only: JSON},
}

// AliasesFor returns the aliases that a class of fields has, in their order in the SDL.
func AliasesFor(class Class) []Alias {
	return slices.DeleteFunc(slices.Clone(aliases), func(a Alias) bool {
		return Lookup(a.Operator).For&class == 0 || a.Only != 0 && a.Only&class == 0
	})
}

// LookupAlias returns the named alias. The name must be one that [AliasesFor] returns.
func LookupAlias(name string) Alias {
	return aliases[slices.IndexFunc(aliases, func(a Alias) bool { return a.Name == name })]
}

var likeEscapes = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)

// Value converts the value that a client gave the alias to the value for its operator.
func (a Alias) Value(v any) any {
	switch v := v.(type) {
	case bool:
		return v != a.Negated
	case string:
		if a.Pattern != "" {
			return strings.Replace(a.Pattern, "*", likeEscapes.Replace(v), 1)
		}
	}
	return v
}
