package sdl

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

// direction returns the enum of sort directions.
func (g *generator) direction() artifact.TypeRef {
	return g.generatedType(typeKey{kind: "OrderBy"}, g.spell("OrderBy"), func(name string) {
		var values []string
		for _, d := range operator.Directions {
			values = append(values, g.spell(d.Name))
		}
		g.defineEnum(name, "A direction of sorting. ASC puts nulls last and DESC puts them first.", values...)
	})
}

// isSortable reports whether t has a field of its own to sort by. If it has none, it gets no sort type, because GraphQL
// forbids an empty input.
func (g *generator) isSortable(t *artifact.Type) bool {
	return slices.ContainsFunc(t.Fields, func(f *artifact.Field) bool { return f.Nested.Sorts() })
}

// orderBy returns the sort type of t, such as PostOrderBy.
func (g *generator) orderBy(t *artifact.Type) artifact.TypeRef {
	return g.derivedType("input", t, "OrderBy", "Sort keys for "+t.Name+", in the order written.", func() (keys []*artifact.Field) {
		object := func(name string, doc artifact.Doc, ref artifact.TypeRef) {
			if inner := g.index.Types[ref.Named()]; inner != nil && !ref.IsList() && g.isSortable(inner) {
				keys = append(keys, inheritedField(name, doc, g.orderBy(inner)))
			}
		}
		for _, f := range t.Fields {
			object(f.Name, f.Doc, f.Type)
			if f.Nested.Sorts() {
				keys = append(keys, inheritedField(f.Name, f.Doc, g.direction()))
			}
		}
		for _, r := range t.Relationships {
			object(r.Name, r.Doc, r.Type)
			if r.Aggregate != "" {
				keys = append(keys, inheritedField(r.Aggregate, r.Doc, g.aggregateOrderBy(g.index.Types[r.Type.Named()])))
			}
		}
		for _, op := range g.index.Computed[t.Name] {
			switch {
			case op.Call.Compare.Sorts():
				keys = append(keys, inheritedField(op.Name, op.Doc, g.direction()))
			case op.Call.Joins && !op.Connection:
				object(op.Name, op.Doc, op.Returns)
			case op.Call.Joins && g.nameAggregate(t, op) != "":
				keys = append(keys, inheritedField(op.Aggregate, op.Doc, g.aggregateOrderBy(g.index.Types[op.Returns.Named()])))
			}
		}
		return keys
	})
}

// selectableFields returns the fields that distinctOn, count and groupBy can use. An enum names them, and true, false and
// null cannot be enum values.
func selectableFields(t *artifact.Type) (fields []*artifact.Field) {
	for _, f := range t.Fields {
		if f.Nested.Sorts() && f.Name != "true" && f.Name != "false" && f.Name != "null" {
			fields = append(fields, f)
		}
	}
	return fields
}

// selectColumn returns the enum of t's selectable fields.
func (g *generator) selectColumn(t *artifact.Type) artifact.TypeRef {
	return g.generatedType(typeKey{t.Name, "SelectColumn"}, g.nameFor(t, "SelectColumn"), func(name string) {
		var values []string
		for _, f := range selectableFields(t) {
			g.restrict(name+"."+f.Name, f.Roles)
			values = append(values, f.Name+deprecation(f.Doc))
		}
		g.defineEnum(name, "A field of "+t.Name+".", values...)
	})
}
