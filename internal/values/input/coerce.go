package input

import (
	"math"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// Coercer coerces values by a schema's types.
type Coercer struct {
	Types     map[string]*ast.Definition
	Variables Object
	// Static checks a document before its variables are known, taking each for a good value.
	Static bool
	// JSON says that values came by FromJSON, where an enum value is a string and 1.0 is a whole number.
	JSON bool

	// under is _or or _not while the operand of one is being coerced.
	under string
}

// Variables coerces a request's variables, a valid JSON object or empty. Those that the operation does not define are
// ignored.
func Variables(types map[string]*ast.Definition, defs ast.VariableDefinitionList, text string) (Object, *Error) {
	if len(defs) == 0 {
		return nil, nil
	}
	object, err := fromJSON(text)
	if err != nil {
		err.Path = "$" + err.Path
		return nil, err
	}
	byName := make(map[string]literal, len(defs))
	for _, def := range defs {
		byName[def.Variable] = literal{}
	}
	if object.kind == ast.ObjectValue {
		for name, v := range object.each {
			if _, defined := byName[name]; defined {
				byName[name] = v
			}
		}
	}
	vars := make(Object, 0, len(defs))
	for _, def := range defs {
		c, v := Coercer{Types: types, JSON: true}, byName[def.Variable]
		if !v.given {
			c.JSON, v = false, written(def.DefaultValue)
		}
		vars, err = c.member(vars, def.Variable, v, def.Type, 0)
		if err == nil && c.JSON && IsSort(types[def.Type.Name()]) {
			err = checkSort(vars[len(vars)-1])
		}
		if err != nil {
			err.Path = "$" + err.Path
			return nil, err
		}
	}
	return vars, nil
}

// Arguments coerces the arguments of a field or directive, and fills in defaults.
func (c *Coercer) Arguments(defs ast.ArgumentDefinitionList, args ast.ArgumentList) (Object, *Error) {
	out := make(Object, 0, len(defs))
	for _, def := range defs {
		v := def.DefaultValue
		if arg := args.ForName(def.Name); arg != nil && !c.unsent(written(arg.Value)) {
			v = arg.Value
		}
		var err *Error
		out, err = c.member(out, def.Name, written(v), def.Type, 0)
		if err != nil {
			return nil, err
		}
	}
	return out, nil
}

// Value coerces one value.
func (c *Coercer) Value(v *ast.Value, t *ast.Type) (any, *Error) { return c.value(written(v), t, 0) }

func (c *Coercer) unsent(v literal) bool {
	if v.kind != ast.Variable || c.Static {
		return false
	}
	_, found := c.Variables.Get(v.raw)
	return !found
}

// member adds v to o, unless it is absent.
func (c *Coercer) member(o Object, name string, v literal, t *ast.Type, depth int) (Object, *Error) {
	if !v.given {
		if t.NonNull {
			return nil, Errorf("a value of type %s is required", t).In(name)
		}
		return o, nil
	}
	value, err := c.value(v, t, depth)
	if err != nil {
		return nil, err.In(name)
	}
	return append(o, Member{name, value}), nil
}

func (c *Coercer) value(v literal, t *ast.Type, depth int) (any, *Error) {
	switch {
	case depth > MaxDepth:
		return nil, TooDeep()
	case v.kind == ast.Variable:
		value, _ := c.Variables.Get(v.raw)
		if value == nil && t.NonNull && !c.Static {
			return nil, Errorf("expected %s, found $%s, which is null", t, v.raw)
		}
		return value, nil
	case v.kind == ast.NullValue:
		if t.NonNull {
			return nil, Errorf("expected %s, found null", t)
		}
		return nil, nil
	case t.Elem != nil:
		return c.list(v, t, depth)
	}
	switch def := c.Types[t.NamedType]; {
	case def != nil && def.Kind == ast.InputObject:
		return c.object(v, def, depth)
	case def != nil && def.Kind == ast.Enum:
		return c.enum(v, def)
	default:
		return c.scalar(v, t.NamedType, depth)
	}
}

func (c *Coercer) list(v literal, t *ast.Type, depth int) (any, *Error) {
	if v.kind != ast.ListValue {
		item, err := c.value(v, t.Elem, depth)
		return []any{item}, err
	}
	items := make([]any, 0, v.len())
	for _, child := range v.each {
		item, err := c.value(child, t.Elem, depth+1)
		if err != nil {
			return nil, err.At(len(items))
		}
		items = append(items, item)
	}
	return items, nil
}

func (c *Coercer) object(v literal, def *ast.Definition, depth int) (any, *Error) {
	if v.kind != ast.ObjectValue {
		return nil, Errorf("expected an object of type %s, found %s", def.Name, describe(v))
	}
	out := make(Object, 0, min(v.room(), len(def.Fields)))
	var err *Error
	for name, child := range v.each {
		field := def.Fields.ForName(name)
		if field == nil {
			return nil, Errorf("%s has no field %s%s", def.Name, Quote(name),
				suggest(name, def.Fields, func(f *ast.FieldDefinition) string { return f.Name }))
		}
		if _, twice := out.Get(name); twice {
			return nil, Errorf("the field is given twice").In(name)
		}
		if c.unsent(child) {
			if err := c.mayDrop(child); err != nil {
				return nil, err.In(name)
			}
			continue
		}
		outer := c.under
		if (name == operator.Or || name == operator.Not) && hasMark(def, filter) {
			c.under = name
		}
		out, err = c.member(out, name, child, field.Type, depth+1)
		c.under = outer
		if err != nil {
			return nil, err
		}
	}
	defaults := Coercer{Types: c.Types}
	for _, field := range def.Fields {
		if _, given := out.Get(field.Name); !given {
			out, err = defaults.member(out, field.Name, written(field.DefaultValue), field.Type, depth+1)
			if err != nil {
				return nil, err
			}
		}
	}
	return out, nil
}

func (c *Coercer) enum(v literal, def *ast.Definition) (any, *Error) {
	written := v.kind == ast.EnumValue || c.JSON && v.kind == ast.StringValue
	if !written || def.EnumValues.ForName(v.raw) == nil {
		return nil, Errorf("expected a value of the enum %s, found %s%s", def.Name, describe(v),
			suggest(v.raw, def.EnumValues, func(e *ast.EnumValueDefinition) string { return e.Name }))
	}
	return Enum(v.raw), nil
}

func (c *Coercer) scalar(v literal, name string, depth int) (any, *Error) {
	s := scalar.Lookup(name)
	if s == nil || s.TakesJSON() || c.marked(name, opaque) {
		text, err := c.appendJSON(nil, v, depth)
		return JSON(text), err
	}
	token := scalar.Token{Text: v.raw}
	switch v.kind {
	case ast.StringValue, ast.BlockValue:
		if err := checkText(v.raw); err != nil {
			return nil, err
		}
		token.Kind = scalar.String
	case ast.BooleanValue:
		token.Kind = scalar.Boolean
	case ast.IntValue:
		token.Kind = scalar.Integer
	case ast.FloatValue:
		token.Kind = scalar.Fraction
		if f, _ := strconv.ParseFloat(v.raw, 64); c.JSON && (name == "Int" || name == "ID") && f == math.Trunc(f) && math.Abs(f) < 1<<53 {
			token = scalar.Token{Kind: scalar.Integer, Text: strconv.FormatFloat(f, 'f', 0, 64)}
		}
	}
	value, want := s.Parse(token)
	if want != nil {
		refusal := Errorf("%s takes %v, not %s", name, want, describe(v))
		if token.Kind == scalar.String && c.marked(name, widened) && s.Special.Match(v.raw) {
			return Wide{v.raw, refusal.Message}, nil
		}
		return nil, refusal
	}
	return value, nil
}

func checkText(s string) *Error {
	if strings.IndexByte(s, 0) >= 0 {
		return Errorf(`text cannot hold \u0000, which PostgreSQL cannot store`)
	}
	return nil
}

func describe(v literal) string {
	switch v.kind {
	case ast.ListValue:
		return "a list"
	case ast.ObjectValue:
		return "an object"
	case ast.StringValue, ast.BlockValue:
		return Quote(v.raw)
	}
	return clip(v.raw)
}

func suggest[T any](name string, items []T, nameOf func(T) string) string {
	candidates := make([]string, len(items))
	for i, item := range items {
		candidates[i] = nameOf(item)
	}
	if near := names.Nearest(clip(name), candidates); near != "" {
		return "; did you mean " + near + "?"
	}
	return ""
}
