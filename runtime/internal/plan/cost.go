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

// This file computes an operation's cost, which is an estimate of the number of objects in its response. The estimates are
// made once for a plan, and are evaluated with each request's variables.

const (
	unknownLength = -1
	// nestedLength is the assumed length of a list below the root that has no limit argument.
	nestedLength = 10
	// saturated is the highest cost that is computed. It is above any limit, and JavaScript can represent it exactly.
	saturated = min(1<<53, math.MaxInt)
)

// estimates holds the fields of one selection set that return objects, grouped by the type that they are selected on.
type estimates []typeEstimate

type typeEstimate struct {
	on     *ast.Definition
	fields []*fieldEstimate
}

// A fieldEstimate holds what the schema and the document say about how many objects a field returns.
type fieldEstimate struct {
	alias         string
	listDepth     int        // how many lists are nested in the field's type
	pageSizes     []pageSize // the arguments limit, first and last
	defaultLength int        // the length of the list or page if none of pageSizes has a value
	maxLength     int
	inner         estimates

	inStoredList bool // the field's objects are inside a list that is stored in one row
}

// A pageSize is an argument that limits the length of a list.
type pageSize struct {
	variable string // the variable's name, if the argument is one
	value    int    // the literal, or else the argument's default
}

// estimate returns the estimates for a validated operation. It includes fields that @skip or @include might remove.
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
			f := e.field(s, node, parent)
			if node.Name != "__schema" && node.Name != "__type" { // introspection does not use the database
				f.inner.add(s, node.SelectionSet, f)
			}
		}
	}
}

// field returns the estimate for node, and creates it if necessary. Fields that are merged in the response share one.
func (e *estimates) field(s *schema.Schema, node *ast.Field, parent *fieldEstimate) *fieldEstimate {
	i := slices.IndexFunc(*e, func(t typeEstimate) bool { return t.on == node.ObjectDefinition })
	if i < 0 {
		i = len(*e)
		*e = append(*e, typeEstimate{on: node.ObjectDefinition})
	}
	t := &(*e)[i]
	if i := slices.IndexFunc(t.fields, func(f *fieldEstimate) bool { return f.alias == node.Alias }); i >= 0 {
		return t.fields[i]
	}
	f := newFieldEstimate(s, node, parent)
	t.fields = append(t.fields, f)
	return f
}

// newFieldEstimate returns the estimate for a field, without those below it. parent is nil for a root field.
func newFieldEstimate(s *schema.Schema, node *ast.Field, parent *fieldEstimate) *fieldEstimate {
	var root schema.Root
	if parent == nil {
		root = s.Queries[node.Name]
	}
	on := node.ObjectDefinition.Name

	// A page longer than max_rows is refused later with a clearer message, so the cost counts no more than that. A
	// function's arguments are not checked against max_rows, so they count in full.
	f := &fieldEstimate{alias: node.Alias, defaultLength: s.Policy.Limits.DefaultLimit(), maxLength: s.Policy.Limits.MaxRows}
	isFunction := parent == nil && root.Source == nil || s.ComputedField(on, node.Name) != nil || s.Resolver(on, node.Name) != nil
	if isFunction {
		f.maxLength = math.MaxInt32
	}
	for typ := node.Definition.Type; typ.Elem != nil; typ = typ.Elem {
		f.listDepth++
	}
	if root.Lookup != nil {
		f.defaultLength = f.maxLength // without a limit, the list has all rows
	}
	for _, def := range node.Definition.Arguments {
		if root.Lookup != nil && def.Name != "limit" {
			continue
		}
		if def.Type.NamedType == "Int" && (def.Name == "limit" || def.Name == "first" || def.Name == "last") {
			f.pageSizes = append(f.pageSizes, pageSizeOf(def, node.Arguments.ForName(def.Name)))
			if s.Policy.HasuraNames && def.Name == "limit" && !isFunction {
				f.defaultLength = f.maxLength // without a limit, the list has all rows
			}
		}
	}
	if root.Entities {
		f.pageSizes, f.maxLength = []pageSize{lengthOf(node.Arguments[0].Value)}, s.Policy.Limits.MaxRows
	}
	if parent != nil && f.pageSizes == nil {
		f.defaultLength = nestedLength
	}
	// Lists inside a stored list do not multiply the cost, because the size of the row bounds them all.
	owner := s.Types[on]
	if parent != nil && owner != nil && owner.Field(node.Name) != nil {
		f.inStoredList = parent.inStoredList || f.listDepth > 0
		if parent.inStoredList {
			f.defaultLength = 1
		}
	}
	return f
}

func pageSizeOf(def *ast.ArgumentDefinition, arg *ast.Argument) pageSize {
	out, literal := pageSize{value: unknownLength}, def.DefaultValue
	switch {
	case arg == nil:
	case arg.Value.Kind == ast.Variable:
		out.variable = arg.Value.Raw
	default:
		literal = arg.Value
	}
	if literal != nil {
		out.value = parseLength(literal.Raw)
	}
	return out
}

// lengthOf returns the size of a list that has one item for each item of the argument.
func lengthOf(arg *ast.Value) pageSize {
	if arg.Kind == ast.Variable {
		return pageSize{variable: arg.Raw, value: unknownLength}
	}
	return pageSize{value: len(arg.Children)}
}

func parseLength(text string) int {
	if n, err := strconv.Atoi(text); err == nil && n >= 0 {
		return n
	}
	return unknownLength
}

// cost returns the number of objects that the selection set may return. page is the length of its lists if the enclosing
// field sets that, as a connection does. Otherwise it is unknownLength.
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
			costliest = max(costliest, sum) // an object has only one concrete type
		}
	}
	return min(saturated, shared+costliest)
}

func (f *fieldEstimate) cost(vars input.Object, page int) int {
	if f.pageSizes != nil || page == unknownLength {
		page = f.length(vars)
	}
	if f.listDepth == 0 {
		if f.pageSizes == nil {
			page = unknownLength
		}
		return 1 + f.inner.cost(vars, page)
	}
	cost := saturatingMul(page, 1+f.inner.cost(vars, unknownLength))
	for range f.listDepth - 1 {
		cost = saturatingMul(nestedLength, cost)
	}
	return cost
}

// length returns the length of the field's list or page for one request's variables.
func (f *fieldEstimate) length(vars input.Object) int {
	longest := unknownLength
	for _, s := range f.pageSizes {
		value, sent := vars.Get(s.variable)
		if items, isList := value.([]any); isList {
			s.value = len(items)
		} else if value != nil {
			s.value = parseLength(input.Text(value))
		} else if sent {
			s.value = unknownLength
		}
		longest = max(longest, s.value)
	}
	if longest == unknownLength {
		return f.defaultLength
	}
	return min(longest, f.maxLength)
}

// maxCost returns the highest cost that an operation may have, or 0 if there is no limit. The default allows four nested
// lists that have no limit argument, and refuses five. Under Hasura's names each such list counts as max_rows, so the
// default grows with max_rows.
func maxCost(policy *artifact.Policy) int {
	limit, rows := policy.Limits.MaxCost, policy.Limits.MaxRows
	if !policy.HasuraNames || limit != artifact.DefaultMaxCost {
		return limit
	}
	square := saturatingMul(rows, rows)
	return max(limit, saturatingMul(10, saturatingMul(square, square)))
}

func saturatingMul(a, b int) int {
	if a > 0 && b > saturated/a {
		return saturated
	}
	return a * b
}
