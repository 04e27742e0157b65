package sdl

import (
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
		result := inheritedField(f.Name, f.Doc, artifact.TypeRef(s.Aggregates[group]))
		if result.Type == f.Type.Nullable() {
			result.Scalar = f.Scalar
		}
		results = append(results, result)
	}
	return results
}

// aggregateFunctions returns a field for each aggregate function that accepts some field of t. The type of that field has
// a member for each accepted field, which toMember makes from the function's result.
func (g *generator) aggregateFunctions(keyword string, t *artifact.Type, suffix string, toMember func(result *artifact.Field) *artifact.Field) []*artifact.Field {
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
		ref := g.derivedType(keyword, t, string(function.Group)+suffix, "", func() (members []*artifact.Field) {
			for _, result := range results {
				members = append(members, toMember(result))
			}
			return members
		})
		fields = append(fields, g.spelledField(function.Name, ref))
	}
	return fields
}

// aggregate returns the result type of an aggregate query, such as PostAggregate.
func (g *generator) aggregate(t *artifact.Type) artifact.TypeRef {
	return g.generatedType(typeKey{t.Name, "Aggregate"}, g.nameFor(t, "Aggregate"), func(name string) {
		g.beginDefinition("type", name, "Totals of "+t.Name+", and its rows.", generatedOwner(name))
		g.writeField(newField("aggregate", g.aggregateFields(t)+"!", ""))
		g.writeField(newField("nodes", artifact.TypeRef("["+t.Name+"!]!"), ""))
		if selectableFields(t) != nil {
			args := []*artifact.Field{
				newField("columns", "["+g.selectColumn(t)+"!]!", ""),
				newField("having", g.having(t), ""),
				g.spelledField("orderBy", "["+g.groupOrderBy(t)+"!]"),
			}
			const description = "Totals for each set of values in the columns. Ties are broken by those."
			g.writeField(newField(g.spell("groupBy"), "["+g.group(t)+"!]!", description), append(args, g.pagingArguments(true)...)...)
		}
		g.endDefinition()
	})
}

// aggregateFields returns the type that holds count and the other aggregate functions of t.
func (g *generator) aggregateFields(t *artifact.Type) artifact.TypeRef {
	return g.generatedType(typeKey{t.Name, "AggregateFields"}, g.nameFor(t, "AggregateFields"), func(name string) {
		g.beginDefinition("type", name, "", generatedOwner(name))
		g.writeField(newField("count", "Int!", ""), g.countArguments(t, "columns")...)
		for _, f := range g.aggregateFunctions("type", t, "Fields", func(result *artifact.Field) *artifact.Field { return result }) {
			f.Type += "!"
			g.writeField(f)
		}
		g.endDefinition()
	})
}

// countArguments returns the arguments of count. columns is the name of the argument that lists the fields to count.
func (g *generator) countArguments(t *artifact.Type, columns string) []*artifact.Field {
	if selectableFields(t) == nil {
		return nil
	}
	return []*artifact.Field{newField(columns, "["+g.selectColumn(t)+"!]", ""), newField("distinct", "Boolean", "")}
}

// group returns the type of one result of groupBy.
func (g *generator) group(t *artifact.Type) artifact.TypeRef {
	return g.derivedType("type", t, "Group", "", func() []*artifact.Field {
		const description = "The values that a group shares. A field that is not grouped by is null."
		key := g.derivedType("type", t, "GroupKey", description, func() (fields []*artifact.Field) {
			for _, f := range selectableFields(t) {
				fields = append(fields, &artifact.Field{Name: f.Name, Type: f.Type.Nullable(), Scalar: f.Scalar, Doc: withoutDescription(f.Doc)})
			}
			return fields
		})
		return []*artifact.Field{newField("key", key+"!", ""), newField("aggregate", g.aggregateFields(t)+"!", "")}
	})
}

// aggregateConditions returns the input fields that filter by an aggregate function other than count.
func (g *generator) aggregateConditions(t *artifact.Type) []*artifact.Field {
	return g.aggregateFunctions("input", t, "Exp", func(result *artifact.Field) *artifact.Field {
		return inheritedField(result.Name, result.Doc, g.comparison(result))
	})
}

func (g *generator) having(t *artifact.Type) artifact.TypeRef {
	return g.derivedType("input", t, "HavingExp", "A condition on the totals of a group.", func() []*artifact.Field {
		fields := append(logicalFields(g.having(t)), newField("count", g.scalarComparison("Int"), ""))
		return append(fields, g.aggregateConditions(t)...)
	})
}

// aggregateBoolExp returns the filter type for the aggregates of a relationship. Its count has the same form as Hasura's.
func (g *generator) aggregateBoolExp(t *artifact.Type) artifact.TypeRef {
	return g.derivedType("input", t, "AggregateBoolExp", "A condition on the totals of a relationship.", func() []*artifact.Field {
		count := g.derivedType("input", t, "AggregateBoolExpCount", "", func() []*artifact.Field {
			return append(g.countArguments(t, "arguments"),
				newField("filter", g.boolExp(t), ""),
				newField("predicate", g.scalarComparison("Int")+"!", ""),
			)
		})
		return append([]*artifact.Field{newField("count", count, "")}, g.aggregateConditions(t)...)
	})
}

func (g *generator) sortKey(f *artifact.Field) *artifact.Field {
	return inheritedField(f.Name, f.Doc, g.direction())
}

func (g *generator) aggregateSortKeys(t *artifact.Type) []*artifact.Field {
	return append([]*artifact.Field{newField("count", g.direction(), "")}, g.aggregateFunctions("input", t, "OrderBy", g.sortKey)...)
}

func (g *generator) aggregateOrderBy(t *artifact.Type) artifact.TypeRef {
	return g.derivedType("input", t, "AggregateOrderBy", "Totals to sort by.", func() []*artifact.Field { return g.aggregateSortKeys(t) })
}

func (g *generator) groupOrderBy(t *artifact.Type) artifact.TypeRef {
	return g.derivedType("input", t, "GroupOrderBy", "Totals, or the columns that are grouped by, to sort groups by.", func() []*artifact.Field {
		key := g.derivedType("input", t, "GroupKeyOrderBy", "", func() (keys []*artifact.Field) {
			for _, f := range selectableFields(t) {
				keys = append(keys, g.sortKey(f))
			}
			return keys
		})
		return append(g.aggregateSortKeys(t), newField("key", key, ""))
	})
}
