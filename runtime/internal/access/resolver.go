package access

import (
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// document checks what is selected on the result of a Go resolver. It reads the document and not the tree of sets, because a
// resolver's abstract types can be nested, and the tree then grows exponentially.
func (c *checker) document(selections ast.SelectionSet) (err *request.Error) {
	for _, s := range selections {
		switch node := s.(type) {
		case *ast.Field:
			err = c.documentField(node)
		case *ast.InlineFragment:
			err = c.fragment(node.Directives, node.TypeCondition, node.SelectionSet)
		case *ast.FragmentSpread:
			err = c.fragment(node.Directives, node.Definition.TypeCondition, node.Definition.SelectionSet)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// fragment skips a fragment on a forbidden type, as subselection does. The caller is never sent an object of that type.
func (c *checker) fragment(directives ast.DirectiveList, on string, selections ast.SelectionSet) *request.Error {
	if !selection.Included(directives, c.coercer.Variables) || c.forbids(on) {
		return nil
	}
	return c.document(selections)
}

// documentField checks a field on every type that its object can have, and then what is selected below it.
func (c *checker) documentField(node *ast.Field) *request.Error {
	if node.Name == "__typename" || !selection.Included(node.Directives, c.coercer.Variables) {
		return nil
	}
	for _, parent := range c.schema.GraphQL.PossibleTypes[node.ObjectDefinition.Name] {
		if c.forbids(parent.Name) {
			continue
		}
		f := &selection.Field{Name: node.Name, Def: parent.Fields.ForName(node.Name), Node: node}
		if element := c.field(&selection.Set{Type: parent.Name}, f); element != "" {
			return Forbidden(element).At(node.Position)
		}
	}
	return c.document(node.SelectionSet)
}
