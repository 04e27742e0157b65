package sdl

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// aggregateResults returns the result of a group of aggregate functions for each field of t that they accept.
func aggregateResults(t *artifact.Type, group operator.AggregateGroup) []*artifact.Field {
	var results []*artifact.Field
	for _, f := range t.Fields {
		s := scalar.Lookup(f.Type.Named())
		if !f.Nested.Sorts() || s == nil || s.Aggregates[group] == "" {
			continue
		}
		result := like(f.Name, f.Doc, artifact.TypeRef(s.Aggregates[group]))
		if result.Type == f.Type.Nullable() {
			result.Scalar = f.Scalar
		}
		results = append(results, result)
	}
	return results
}

// functions returns a field for each aggregate function that accepts some field of t. The type of that field has a member
// for each accepted field, which toMember makes from the function's result.
func (g *generator) functions(keyword string, t *artifact.Type, suffix string, toMember func(result *artifact.Field) *artifact.Field) []*artifact.Field {
	var fields []*artifact.Field
	resultsByGroup := map[operator.AggregateGroup][]*artifact.Field{}
	for _, function := range operator.Aggregates {
		results, ok := resultsByGroup[function.Group]
		if !ok {
			results = aggregateResults(t, function.Group)
			resultsByGroup[function.Group] = results
		}
		if results == nil {
			continue
		}
		ref := g.derived(keyword, t, string(function.Group)+suffix, "", func() (members []*artifact.Field) {
			for _, result := range results {
				members = append(members, toMember(result))
			}
			return members
		})
		fields = append(fields, g.member(function.Name, ref))
	}
	return fields
}

func (g *generator) aggregate(t *artifact.Type) artifact.TypeRef {
	return g.later(purpose{t.Name, "Aggregate"}, g.nameFor(t, "Aggregate"), func(name string) {
		g.open("type", name, "Totals of "+t.Name+", and its rows.", generated(name))
		g.field(field("aggregate", g.totals(t)+"!", ""))
		g.field(field("nodes", artifact.TypeRef("["+t.Name+"!]!"), ""))
		if selectable(t) != nil {
			args := []*artifact.Field{field("columns", "["+g.selectColumn(t)+"!]!", ""), field("having", g.having(t), ""), g.member("orderBy", "["+g.groupOrderBy(t)+"!]")}
			g.field(field(g.word("groupBy"), "["+g.group(t)+"!]!", "Totals for each set of values in the columns. Ties are broken by those."), append(args, g.paging(true)...)...)
		}
		g.close()
	})
}

func (g *generator) totals(t *artifact.Type) artifact.TypeRef {
	return g.later(purpose{t.Name, "AggregateFields"}, g.nameFor(t, "AggregateFields"), func(name string) {
		g.open("type", name, "", generated(name))
		g.field(field("count", "Int!", ""), g.countArguments(t, "columns")...)
		for _, f := range g.functions("type", t, "Fields", func(result *artifact.Field) *artifact.Field { return result }) {
			f.Type += "!"
			g.field(f)
		}
		g.close()
	})
}

func (g *generator) countArguments(t *artifact.Type, columns string) []*artifact.Field {
	if selectable(t) == nil {
		return nil
	}
	return []*artifact.Field{field(columns, "["+g.selectColumn(t)+"!]", ""), field("distinct", "Boolean", "")}
}

func (g *generator) group(t *artifact.Type) artifact.TypeRef {
	return g.derived("type", t, "Group", "", func() []*artifact.Field {
		key := g.derived("type", t, "GroupKey", "The values that a group shares. A field that is not grouped by is null.", func() (fields []*artifact.Field) {
			for _, f := range selectable(t) {
				fields = append(fields, &artifact.Field{Name: f.Name, Type: f.Type.Nullable(), Scalar: f.Scalar, Doc: inherited(f.Doc)})
			}
			return fields
		})
		return []*artifact.Field{field("key", key+"!", ""), field("aggregate", g.totals(t)+"!", "")}
	})
}

func (g *generator) conditions(t *artifact.Type) []*artifact.Field {
	return g.functions("input", t, "Exp", func(result *artifact.Field) *artifact.Field {
		return like(result.Name, result.Doc, g.comparison(result))
	})
}

func (g *generator) having(t *artifact.Type) artifact.TypeRef {
	return g.derived("input", t, "HavingExp", "A condition on the totals of a group.", func() []*artifact.Field {
		return slices.Concat(logic(g.having(t)), []*artifact.Field{field("count", g.comparison(field("", "Int", "")), "")}, g.conditions(t))
	})
}

// aggregateBoolExp has count as Hasura has it.
func (g *generator) aggregateBoolExp(t *artifact.Type) artifact.TypeRef {
	return g.derived("input", t, "AggregateBoolExp", "A condition on the totals of a relationship.", func() []*artifact.Field {
		count := g.derived("input", t, "AggregateBoolExpCount", "", func() []*artifact.Field {
			return append(g.countArguments(t, "arguments"), field("filter", g.boolExp(t), ""), field("predicate", g.comparison(field("", "Int", ""))+"!", ""))
		})
		return append([]*artifact.Field{field("count", count, "")}, g.conditions(t)...)
	})
}

func (g *generator) sortKey(f *artifact.Field) *artifact.Field {
	return like(f.Name, f.Doc, g.direction())
}

func (g *generator) totalKeys(t *artifact.Type) []*artifact.Field {
	return append([]*artifact.Field{field("count", g.direction(), "")}, g.functions("input", t, "OrderBy", g.sortKey)...)
}

func (g *generator) aggregateOrderBy(t *artifact.Type) artifact.TypeRef {
	return g.derived("input", t, "AggregateOrderBy", "Totals to sort by.", func() []*artifact.Field { return g.totalKeys(t) })
}

func (g *generator) groupOrderBy(t *artifact.Type) artifact.TypeRef {
	return g.derived("input", t, "GroupOrderBy", "Totals, or the columns that are grouped by, to sort groups by.", func() []*artifact.Field {
		key := g.derived("input", t, "GroupKeyOrderBy", "", func() (keys []*artifact.Field) {
			for _, f := range selectable(t) {
				keys = append(keys, g.sortKey(f))
			}
			return keys
		})
		return append(g.totalKeys(t), field("key", key, ""))
	})
}
