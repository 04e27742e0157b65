package sdl

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

// lookup writes the root field of a lookup.
func (g *generator) lookup(root string, op *artifact.Operation) {
	args, t := clientArguments(op), g.index.Types[op.Returns.Named()]
	if t != nil {
		for _, name := range op.Lookup.ListArgs {
			if op.Arg(name) == nil {
				args = append(args, g.listArgument(op.Lookup, t, name)...)
			}
		}
	}
	g.operation(root, op, op.Returns, args)
}

// listArgument returns one of a lookup's list arguments, or nothing if t has no field that it could name.
func (g *generator) listArgument(lookup *artifact.Lookup, t *artifact.Type, name string) []*artifact.Field {
	var all []*artifact.Field
	switch {
	case !lookup.WhereInput:
		all = g.listArguments(t, true)
	case name == "where":
		return []*artifact.Field{newField(name, g.whereInput(t), "")}
	case name == "orderBy":
		return []*artifact.Field{newField(name, "["+g.orderByInput(t)+"!]", "")}
	default:
		all = g.pagingArguments(false)
	}
	return slices.DeleteFunc(all, func(arg *artifact.Field) bool { return arg.Name != g.spell(name) })
}

// whereInput returns the filter type that t has in FraiseQL, such as PostWhereInput.
func (g *generator) whereInput(t *artifact.Type) artifact.TypeRef {
	return g.derivedType("input", t, "WhereInput", "A condition on "+t.Name+". All of its parts must hold.", func() []*artifact.Field {
		members := logicalFields(g.whereInput(t))
		for _, f := range t.Fields {
			inner := g.nestedType(f)
			switch {
			case operator.IsLogical(f.Name):
			case inner != nil:
				members = append(members, inheritedField(f.Name, f.Doc, g.whereInput(inner)))
			case f.Nested != nil:
				members = append(members, inheritedField(f.Name, f.Doc, g.aliasFilter(f)))
			}
		}
		return members
	})
}

// aliasFilter returns the input type that holds FraiseQL's operators for a field, such as StringFilter.
func (g *generator) aliasFilter(f *artifact.Field) artifact.TypeRef {
	typeName, kind := g.scalarName(f), "Filter"
	if f.Type.IsList() {
		kind = "ListFilter"
	}
	return g.generatedType(typeKey{typeName, kind}, typeName+kind, func(name string) {
		class := g.operatorClass(f.Type)
		var fields []*artifact.Field
		for _, alias := range operator.AliasesFor(class) {
			member := g.operatorField(operator.Lookup(alias.Operator), class, f)
			member.Name = alias.Name
			fields = append(fields, member)
		}
		g.defineGenerated("input", name, "Comparisons, all of which must hold.", fields...)
	})
}

// orderByInput returns the sort type that t has in FraiseQL, such as PostOrderByInput.
func (g *generator) orderByInput(t *artifact.Type) artifact.TypeRef {
	return g.derivedType("input", t, "OrderByInput", "One sort key for "+t.Name+".", func() []*artifact.Field {
		return []*artifact.Field{
			newField("field", "String!", "The name of a field that is not restricted to some roles."),
			newField("direction", g.sortDirection(), "The default is ASC."),
		}
	})
}

// sortDirection returns the enum of ASC and DESC. A project may declare it, as one of FraiseQL may.
func (g *generator) sortDirection() artifact.TypeRef {
	const name = "SortDirection"
	e := g.index.Enums[name]
	isOther := func(v *artifact.EnumValue) bool { return v.Name != "ASC" && v.Name != "DESC" }
	if e != nil && len(e.Values) == 2 && !slices.ContainsFunc(e.Values, isOther) {
		return name
	}
	return g.generatedType(typeKey{kind: name}, name, func(name string) { g.defineEnum(name, "A direction of sorting.", "ASC", "DESC") })
}
