package diff

import (
	"encoding/json"
	"fmt"
	"math/big"
	"reflect"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// inputCodes holds the codes of the changes to one kind of input: arguments, input fields or directive arguments.
type inputCodes struct {
	removed, retyped, requiredAdded, optionalAdded, defaultChanged string

	optional Severity // the severity of optionalAdded
}

var (
	arguments = inputCodes{"ARG_REMOVED", "ARG_CHANGED_KIND", "REQUIRED_ARG_ADDED", "OPTIONAL_ARG_ADDED",
		"ARG_DEFAULT_VALUE_CHANGE", Dangerous}
	inputFields = inputCodes{"FIELD_REMOVED", "FIELD_CHANGED_KIND", "REQUIRED_INPUT_FIELD_ADDED", "OPTIONAL_INPUT_FIELD_ADDED",
		"DEFAULT_VALUE_CHANGED", Dangerous}
	directiveArguments = inputCodes{"DIRECTIVE_ARG_REMOVED", "DIRECTIVE_ARG_CHANGED_KIND", "REQUIRED_DIRECTIVE_ARG_ADDED", "OPTIONAL_DIRECTIVE_ARG_ADDED",
		"DEFAULT_VALUE_CHANGED", Safe}
)

func required(arg *ast.ArgumentDefinition) bool { return surface.Required(arg.Type, arg.DefaultValue) }

// inputs compares arguments or the fields of an input type. pathFormat formats a name as a path.
func (d *differ) inputs(codes inputCodes, pathFormat string, before, after ast.ArgumentDefinitionList) {
	for name, arg := range match(before, after, func(arg *ast.ArgumentDefinition) string { return arg.Name }) {
		path := fmt.Sprintf(pathFormat, name)
		switch {
		case arg.new == nil:
			d.add(Breaking, codes.removed, path, "was removed")
		case arg.old == nil && required(arg.new):
			d.add(Breaking, codes.requiredAdded, path, "was added, and is required")
		case arg.old == nil:
			d.add(codes.optional, codes.optionalAdded, path, "was added")
		case !fits(arg.old.Type, arg.new.Type):
			d.add(Breaking, codes.retyped, path, "changed from %s to %s", arg.old.Type, arg.new.Type)
		default:
			if !fits(arg.new.Type, arg.old.Type) {
				d.add(Safe, "NULLABILITY_CHANGED", path, "changed from %s to %s", arg.old.Type, arg.new.Type)
			}
			d.defaults(codes, path, arg.old, arg.new)
			d.description(path, arg.old.Description, arg.new.Description)
			d.deprecation(path, arg.old.Directives, arg.new.Directives)
		}
	}
}

func (d *differ) defaults(codes inputCodes, path string, before, after *ast.ArgumentDefinition) {
	was, is := before.DefaultValue, after.DefaultValue
	switch {
	case was == nil && is == nil:
	case required(after):
		d.add(Breaking, "REQUIRED_DEFAULT_REMOVED", path, "lost its default %s, and so is required", was)
	case is == nil:
		d.add(Dangerous, codes.defaultChanged, path, "lost its default %s", was)
	case required(before):
		d.add(Safe, "DEFAULT_VALUE_ADDED", path, "has the default %s, and so is optional", is)
	case was == nil: // Before, omitting it meant the function's own DEFAULT.
		d.add(Dangerous, "DEFAULT_VALUE_ADDED", path, "now has the default %s", is)
	case reflect.DeepEqual(d.old.defaultOf(before), d.new.defaultOf(after)):
	case was.String() == is.String():
		d.add(Dangerous, codes.defaultChanged, path, "has the default %s, whose meaning changed with %s", is, after.Type.Name())
	default:
		d.add(Dangerous, codes.defaultChanged, path, "changed its default from %s to %s", was, is)
	}
}

// defaultOf returns the value of a default in canonical form, with the defaults of its own fields filled in.
func (v version) defaultOf(arg *ast.ArgumentDefinition) any {
	value, refusal := (&input.Coercer{Types: v.graphql.Types}).Value(arg.DefaultValue, arg.Type)
	if refusal != nil {
		return arg.DefaultValue.String()
	}
	return canonical(gjson.Parse(input.Marshal(value)))
}

// canonical converts JSON to a form in which the order of keys and the spelling of numbers make no difference.
func canonical(v gjson.Result) any {
	switch {
	case v.IsArray():
		var items []any
		for _, item := range v.ForEach {
			items = append(items, canonical(item))
		}
		return items
	case v.IsObject():
		members := map[string]any{}
		for key, member := range v.ForEach {
			members[key.Str] = canonical(member)
		}
		return members
	case v.Type == gjson.Number:
		if exact, ok := new(big.Rat).SetString(v.Raw); ok {
			return json.Number(exact.String())
		}
	}
	return v.Value()
}
