// Package selection builds the tree of fields that gives a response its shape.
//
// [Collect] builds the tree for an operation. It spreads fragments, merges fields with the same alias, and applies @skip
// and @include. [Whole], [Required] and [Readable] build trees from the schema alone, for values that no document selects.
package selection

import (
	"slices"
	"sync"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// A Set holds the fields selected on one object type, in the order of the response.
type Set struct {
	Type   string
	Fields []*Field
	// Named is true if the document selects on the type by its own name, in a fragment.
	Named bool
	// Partial is true if a field that the stored object lacks is left out of the response instead of being null.
	Partial bool
	// Positional is true if PostgreSQL must compute part of the object, such as a relationship. It then returns the object
	// as a JSON array with one item for each of Fields.
	Positional bool
	// WholeRow is true if a computed field needs the object's entire row. For a generated type such as a connection, it is
	// true if an object below needs its row.
	WholeRow bool
	// Members is set instead of Fields for a declared union, and holds the selection on each member. A positional union
	// value is an array of the member's index and its object.
	Members []Member
}

// A Field is one member of a response object.
type Field struct {
	Alias, Name string
	Def         *ast.FieldDefinition // nil for __typename
	Node        *ast.Field           // the field's first occurrence in the document; nil if there is no document
	Keys        []string             // the keys under which stored JSON may have the field; nil if it is not stored

	// Exactly one of these describes the field's named type.
	Leaf schema.Leaf
	Sub  *Set
	On   func(typename string) *Set // for a generated union or an interface; safe for concurrent use

	// Resolver is set if Go code answers the field. Selections are then those below it, as the document has them. For a field of a
	// compiled type, Needs selects what the resolver gets of the row, and the positional value of the field is that selection.
	Resolver   *artifact.Resolver
	Selections ast.SelectionSet
	Needs      *Set
	// ResolvesRows is set for a root field that selects, at any depth, a field of a compiled type that has a resolver.
	ResolvesRows bool
}

type collector struct {
	schema *schema.Schema
	vars   input.Object
}

// Collect returns the selection of a validated operation. It reads vars for @skip and @include only.
func Collect(s *schema.Schema, op *ast.OperationDefinition, vars input.Object) *Set {
	root := s.GraphQL.Query
	switch op.Operation {
	case ast.Mutation:
		root = s.GraphQL.Mutation
	case ast.Subscription:
		root = s.GraphQL.Subscription
	}
	return collector{s, vars}.set(root, op.SelectionSet, false)
}

// set collects the selections on one object type. The result is positional if positional is true, or if one of its fields
// must be computed.
func (c collector) set(def *ast.Definition, selections ast.SelectionSet, positional bool) *Set {
	set := &Set{Type: def.Name, Positional: positional}
	merged := map[string]ast.SelectionSet{}
	spread := map[string]bool{}

	var walk func(ast.SelectionSet)
	walk = func(selections ast.SelectionSet) {
		for _, selection := range selections {
			switch node := selection.(type) {
			case *ast.Field:
				if !c.included(node.Directives) {
					continue
				}
				if _, seen := merged[node.Alias]; !seen {
					set.Fields = append(set.Fields, &Field{Alias: node.Alias, Name: node.Name, Node: node})
				}
				merged[node.Alias] = append(merged[node.Alias], node.SelectionSet...)
			case *ast.InlineFragment:
				if c.included(node.Directives) && c.applies(node.TypeCondition, def) {
					set.Named = set.Named || node.TypeCondition == def.Name
					walk(node.SelectionSet)
				}
			case *ast.FragmentSpread:
				if !spread[node.Name] && c.included(node.Directives) && c.applies(node.Definition.TypeCondition, def) {
					spread[node.Name] = true
					set.Named = set.Named || node.Definition.TypeCondition == def.Name
					walk(node.Definition.SelectionSet)
				}
			}
		}
	}
	walk(selections)

	t := c.schema.Types[def.Name]
	for _, f := range set.Fields {
		switch {
		case f.Name == "__typename":
		case t != nil && !t.IsError(): // a declared type
			c.describeWithSubfields(f, def, merged[f.Alias], t.Field(f.Name) == nil)
			set.WholeRow = set.WholeRow || c.schema.ComputedField(t.Name, f.Name) != nil || f.Needs != nil && f.Needs.WholeRow
			isComputed := f.Keys == nil || len(f.Node.Arguments) > 0 || f.Sub != nil && f.Sub.Positional
			set.Positional = set.Positional || isComputed
		default: // a root type, a generated type or a typed error
			isReadRoot := def == c.schema.GraphQL.Query || def == c.schema.GraphQL.Subscription
			isComputed := isReadRoot && c.schema.Queries[f.Name].Computes(f.Name)
			c.describeWithSubfields(f, def, merged[f.Alias], positional || isComputed)
			set.WholeRow = set.WholeRow || f.Sub != nil && f.Sub.WholeRow
		}
	}
	return set
}

// describeWithSubfields fills in f from the schema, and collects the selections below it.
func (c collector) describeWithSubfields(f *Field, parent *ast.Definition, selections ast.SelectionSet, positional bool) {
	describe(c.schema, f, parent)
	if c.schema.Declared.Resolvers != nil {
		c.describeResolver(f, parent, selections)
		positional = positional || f.Resolver != nil // the rows that a resolver returns are read in that form
	}
	def := c.schema.GraphQL.Types[f.Def.Type.Name()]
	switch {
	case f.Leaf != nil:
	case c.schema.Unions[def.Name] != nil:
		f.Sub = c.union(c.schema.Unions[def.Name], selections, false)
	case def.IsAbstractType():
		// Collect each member on demand. CascadeNode has a member for every source, and a response uses few of them.
		var sets sync.Map
		f.On = func(typename string) *Set {
			set, ok := sets.Load(typename)
			if !ok {
				member := c.schema.GraphQL.Types[typename]
				set, _ = sets.LoadOrStore(member.Name, c.set(member, selections, positional))
			}
			return set.(*Set)
		}
	default:
		f.Sub = c.set(def, selections, positional)
	}
}

// union collects the selections on each member of a declared union. If one member is positional, all of them must be.
func (c collector) union(u *artifact.Union, selections ast.SelectionSet, positional bool) *Set {
	set := &Set{Type: u.Name, Positional: positional}
	for _, name := range u.Members {
		member := c.set(c.schema.GraphQL.Types[name], selections, positional)
		if member.Positional && !positional {
			return c.union(u, selections, true)
		}
		set.addMember(member, c.schema.Types)
	}
	return set
}

// describe fills in what the schema says about f, which is a field of parent.
func describe(s *schema.Schema, f *Field, parent *ast.Definition) {
	f.Def = parent.Fields.ForName(f.Name)
	f.Leaf = s.Leaf(f.Def)
	if t := s.Types[parent.Name]; t != nil && t.Field(f.Name) != nil {
		f.Keys = t.Field(f.Name).Keys
	}
}

// applies reports whether a fragment's type condition matches the object type def.
func (c collector) applies(condition string, def *ast.Definition) bool {
	return condition == "" || condition == def.Name ||
		slices.ContainsFunc(c.schema.GraphQL.Implements[def.Name], func(d *ast.Definition) bool { return d.Name == condition })
}

// included evaluates @skip and @include.
func (c collector) included(directives ast.DirectiveList) bool {
	for _, d := range directives {
		if d.Name != "skip" && d.Name != "include" {
			continue
		}
		condition := d.Arguments.ForName("if").Value
		isTrue := condition.Raw == "true"
		if condition.Kind == ast.Variable {
			value, _ := c.vars.Get(condition.Raw)
			isTrue = value == true
		}
		if isTrue == (d.Name == "skip") {
			return false
		}
	}
	return true
}
