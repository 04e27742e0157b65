package openapi

import (
	"encoding/json"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

func typed(types ...string) object {
	if len(types) == 1 {
		return object{"type": types[0]}
	}
	return object{"type": types}
}

func list(items object) object { return object{"type": "array", "items": items} }

func record(properties object, required ...string) object {
	schema := object{"type": "object", "properties": properties}
	if required != nil {
		schema["required"] = required
	}
	return schema
}

func nullable(schema object) object {
	switch t := schema["type"].(type) {
	case string:
		schema["type"] = []string{t, "null"}
	case []string:
		schema["type"] = append(t, "null")
	default:
		if len(schema) > 0 {
			return object{"anyOf": []object{schema, typed("null")}}
		}
	}
	return schema
}

func annotate(o object, description string, directives ast.DirectiveList) object {
	if description != "" {
		o["description"] = description
	}
	if surface.Deprecated(directives) {
		o["deprecated"] = true
	}
	return o
}

// withDefault adds a default to a schema, if it is a simple value of the schema's own type. Other defaults are left
// out, because GraphQL may write them in a form that the schema does not allow.
func withDefault(schema object, v *ast.Value) object {
	if v == nil || schema["items"] != nil || schema["anyOf"] != nil {
		return schema
	}
	switch v.Kind {
	case ast.EnumValue:
		schema["default"] = v.Raw
	case ast.StringValue:
		if schema["format"] == nil {
			schema["default"] = v.Raw
		}
	case ast.BooleanValue:
		schema["default"] = json.RawMessage(v.Raw)
	case ast.IntValue, ast.FloatValue:
		if !isString(schema) {
			schema["default"] = json.RawMessage(v.Raw)
		}
	}
	return schema
}

// isString reports whether a schema allows only strings, and possibly null.
func isString(schema object) bool {
	types, _ := schema["type"].([]string)
	return schema["type"] == "string" || slices.Equal(types, []string{"string", "null"})
}

// component returns a reference to the named schema, and builds the schema the first time. The schema may refer to
// itself.
func (d *describer) component(name string, build func() object) object {
	if d.schemas[name] == nil {
		d.schemas[name] = object{}
		d.schemas[name] = build()
	}
	return object{"$ref": "#/components/schemas/" + name}
}

// schema returns the schema of a type in a request if sent is true, and otherwise in a response.
func (d *describer) schema(t *ast.Type, sent bool) (schema object) {
	if t.Elem != nil {
		schema = list(d.schema(t.Elem, sent))
	} else {
		schema = d.named(d.Def(t), sent)
	}
	if !t.NonNull {
		return nullable(schema)
	}
	return schema
}

func (d *describer) named(def *ast.Definition, sent bool) object {
	if def.Kind == ast.Scalar {
		return d.scalar(def, sent)
	}
	return d.component(def.Name, func() object { return annotate(d.definition(def), def.Description, nil) })
}

func (d *describer) definition(def *ast.Definition) object {
	switch def.Kind {
	case ast.Enum:
		var names []string
		for _, v := range def.EnumValues {
			names = append(names, v.Name)
		}
		return stringEnum(names...)
	case ast.Union:
		return d.union(d.GraphQL.PossibleTypes[def.Name])
	case ast.InputObject:
		return d.input(surface.AsArguments(def.Fields), d.declaredFields(def.Name), nil)
	}
	// No field is required, because a request chooses its fields and a role may be denied some.
	properties := object{"__typename": stringEnum(def.Name)}
	for _, f := range surface.Selectable(def) {
		properties[f.Name] = annotate(d.schema(f.Type, false), f.Description, f.Directives)
	}
	return record(properties)
}

func (d *describer) union(members []*ast.Definition) object {
	var refs []object
	for _, member := range members {
		refs = append(refs, d.named(member, false))
	}
	return object{"oneOf": refs, "required": []string{"__typename"}, "discriminator": object{"propertyName": "__typename"}}
}

// input returns the schema of an input object, with the rules that declared has for its fields. The fields in given are
// optional, because the path supplies them.
func (d *describer) input(fields ast.ArgumentDefinitionList, declared []*artifact.Field, given []string) object {
	properties := object{}
	var required []string
	for _, f := range fields {
		checks := d.rulesOf(declared, f.Name)
		properties[f.Name] = annotate(withRules(withDefault(d.schema(f.Type, true), f.DefaultValue), checks), f.Description, f.Directives)
		isRequired := surface.Required(f.Type, f.DefaultValue) || requiredByRule(checks) && f.DefaultValue == nil
		if isRequired && !slices.Contains(given, f.Name) {
			required = append(required, f.Name)
		}
	}
	schema := record(properties, required...)
	schema["additionalProperties"] = false
	return schema
}

// scalar returns the schema of a scalar in a request if sent is true, and otherwise in a response.
func (d *describer) scalar(def *ast.Definition, sent bool) object {
	s := d.Scalar(def.Name)
	asStored := scalar.Lookup(def.Name) == nil // Under Hasura's names, values are returned as the database has them.
	switch {
	case s.JSON == scalar.JSONAny:
		return object{}
	case s.JSON == scalar.JSONObject && sent:
		return typed("object", "string")
	case s.Quoted && (sent || asStored):
		return typed("string", string(s.JSON))
	case s.Quoted:
		return typed("string")
	case s.JSON == scalar.JSONNumber && !sent:
		return object{"anyOf": []object{typed("number"), stringEnum("NaN", "Infinity", "-Infinity")}}
	}
	schema := typed(string(s.JSON))
	// A stored string need not have the format. For example, a date can be infinity.
	hasFormat := s.JSON != scalar.JSONString || sent && !asStored
	if s.Format != "" && hasFormat {
		schema["format"] = s.Format
	}
	return schema
}
