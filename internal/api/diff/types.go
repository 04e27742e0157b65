package diff

import (
	"maps"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
)

var kindNames = map[ast.DefinitionKind]string{
	ast.Scalar: "a scalar", ast.Object: "an object type", ast.Interface: "an interface",
	ast.Union: "a union", ast.Enum: "an enum", ast.InputObject: "an input type",
}

func (d *differ) types() {
	all := func(v version) []*ast.Definition { return slices.Collect(maps.Values(v.graphql.Types)) }
	for name, t := range match(all(d.old), all(d.new), func(t *ast.Definition) string { return t.Name }) {
		switch {
		case t.new == nil:
			d.add(Breaking, "TYPE_REMOVED", name, "was removed")
		case t.old == nil:
			d.add(Safe, "TYPE_ADDED", name, "was added")
		case t.old.Kind != t.new.Kind:
			d.add(Breaking, "TYPE_CHANGED_KIND", name, "changed from %s to %s", kindNames[t.old.Kind], kindNames[t.new.Kind])
		default:
			d.description(name, t.old.Description, t.new.Description)
			d.memberships(t.old, t.new)
			d.enumValues(t.old, t.new)
			if t.old.Kind == ast.InputObject {
				d.inputs(inputFields, name+".%s", surface.AsArguments(t.old.Fields), surface.AsArguments(t.new.Fields))
			} else {
				d.fields(t.old, t.new)
			}
		}
	}
}

// memberships compares union members and implemented interfaces. An addition is dangerous, as it is for an enum,
// because a client's switch may have no case for it.
func (d *differ) memberships(before, after *ast.Definition) {
	for _, member := range without(before.Types, after.Types) {
		d.add(Breaking, "TYPE_REMOVED_FROM_UNION", before.Name, "no longer has the member %s", member)
	}
	for _, member := range without(after.Types, before.Types) {
		what := "member " + member
		if d.new.isError(member) {
			what = "error " + member + ", which a client without a fragment on MutationError now gets in place of that type"
		}
		d.add(Dangerous, "TYPE_ADDED_TO_UNION", before.Name, "has the new %s", what)
	}
	for _, name := range without(before.Interfaces, after.Interfaces) {
		d.add(Breaking, "IMPLEMENTED_INTERFACE_REMOVED", before.Name, "no longer implements %s", name)
	}
	for _, name := range without(after.Interfaces, before.Interfaces) {
		d.add(Dangerous, "IMPLEMENTED_INTERFACE_ADDED", before.Name, "now implements %s", name)
	}
}

func (d *differ) enumValues(before, after *ast.Definition) {
	for name, v := range match(before.EnumValues, after.EnumValues, func(v *ast.EnumValueDefinition) string { return v.Name }) {
		path := before.Name + "." + name
		switch {
		case v.new == nil:
			d.add(Breaking, "VALUE_REMOVED_FROM_ENUM", path, "was removed")
		case v.old == nil:
			d.add(Dangerous, "VALUE_ADDED_TO_ENUM", path, "was added")
		default:
			d.description(path, v.old.Description, v.new.Description)
			d.deprecation(path, v.old.Directives, v.new.Directives)
		}
	}
}

func (d *differ) fields(before, after *ast.Definition) {
	for name, f := range match(before.Fields, after.Fields, func(f *ast.FieldDefinition) string { return f.Name }) {
		path := before.Name + "." + name
		switch {
		case f.new == nil:
			d.add(Breaking, "FIELD_REMOVED", path, "was removed")
			continue
		case f.old == nil:
			d.add(Safe, "FIELD_ADDED", path, "was added")
			continue
		case !fits(f.new.Type, f.old.Type):
			d.add(Breaking, "FIELD_CHANGED_KIND", path, "changed from %s to %s", f.old.Type, f.new.Type)
		case !fits(f.old.Type, f.new.Type):
			d.add(Safe, "NULLABILITY_CHANGED", path, "changed from %s to %s", f.old.Type, f.new.Type)
		}
		d.description(path, f.old.Description, f.new.Description)
		d.deprecation(path, f.old.Directives, f.new.Directives)
		d.inputs(arguments, path+"(%s:)", f.old.Arguments, f.new.Arguments)
	}
}

// fits reports whether every value of type t is also a value of type into.
func fits(t, into *ast.Type) bool {
	switch {
	case into.NonNull && !t.NonNull:
		return false
	case t.Elem != nil && into.Elem != nil:
		return fits(t.Elem, into.Elem)
	}
	return t.NamedType == into.NamedType
}

func (d *differ) directives() {
	all := func(v version) []*ast.DirectiveDefinition { return slices.Collect(maps.Values(v.graphql.Directives)) }
	for path, dir := range match(all(d.old), all(d.new), func(dir *ast.DirectiveDefinition) string { return "@" + dir.Name }) {
		switch {
		case dir.new == nil:
			d.add(Breaking, "DIRECTIVE_REMOVED", path, "was removed")
			continue
		case dir.old == nil:
			d.add(Safe, "DIRECTIVE_ADDED", path, "was added")
			continue
		case dir.old.IsRepeatable && !dir.new.IsRepeatable:
			d.add(Breaking, "DIRECTIVE_REPEATABLE_REMOVED", path, "is no longer repeatable")
		case !dir.old.IsRepeatable && dir.new.IsRepeatable:
			d.add(Safe, "DIRECTIVE_REPEATABLE_ADDED", path, "is now repeatable")
		}
		for _, location := range without(dir.old.Locations, dir.new.Locations) {
			d.add(Breaking, "DIRECTIVE_LOCATION_REMOVED", path, "is no longer allowed on %s", location)
		}
		for _, location := range without(dir.new.Locations, dir.old.Locations) {
			d.add(Safe, "DIRECTIVE_LOCATION_ADDED", path, "is now allowed on %s", location)
		}
		d.description(path, dir.old.Description, dir.new.Description)
		d.inputs(directiveArguments, path+"(%s:)", dir.old.Arguments, dir.new.Arguments)
	}
}

func (d *differ) description(path, before, after string) {
	if before != after {
		d.add(Safe, "DESCRIPTION_CHANGED", path, "has a different description")
	}
}

func (d *differ) deprecation(path string, before, after ast.DirectiveList) {
	state := func(directives ast.DirectiveList) string {
		deprecated := directives.ForName("deprecated")
		if deprecated == nil {
			return "is no longer deprecated"
		}
		if reason := deprecated.Arguments.ForName("reason"); reason != nil {
			return "is deprecated: " + reason.Value.String()
		}
		return "is deprecated"
	}
	if state(before) != state(after) {
		d.add(Safe, "DEPRECATION_CHANGED", path, "%s", state(after))
	}
}
