// Package introspect resolves GraphQL's introspection fields, __schema and __type.
package introspect

import (
	"maps"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A resolver resolves the introspection types for one request. Its methods return values for render.Writer.Computed.
type resolver struct {
	schema  *ast.Schema
	coercer input.Coercer
}

// Write writes a root field that needs no database. Any field other than __schema and __type is null.
func Write(w *render.Writer, schema *ast.Schema, f *selection.Field, vars input.Object) render.Result {
	r := &resolver{schema: schema, coercer: input.Coercer{Types: schema.Types, Variables: vars}}
	return w.Computed(f, f.Def.Type, r.object(r.root)(f))
}

// object returns an object that calls resolve with the name and the coerced arguments of each selected field.
func (r *resolver) object(resolve func(field string, args input.Object) any) render.Resolver {
	return func(f *selection.Field) any {
		args, err := r.coercer.Arguments(f.Def.Arguments, f.Node.Arguments)
		if err != nil {
			return request.Errorf(request.CodeBadInput, "%v", err)
		}
		return resolve(f.Name, args)
	}
}

func (r *resolver) root(field string, args input.Object) any {
	switch field {
	case "__schema":
		return r.object(r.schemaField)
	case "__type":
		name, _ := args.Get("name")
		return r.named(r.schema.Types[name.(string)])
	}
	return nil
}

// schemaField resolves a field of __Schema.
func (r *resolver) schemaField(field string, _ input.Object) any {
	s := r.schema
	switch field {
	case "types":
		return render.Each(slices.Sorted(maps.Keys(s.Types)), func(name string) any { return r.named(s.Types[name]) })
	case "directives":
		return render.Each(slices.Sorted(maps.Keys(s.Directives)), func(name string) any { return r.directive(s.Directives[name]) })
	case "queryType":
		return r.named(s.Query)
	case "mutationType":
		return r.named(s.Mutation)
	case "subscriptionType":
		return r.named(s.Subscription)
	}
	return nil
}

// typ returns the __Type for a type that may be a list or non-null.
func (r *resolver) typ(t *ast.Type) any {
	if !t.NonNull && t.Elem == nil {
		return r.named(r.schema.Types[t.NamedType])
	}
	kind, inner := "LIST", t.Elem
	if t.NonNull {
		kind, inner = "NON_NULL", &ast.Type{NamedType: t.NamedType, Elem: t.Elem}
	}
	return r.object(func(field string, _ input.Object) any {
		switch field {
		case "kind":
			return kind
		case "ofType":
			return r.typ(inner)
		}
		return nil
	})
}

// named returns the __Type for a named type, or nil if def is nil.
func (r *resolver) named(def *ast.Definition) any {
	if def == nil {
		return nil
	}
	hasFields := def.Kind == ast.Object || def.Kind == ast.Interface
	return r.object(func(field string, args input.Object) any {
		switch {
		case field == "kind":
			return string(def.Kind)
		case field == "name":
			return def.Name
		case field == "description":
			return render.Optional(def.Description)
		case field == "fields" && hasFields:
			return render.Each(def.Fields, func(f *ast.FieldDefinition) any {
				if strings.HasPrefix(f.Name, "__") {
					return nil
				}
				return r.member(f, args)
			})
		case field == "inputFields" && def.Kind == ast.InputObject:
			return render.Each(def.Fields, func(f *ast.FieldDefinition) any { return r.member(f, args) })
		case field == "enumValues" && def.Kind == ast.Enum:
			return render.Each(def.EnumValues, func(v *ast.EnumValueDefinition) any {
				return r.member(&ast.FieldDefinition{Name: v.Name, Description: v.Description, Directives: v.Directives}, args)
			})
		case field == "interfaces" && hasFields:
			return render.Each(def.Interfaces, func(name string) any { return r.named(r.schema.Types[name]) })
		case field == "possibleTypes" && def.IsAbstractType():
			return render.Each(r.schema.GetPossibleTypes(def), r.named)
		case field == "isOneOf" && def.Kind == ast.InputObject:
			return false
		}
		return nil
	})
}

// member returns the object for a field, an input value, an enum value or a directive. One function serves for all four,
// because validation rejects a query that asks any of them for a field that it does not have.
//
// listArgs are the arguments of the list that m is in. Unless they have includeDeprecated, a deprecated m gives nil.
func (r *resolver) member(m *ast.FieldDefinition, listArgs input.Object) any {
	deprecated := m.Directives.ForName("deprecated")
	include, _ := listArgs.Get("includeDeprecated")
	if deprecated != nil && include != true {
		return nil
	}
	return r.object(func(field string, args input.Object) any {
		switch {
		case field == "name":
			return m.Name
		case field == "description":
			return render.Optional(m.Description)
		case field == "type":
			return r.typ(m.Type)
		case field == "isDeprecated":
			return deprecated != nil
		case field == "deprecationReason" && deprecated != nil:
			return deprecated.Arguments.ForName("reason").Value.Raw
		case field == "defaultValue" && m.DefaultValue != nil:
			return m.DefaultValue.String()
		case field == "args":
			return render.Each(m.Arguments, func(a *ast.ArgumentDefinition) any {
				return r.member(&ast.FieldDefinition{Name: a.Name, Description: a.Description, Directives: a.Directives, Type: a.Type, DefaultValue: a.DefaultValue}, args)
			})
		}
		return nil
	})
}

// directive returns the __Directive for a definition.
func (r *resolver) directive(d *ast.DirectiveDefinition) any {
	rest := r.member(&ast.FieldDefinition{Name: d.Name, Description: d.Description, Arguments: d.Arguments}, nil).(render.Resolver)
	return render.Resolver(func(f *selection.Field) any {
		switch f.Name {
		case "locations":
			return render.Each(d.Locations, func(l ast.DirectiveLocation) any { return string(l) })
		case "isRepeatable":
			return d.IsRepeatable
		}
		return rest(f)
	})
}
