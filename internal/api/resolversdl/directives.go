package resolversdl

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// This file reads @roles and @needs. Both are taken out of the SDL, so clients never see them.

// refuseMisplacedDirectives reports each @roles, @needs and @secret in def that would have no effect.
func (a *adder) refuseMisplacedDirectives(def *ast.Definition) {
	refuse := func(directives ast.DirectiveList, roles, needs bool) {
		if d := directives.ForName("roles"); d != nil && !roles {
			a.report(d.Position, diag.BadRoles, "@roles cannot be enforced here").Fix("put it on a field of an object type")
		}
		if d := directives.ForName("needs"); d != nil && !needs {
			a.report(d.Position, diag.BadNeeds, "@needs has no meaning here").Fix("use it only on a field that extends a compiled type")
		}
	}
	refuse(def.Directives, false, false)
	for _, v := range def.EnumValues {
		refuse(v.Directives, false, false)
	}
	for _, f := range def.Fields {
		refuse(f.Directives, def.Kind == ast.Object, a.index.Types[def.Name] != nil)
		for _, arg := range f.Arguments {
			refuse(arg.Directives, false, false)
			if d := arg.Directives.ForName("secret"); d != nil && a.index.Types[def.Name] != nil {
				a.report(d.Position, diag.BadResolver, "@secret cannot be enforced here").Fix("take the secret in a query or a mutation")
			}
		}
	}
}

// take removes a field's directive, and returns it with the strings in its one argument. They are nil if the directive is
// repeated, or if its arguments are anything else.
func take(f *ast.FieldDefinition, name, argument string) (_ *ast.Directive, values []string) {
	all := f.Directives.ForNames(name)
	if len(all) == 0 {
		return nil, nil
	}
	f.Directives = slices.DeleteFunc(f.Directives, func(d *ast.Directive) bool { return d.Name == name })
	d := all[0]
	if len(all) > 1 || len(d.Arguments) != 1 || d.Arguments[0].Name != argument {
		return d, nil
	}
	items := ast.ChildValueList{{Value: d.Arguments[0].Value}}
	if items[0].Value.Kind == ast.ListValue {
		items = items[0].Value.Children
	}
	for _, item := range items {
		if item.Value.Kind != ast.StringValue && item.Value.Kind != ast.BlockValue {
			return d, nil
		}
		values = append(values, item.Value.Raw)
	}
	return d, values
}

func (a *adder) readRoles(def *ast.Definition, f *ast.FieldDefinition) {
	d, roles := take(f, "roles", "names")
	element, auth := def.Name+"."+f.Name, a.schema.Policy.Auth
	switch {
	case d == nil:
		return
	case roles == nil:
		a.report(d.Position, diag.BadRoles, "the @roles of %s does not name its roles", element).Fix(`write it once, as in @roles(names: ["member", "admin"])`)
	case auth == nil:
		a.report(d.Position, diag.BadRoles, "%s has roles, but there is no [auth] to give requests a role", element).Fix("add [auth], or remove @roles")
		return
	}
	for _, role := range roles {
		if !slices.Contains(auth.AllRoles(), role) {
			a.report(d.Position, diag.BadRoles, "%s has the role %q, which [auth] does not name", element, role).
				Fix("add it to roles under [auth]").Suggest(role, auth.AllRoles())
		}
	}
	if a.schema.Restricted == nil {
		a.schema.Restricted = map[string][]string{}
	}
	a.schema.Restricted[element] = roles
}

func (a *adder) readNeeds(r *artifact.Resolver, f *ast.FieldDefinition) {
	d, values := take(f, "needs", "fields")
	if len(values) != 1 {
		a.report(f.Position, diag.BadNeeds, "%s does not say which fields of %s its resolver needs", r, r.Of).Fix(`give it one @needs, as in @needs(fields: "id title")`)
		return
	}
	r.Needs, a.needs[r] = values[0], d.Position
}

func (a *adder) checkNeeds(merged *ast.Schema, r *artifact.Resolver, at *ast.Position) {
	if _, err := Needs(merged, a.index, r); err != nil {
		a.report(at, diag.BadNeeds, "the @needs of %s is not valid: %v", r, err).Fix(`select compiled fields of %s by their names, as in "id author { name }"`, r.Of)
	}
}

// Needs parses and checks the selection that a resolver needs of each row.
func Needs(schema *ast.Schema, index artifact.Index, r *artifact.Resolver) (ast.SelectionSet, error) {
	doc, err := parser.ParseQuery(&ast.Source{Input: "{" + r.Needs + "\n}"})
	if err != nil || len(doc.Operations) != 1 || doc.Fragments != nil {
		return nil, errors.New("it is not a selection of fields")
	}
	selections := doc.Operations[0].SelectionSet
	return selections, checkSelections(schema, index, schema.Types[r.Of], selections)
}

func checkSelections(schema *ast.Schema, index artifact.Index, parent *ast.Definition, selections ast.SelectionSet) error {
	for _, selection := range selections {
		node, isField := selection.(*ast.Field)
		if !isField || node.Alias != node.Name || node.Arguments != nil || node.Directives != nil {
			return errors.New("it has a fragment, an alias, an argument or a directive")
		}
		f := parent.Fields.ForName(node.Name)
		switch {
		case f == nil:
			return fmt.Errorf("%s has no field %s", parent.Name, node.Name)
		case index.Resolver(parent.Name, f.Name) != nil:
			return fmt.Errorf("%s has a resolver itself", f.Name)
		case slices.ContainsFunc(f.Arguments, func(arg *ast.ArgumentDefinition) bool { return arg.Type.NonNull && arg.DefaultValue == nil }):
			return fmt.Errorf("%s requires an argument", f.Name)
		}
		node.ObjectDefinition, node.Definition = parent, f
		def := schema.Types[f.Type.Name()]
		switch {
		case def.IsLeafType() && node.SelectionSet != nil:
			return fmt.Errorf("%s has no subfields", f.Name)
		case !def.IsLeafType() && node.SelectionSet == nil:
			return fmt.Errorf("%s needs a selection of subfields", f.Name)
		}
		if err := checkSelections(schema, index, def, node.SelectionSet); err != nil {
			return err
		}
	}
	return nil
}
