package plan

import (
	"math"
	"slices"
	"strconv"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

const (
	unknown = -1
	// nestedLength is taken for a list that nothing bounds, below the root.
	nestedLength = 10
	// saturated is where a cost stops growing. It is above any limit, and exact in JavaScript.
	saturated = min(1<<53, math.MaxInt)
)

// estimates are the fields of one selection that give objects, by the type that they are selected on.
type estimates []typeEstimate

type typeEstimate struct {
	on     *ast.Definition
	fields []*fieldEstimate
}

// A fieldEstimate is what the schema's types and a document's arguments say of how many objects a field gives.
type fieldEstimate struct {
	alias string
	lists int    // how deeply its type nests lists
	sizes []size // its limit, first and last
	usual int    // the length of its list, or of its page, when none of those has a value
	most  int
	inner estimates

	inStoredList bool // its objects are in a list that is stored in a row
}

type size struct {
	variable string
	value    int // the literal, or else the argument's default
}

// estimate reads a validated operation. Fields that @skip or @include may drop are counted all the same.
func estimate(s *schema.Schema, op *ast.OperationDefinition) (all estimates) {
	all.add(s, op.SelectionSet, nil)
	return all
}

func (e *estimates) add(s *schema.Schema, selections ast.SelectionSet, parent *fieldEstimate) {
	for _, selection := range selections {
		switch node := selection.(type) {
		case *ast.InlineFragment:
			e.add(s, node.SelectionSet, parent)
		case *ast.FragmentSpread:
			e.add(s, node.Definition.SelectionSet, parent)
		case *ast.Field:
			if node.SelectionSet == nil {
				continue
			}
			if f := e.field(s, node, parent); node.Name != "__schema" && node.Name != "__type" { // which cost the database nothing
				f.inner.add(s, node.SelectionSet, f)
			}
		}
	}
}

// field returns the one estimate of all the fields that are merged with node.
func (e *estimates) field(s *schema.Schema, node *ast.Field, parent *fieldEstimate) *fieldEstimate {
	i := slices.IndexFunc(*e, func(t typeEstimate) bool { return t.on == node.ObjectDefinition })
	if i < 0 {
		i, *e = len(*e), append(*e, typeEstimate{on: node.ObjectDefinition})
	}
	t := &(*e)[i]
	if i := slices.IndexFunc(t.fields, func(f *fieldEstimate) bool { return f.alias == node.Alias }); i >= 0 {
		return t.fields[i]
	}

	// A longer page is refused with a better message, except by a function, whose arguments are its own.
	f := &fieldEstimate{alias: node.Alias, usual: s.Policy.Limits.DefaultLimit(), most: s.Policy.Limits.MaxRows}
	isFunction := parent == nil && s.Queries[node.Name].Source == nil || s.ComputedField(t.on.Name, node.Name) != nil
	if isFunction {
		f.most = math.MaxInt32
	}
	for typ := node.Definition.Type; typ.Elem != nil; typ = typ.Elem {
		f.lists++
	}
	for _, def := range node.Definition.Arguments {
		if def.Type.NamedType == "Int" && (def.Name == "limit" || def.Name == "first" || def.Name == "last") {
			f.sizes = append(f.sizes, sizeOf(def, node.Arguments.ForName(def.Name)))
			if s.Policy.HasuraNames && def.Name == "limit" && !isFunction {
				f.usual = f.most // without a limit it gives all rows
			}
		}
	}
	if parent != nil && f.sizes == nil {
		f.usual = nestedLength
	}
	// Lists within a stored list do not multiply: however deep a row's data goes, the row bounds it.
	if owner := s.Types[t.on.Name]; parent != nil && owner != nil && owner.Field(node.Name) != nil {
		f.inStoredList = parent.inStoredList || f.lists > 0
		if parent.inStoredList {
			f.usual = 1
		}
	}
	t.fields = append(t.fields, f)
	return f
}

func sizeOf(def *ast.ArgumentDefinition, arg *ast.Argument) size {
	out, literal := size{value: unknown}, def.DefaultValue
	switch {
	case arg == nil:
	case arg.Value.Kind == ast.Variable:
		out.variable = arg.Value.Raw
	default:
		literal = arg.Value
	}
	if literal != nil {
		out.value = length(literal.Raw)
	}
	return out
}

func length(text string) int {
	if n, err := strconv.Atoi(text); err == nil && n >= 0 {
		return n
	}
	return unknown
}

// cost is how many objects the selection may give. page is the length of its lists, if the field around it sets that, as
// a connection does.
func (e estimates) cost(vars input.Object, page int) int {
	shared, costliest := 0, 0
	for _, t := range e {
		sum := 0
		for _, f := range t.fields {
			sum = min(saturated, sum+f.cost(vars, page))
		}
		if t.on.IsAbstractType() {
			shared = min(saturated, shared+sum)
		} else {
			costliest = max(costliest, sum) // an object is of one type
		}
	}
	return min(saturated, shared+costliest)
}

func (f *fieldEstimate) cost(vars input.Object, page int) int {
	if f.sizes != nil || page == unknown {
		page = f.length(vars)
	}
	if f.lists == 0 {
		if f.sizes == nil {
			page = unknown
		}
		return 1 + f.inner.cost(vars, page)
	}
	cost := times(page, 1+f.inner.cost(vars, unknown))
	for range f.lists - 1 {
		cost = times(nestedLength, cost)
	}
	return cost
}

func (f *fieldEstimate) length(vars input.Object) int {
	longest := unknown
	for _, s := range f.sizes {
		if value, sent := vars.Get(s.variable); value != nil {
			s.value = length(input.Text(value))
		} else if sent {
			s.value = unknown
		}
		longest = max(longest, s.value)
	}
	if longest == unknown {
		return f.usual
	}
	return min(longest, f.most)
}

// maxCost is the highest cost that an operation may have, or 0 for any. The default passes four nested lists without a
// limit and refuses five. Under Hasura's names such a list counts as max_rows, so the default grows with that.
func maxCost(policy *artifact.Policy) int {
	most, rows := policy.Limits.MaxCost, policy.Limits.MaxRows
	if !policy.HasuraNames || most != artifact.DefaultMaxCost {
		return most
	}
	square := times(rows, rows)
	return max(most, times(10, times(square, square)))
}

func times(a, b int) int {
	if a > 0 && b > saturated/a {
		return saturated
	}
	return a * b
}
