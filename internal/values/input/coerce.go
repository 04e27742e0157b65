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

// A Coercer coerces values to the input types of a schema.
type Coercer struct {
	Types     map[string]*ast.Definition
	Variables Object
	// Static is set to check a document before its variables are known. Every variable is then assumed to be valid.
	Static bool
	// JSON is set if the values come from JSON, where an enum value is written as a string and 1.0 counts as an integer.
	JSON bool

	// logicalOperator is _or or _not while the operand of that operator is being coerced.
	logicalOperator string
}

// Variables coerces a request's variables. text must be valid JSON or empty. Variables that the operation does not define
// are ignored.
func Variables(types map[string]*ast.Definition, defs ast.VariableDefinitionList, text string) (Object, *Error) {
	if len(defs) == 0 {
		return nil, nil
	}
	object, err := parseJSON(text)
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
			c.JSON = false
			v = fromAST(def.DefaultValue)
		}
		vars, err = c.appendMember(vars, def.Variable, v, def.Type, def.Directives, 0)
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
		if arg := args.ForName(def.Name); arg != nil && !c.isUnsent(fromAST(arg.Value)) {
			v = arg.Value
		}
		var err *Error
		out, err = c.appendMember(out, def.Name, fromAST(v), def.Type, def.Directives, 0)
		if err != nil {
			return nil, err
		}
	}
	return out, nil
}

// Value coerces one value.
func (c *Coercer) Value(v *ast.Value, t *ast.Type) (any, *Error) { return c.value(fromAST(v), t, 0) }

// isUnsent reports whether v is a variable that the request did not supply and that has no default.
func (c *Coercer) isUnsent(v literal) bool {
	if v.kind != ast.Variable || c.Static {
		return false
	}
	_, found := c.Variables.Get(v.raw)
	return !found
}

// appendMember coerces v and appends it to o. An absent value is skipped, or refused if t is non-null. directives are those of
// the member's definition.
func (c *Coercer) appendMember(o Object, name string, v literal, t *ast.Type, directives ast.DirectiveList, depth int) (Object, *Error) {
	if !v.given {
		if t.NonNull {
			return nil, Errorf("a value of type %s is required", t).In(name)
		}
		return o, nil
	}
	value, err := c.value(v, t, depth)
	if err != nil && IsSecret(directives) {
		err = BadSecret(t)
	}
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
	def := c.Types[t.NamedType]
	switch {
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
	switch {
	case v.kind != ast.ObjectValue && HoldsSecret(def): // it may be the object, written as a string
		return nil, Errorf("expected an object of type %s", def.Name)
	case v.kind != ast.ObjectValue:
		return nil, Errorf("expected an object of type %s, found %s", def.Name, describe(v))
	}
	out := make(Object, 0, min(v.sizeHint(), len(def.Fields)))
	var err *Error
	for name, child := range v.each {
		field := def.Fields.ForName(name)
		if field == nil {
			return nil, Errorf("%s has no field %s%s", def.Name, Quote(name),
				Suggest(name, def.Fields, func(f *ast.FieldDefinition) string { return f.Name }))
		}
		if _, twice := out.Get(name); twice {
			return nil, Errorf("the field is given twice").In(name)
		}
		if c.isUnsent(child) {
			if err := c.checkOmission(child); err != nil {
				return nil, err.In(name)
			}
			continue
		}
		outer := c.logicalOperator
		if (name == operator.Or || name == operator.Not) && hasMark(def, markFilter) {
			c.logicalOperator = name
		}
		out, err = c.appendMember(out, name, child, field.Type, field.Directives, depth+1)
		c.logicalOperator = outer
		if err != nil {
			return nil, err
		}
	}
	defaults := Coercer{Types: c.Types}
	for _, field := range def.Fields {
		if _, given := out.Get(field.Name); !given {
			out, err = defaults.appendMember(out, field.Name, fromAST(field.DefaultValue), field.Type, field.Directives, depth+1)
			if err != nil {
				return nil, err
			}
		}
	}
	return out, nil
}

func (c *Coercer) enum(v literal, def *ast.Definition) (any, *Error) {
	isName := v.kind == ast.EnumValue || c.JSON && v.kind == ast.StringValue
	if !isName || def.EnumValues.ForName(v.raw) == nil {
		return nil, Errorf("expected a value of the enum %s, found %s%s", def.Name, describe(v),
			Suggest(v.raw, def.EnumValues, func(e *ast.EnumValueDefinition) string { return e.Name }))
	}
	return Enum(v.raw), nil
}

func (c *Coercer) scalar(v literal, name string, depth int) (any, *Error) {
	s := scalar.Lookup(name)
	if s == nil || s.TakesJSON() || c.marked(name, markOpaque) {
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
		// JSON does not distinguish 1.0 from 1, so GraphQL's own integer scalars accept both from a variable.
		f, _ := strconv.ParseFloat(v.raw, 64)
		isExactInteger := f == math.Trunc(f) && math.Abs(f) < 1<<53
		if c.JSON && isExactInteger && (name == "Int" || name == "ID") {
			token = scalar.Token{Kind: scalar.Integer, Text: strconv.FormatFloat(f, 'f', 0, 64)}
		}
	}
	value, want := s.Parse(token)
	if want != nil {
		refusal := Errorf("%s takes %v, not %s", name, want, describe(v))
		if token.Kind == scalar.String && c.marked(name, markAllowsSpecial) && s.Special.Match(v.raw) {
			return Special{v.raw, refusal.Message}, nil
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
	return truncate(v.raw)
}

// Suggest returns a "did you mean" clause for a misspelled name, or "" if no item has a similar name.
func Suggest[T any](name string, items []T, nameOf func(T) string) string {
	candidates := make([]string, len(items))
	for i, item := range items {
		candidates[i] = nameOf(item)
	}
	if near := names.Nearest(truncate(name), candidates); near != "" {
		return "; did you mean " + near + "?"
	}
	return ""
}
