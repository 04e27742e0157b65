// Package selection collects a document's fields into the tree that a response is shaped by: fragments spread, fields
// of one alias merged, and @skip and @include applied.
package selection

import (
	"slices"
	"sync"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Set is the fields selected on one object type, in the order of the response.
type Set struct {
	Type   string
	Fields []*Field
	// Partial leaves out the fields that the stored object lacks, rather than make them null.
	Partial bool
	// Positional is set when the database must compute something of the object, as it must a relationship. The object then
	// comes as an array, with an item for each field.
	Positional bool
	// WholeRow is set when a computed field needs the row of this object or, in a generated type, of one below.
	WholeRow bool
	// Members, in place of Fields, are what is selected of each member of a declared union. If that is positional, it
	// comes as the member's index and then its object.
	Members []Member
}

// Field is one member of a response object.
type Field struct {
	Alias, Name string
	Def         *ast.FieldDefinition // nil for __typename
	Node        *ast.Field           // its first mention; nil outside a document
	Keys        []string             // where stored JSON keeps it; nil if that does not

	// Exactly one of these describes the field's named type.
	Leaf schema.Leaf
	Sub  *Set
	On   func(typename string) *Set // a union or interface; safe for concurrent use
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

func (c collector) set(def *ast.Definition, selections ast.SelectionSet, computed bool) *Set {
	set := &Set{Type: def.Name, Positional: computed}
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
					walk(node.SelectionSet)
				}
			case *ast.FragmentSpread:
				if !spread[node.Name] && c.included(node.Directives) && c.applies(node.Definition.TypeCondition, def) {
					spread[node.Name] = true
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
		case t != nil:
			c.complete(f, def, merged[f.Alias], t.Field(f.Name) == nil)
			set.WholeRow = set.WholeRow || c.schema.ComputedField(t.Name, f.Name) != nil
			set.Positional = set.Positional || f.Keys == nil || len(f.Node.Arguments) > 0 || f.Sub != nil && f.Sub.Positional
		default:
			c.complete(f, def, merged[f.Alias], computed || (def == c.schema.GraphQL.Query || def == c.schema.GraphQL.Subscription) && c.schema.Queries[f.Name].Computes(f.Name))
			set.WholeRow = set.WholeRow || f.Sub != nil && f.Sub.WholeRow
		}
	}
	return set
}

func (c collector) complete(f *Field, parent *ast.Definition, selections ast.SelectionSet, computed bool) {
	describe(c.schema, f, parent)
	switch def := c.schema.GraphQL.Types[f.Def.Type.Name()]; {
	case f.Leaf != nil:
	case c.schema.Unions[def.Name] != nil:
		f.Sub = c.union(c.schema.Unions[def.Name], selections, false)
	case def.IsAbstractType():
		// On demand, since CascadeNode has a member for every source and a response uses few.
		var sets sync.Map
		f.On = func(typename string) *Set {
			set, ok := sets.Load(typename)
			if !ok {
				member := c.schema.GraphQL.Types[typename]
				set, _ = sets.LoadOrStore(member.Name, c.set(member, selections, computed))
			}
			return set.(*Set)
		}
	default:
		f.Sub = c.set(def, selections, computed)
	}
}

func (c collector) union(u *artifact.Union, selections ast.SelectionSet, computed bool) *Set {
	set := &Set{Type: u.Name, Positional: computed}
	for _, name := range u.Members {
		member := c.set(c.schema.GraphQL.Types[name], selections, computed)
		if member.Positional && !computed {
			return c.union(u, selections, true)
		}
		set.addMember(member, c.schema.Types)
	}
	return set
}

func describe(s *schema.Schema, f *Field, parent *ast.Definition) {
	f.Def = parent.Fields.ForName(f.Name)
	f.Leaf = s.Leaf(f.Def)
	if t := s.Types[parent.Name]; t != nil && t.Field(f.Name) != nil {
		f.Keys = t.Field(f.Name).Keys
	}
}

func (c collector) applies(condition string, def *ast.Definition) bool {
	return condition == "" || condition == def.Name ||
		slices.ContainsFunc(c.schema.GraphQL.Implements[def.Name], func(d *ast.Definition) bool { return d.Name == condition })
}

func (c collector) included(directives ast.DirectiveList) bool {
	for _, d := range directives {
		if d.Name != "skip" && d.Name != "include" {
			continue
		}
		condition := d.Arguments.ForName("if").Value
		holds := condition.Raw == "true"
		if condition.Kind == ast.Variable {
			value, _ := c.vars.Get(condition.Raw)
			holds = value == true
		}
		if holds == (d.Name == "skip") {
			return false
		}
	}
	return true
}
