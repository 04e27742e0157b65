package selection

import (
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// describeResolver fills in what f has to do with Go resolvers. f is a field of parent, and selections are those below it.
func (c collector) describeResolver(f *Field, parent *ast.Definition, selections ast.SelectionSet) {
	root := c.schema.GraphQL
	if parent == root.Query || parent == root.Mutation || parent == root.Subscription {
		f.ResolvesRows = c.selectsResolver(selections)
	}
	f.Resolver = c.schema.Resolver(parent.Name, f.Name)
	if f.Resolver == nil {
		return
	}
	f.Selections = selections
	if !f.Resolver.IsRoot() {
		f.Needs = c.set(parent, c.schema.Needs[f.Resolver], true)
	}
}

// selectsResolver reports whether a field at any depth has a resolver. It reads the document and not the tree of sets, in which
// the members of an abstract type are collected only when they are needed.
func (c collector) selectsResolver(selections ast.SelectionSet) bool {
	return slices.ContainsFunc(selections, func(selection ast.Selection) bool {
		switch node := selection.(type) {
		case *ast.Field:
			return c.included(node.Directives) && (c.schema.Resolver(node.ObjectDefinition.Name, node.Name) != nil || c.selectsResolver(node.SelectionSet))
		case *ast.InlineFragment:
			return c.included(node.Directives) && c.selectsResolver(node.SelectionSet)
		case *ast.FragmentSpread:
			return c.included(node.Directives) && c.selectsResolver(node.Definition.SelectionSet)
		}
		return false
	})
}

// Included evaluates the @skip and @include among some directives.
func Included(directives ast.DirectiveList, vars input.Object) bool {
	return collector{vars: vars}.included(directives)
}
