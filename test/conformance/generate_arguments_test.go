package conformance_test

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
)

// A value is an input, both as a GraphQL literal and as JSON.
type value struct {
	literal string
	json    any
}

func plain(v any) value { return value{marshal(v), v} }

func enum(name string) value { return value{name, name} }

// filterable lists the fields that the reference can filter and sort by.
var filterable = map[string][]string{
	"Post": {"id", "title", "voteCount", "status"},
	"User": {"id", "fullName", "age", "status", "active"},
}

// variableOr returns a literal or a new variable, whose value comes from draw. If optional is set, the variable may
// have neither a value nor a default. role names the value in the tally.
func (g *generator) variableOr(role, typ string, optional bool, draw func() value) string {
	if g.chance(55) {
		g.seen.add(role + " literal")
		return draw().literal
	}
	g.seen.add(role + " variable")
	name := fmt.Sprint("v", len(g.definitions))
	definition := "$" + name + ": " + typ
	// graph-gophers refuses a default on a non-null variable. TestCoercionAgreesWithGraphQLJS covers that.
	withDefault := func() string { return strings.TrimSuffix(definition, "!") + " = " + draw().literal }
	n := g.IntN(10)
	switch {
	case n < 2:
		g.seen.add(role + " default used")
		definition = withDefault()
	case n < 4:
		g.seen.add(role + " default overridden")
		definition, g.variables[name] = withDefault(), draw().json
	case n < 5 && optional:
		g.seen.add(role + " unsent")
	default:
		g.variables[name] = draw().json
	}
	g.definitions = append(g.definitions, definition)
	return "$" + name
}

func (g *generator) arguments(f *ast.FieldDefinition) string {
	if len(f.Arguments) == 0 {
		return ""
	}
	if earlier := g.calls[f.Name]; earlier != nil && g.chance(50) {
		return pick(g.dice, earlier...)
	}
	var parts []string
	for _, i := range g.Perm(len(f.Arguments)) {
		if arg := f.Arguments[i]; arg.Type.NonNull || g.chance(55) {
			if text := g.argument(f.Type.Name(), arg); text != "" {
				parts = append(parts, arg.Name+": "+text)
			}
		}
	}
	if parts == nil {
		return ""
	}
	text := "(" + strings.Join(parts, ", ") + ")"
	g.calls[f.Name] = append(g.calls[f.Name], text)
	return text
}

// argument generates an argument's value. It returns "" for an argument that the reference does not implement.
func (g *generator) argument(source string, arg *ast.ArgumentDefinition) string {
	if arg.Name == "where" && g.chance(40) {
		return g.filterOfVariables(source)
	}
	draw := map[string]func() value{
		"id":      func() value { return g.scalar("ID") },
		"outcome": func() value { return plain(g.IntN(g.outcomes)) },
		"where":   func() value { return g.filter(source, 2) },
		"orderBy": func() value { return g.list(func() value { return g.sortKey(source) }) },
		"limit":   func() value { return plain(g.IntN(6)) },
		"offset":  func() value { return plain(pick(g.dice, 0, 1, 2, 5, rowsPerSource)) },
	}[arg.Name]
	if draw == nil {
		return ""
	}
	// graph-gophers treats an unsent variable as null, although the argument's default must apply.
	// TestCoercionAgreesWithGraphQLJS covers that case.
	return g.variableOr(arg.Name, arg.Type.String(), !arg.Type.NonNull && arg.DefaultValue == nil, draw)
}

func (g *generator) scalar(typ string) value {
	switch typ {
	case "ID":
		id := g.IntN(rowsPerSource + 2)
		return pick(g.dice, plain(strconv.Itoa(id)), plain(int32(id)))
	case "Int":
		return plain(pick(g.dice, numbers...))
	case "Boolean":
		return plain(g.chance(50))
	case "Status":
		return enum(pick(g.dice, statuses...))
	}
	return plain(pick(g.dice, words...))
}

func (g *generator) list(item func() value) value {
	if g.chance(20) {
		g.seen.add("lone value for a list")
		return item()
	}
	literals, values := []string{}, []any{}
	for _, v := range upTo(g.dice, 3, item) {
		literals, values = append(literals, v.literal), append(values, v.json)
	}
	return value{"[" + strings.Join(literals, ", ") + "]", values}
}

// object generates an object of up to n members. It skips a member whose name is already used.
func object(n int, member func() (string, value)) value {
	literals, values := []string{}, map[string]any{}
	for range n {
		name, v := member()
		if values[name] == nil {
			literals, values[name] = append(literals, name+": "+v.literal), v.json
		}
	}
	return value{"{" + strings.Join(literals, ", ") + "}", values}
}

// sortKey generates an object with one member, because the reference receives objects as maps and cannot see their order.
func (g *generator) sortKey(source string) value {
	return object(1, func() (string, value) {
		return pick(g.dice, filterable[source]...), enum(pick(g.dice, g.schema.Types["OrderBy"].EnumValues...).Name)
	})
}

func (g *generator) filter(source string, depth int) value {
	return object(pick(g.dice, 0, 1, 1, 1, 1, 2), func() (string, value) {
		if depth == 0 || g.chance(60) {
			field := pick(g.dice, filterable[source]...)
			return field, object(pick(g.dice, 0, 1, 1, 1, 1, 2), func() (string, value) {
				operator := g.operator(source, field)
				return operator.Name, g.operand(operator.Type)
			})
		}
		inner := func() value { return g.filter(source, depth-1) }
		connective := pick(g.dice, "_and", "_or", "_not")
		g.seen.add(connective)
		if connective == "_not" {
			return connective, inner()
		}
		return connective, g.list(inner)
	})
}

// filterOfVariables returns a literal filter with variables inside it.
func (g *generator) filterOfVariables(source string) string {
	field := pick(g.dice, filterable[source]...)
	operator := g.operator(source, field)
	connective := pick(g.dice, "_and", "_or")
	mayStayUnsent := connective == "_and" // Under _or the server refuses that, and the reference does not.
	operand := g.variableOr("operand", operator.Type.String(), mayStayUnsent, func() value { return g.operand(operator.Type) })
	inner := g.variableOr("inner filter", source+"BoolExp!", false, func() value { return g.filter(source, 1) })
	return fmt.Sprintf("{%s: [{%s: {%s: %s}}, %s]}", connective, field, operator.Name, operand, inner)
}

var operators = []string{"_eq", "_neq", "_gt", "_gte", "_lt", "_lte", "_in", "_nin", "_isNull"}

func (g *generator) operator(source, field string) *ast.FieldDefinition {
	comparisons := g.schema.Types[g.schema.Types[source+"BoolExp"].Fields.ForName(field).Type.Name()]
	for {
		if operator := comparisons.Fields.ForName(pick(g.dice, operators...)); operator != nil {
			g.seen.add(operator.Name)
			return operator
		}
	}
}

func (g *generator) operand(t *ast.Type) value {
	if t.Elem != nil {
		return g.list(func() value { return g.scalar(t.Name()) })
	}
	return g.scalar(t.Name())
}
