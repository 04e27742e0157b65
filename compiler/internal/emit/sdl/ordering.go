package sdl

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

func (g *generator) direction() artifact.TypeRef {
	return g.later(purpose{kind: "OrderBy"}, g.word("OrderBy"), func(name string) {
		var values []string
		for _, d := range operator.Directions {
			values = append(values, g.word(d.Name))
		}
		g.defineEnum(name, "A direction of sorting. ASC puts nulls last and DESC puts them first.", values...)
	})
}

// sorts reports whether a type has a value of its own to sort by. An input cannot be empty.
func (g *generator) sorts(t *artifact.Type) bool {
	return slices.ContainsFunc(t.Fields, func(f *artifact.Field) bool { return f.Nested.Sorts() })
}

func (g *generator) orderBy(t *artifact.Type) artifact.TypeRef {
	return g.derived("input", t, "OrderBy", "Sort keys for "+t.Name+", in the order written.", func() (keys []*artifact.Field) {
		object := func(name string, doc artifact.Doc, ref artifact.TypeRef) {
			if inner := g.index.Types[ref.Named()]; inner != nil && !ref.IsList() && g.sorts(inner) {
				keys = append(keys, like(name, doc, g.orderBy(inner)))
			}
		}
		for _, f := range t.Fields {
			object(f.Name, f.Doc, f.Type)
			if f.Nested.Sorts() {
				keys = append(keys, like(f.Name, f.Doc, g.direction()))
			}
		}
		for _, r := range t.Relationships {
			object(r.Name, r.Doc, r.Type)
			if r.Aggregate != "" {
				keys = append(keys, like(r.Aggregate, r.Doc, g.aggregateOrderBy(g.index.Types[r.Type.Named()])))
			}
		}
		return keys
	})
}

// selectable returns the fields that can be made distinct, counted and grouped by, and so named by an enum.
func selectable(t *artifact.Type) (fields []*artifact.Field) {
	for _, f := range t.Fields {
		if f.Nested.Sorts() && f.Name != "true" && f.Name != "false" && f.Name != "null" {
			fields = append(fields, f)
		}
	}
	return fields
}

func (g *generator) selectColumn(t *artifact.Type) artifact.TypeRef {
	return g.later(purpose{t.Name, "SelectColumn"}, g.nameFor(t, "SelectColumn"), func(name string) {
		var values []string
		for _, f := range selectable(t) {
			g.restrict(name+"."+f.Name, f.Roles)
			values = append(values, f.Name+deprecation(f.Doc))
		}
		g.defineEnum(name, "A field of "+t.Name+".", values...)
	})
}
