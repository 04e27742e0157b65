package generate

import (
	"maps"
	"slices"
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

func (g *generator) queryRoot() {
	g.printf("type Query {\n")
	start := g.out.Len()
	for _, t := range g.Types {
		if t.Source != nil {
			g.sourceFields(t)
		}
	}
	for _, op := range g.Queries {
		g.operation("Query", op, op.Returns)
	}
	if g.out.Len() == start {
		if len(g.Mutations) == 0 && g.Findings.Count(diag.Error) == 0 {
			g.Error(nil, diag.Empty, "there is nothing to serve").Fix("declare a type with a source, a query or a mutation, in this file or in [schema] packages")
		}
		g.field(field("_empty", "Boolean", "Always null. GraphQL requires a query, and this schema has only mutations."))
	}
	g.close()
}

func (g *generator) sourceFields(t *artifact.Type) {
	root := func(name string, returns artifact.TypeRef, description string, args ...*artifact.Field) {
		if name == "" {
			return
		}
		g.CheckName(t.Source, name)
		g.claim("Query."+name, owner{t.Source, "a root field of " + t.Name})
		f := field(name, returns, description)
		f.Deprecated = t.Deprecated
		g.field(f, args...)
	}
	ref := artifact.TypeRef(t.Name)
	root(t.Source.ByID, ref, "The "+t.Name+" with this id, or null.", field("id", "ID!", ""))

	limit := field("limit", "Int", "")
	limit.Default = []byte(strconv.Itoa(g.Policy.Limits.DefaultLimit()))
	args := []*artifact.Field{field("where", ref+"BoolExp", ""), field("orderBy", "["+ref+"OrderBy!]", ""), limit, field("offset", "Int", "")}
	if len(comparableFields(t)) == 0 {
		args = args[2:]
	}
	root(t.Source.List, "["+ref+"!]!", "A list of "+t.Name+", of at most "+strconv.Itoa(g.Policy.Limits.MaxRows)+". Ties are broken by id.", args...)
}

func (g *generator) operation(root string, op *artifact.Operation, returns artifact.TypeRef) {
	g.CheckName(op, op.Name)
	g.claim(root+"."+op.Name, owner{op, "the operation " + op.Name})
	visible := slices.DeleteFunc(slices.Clone(op.Args), func(arg *artifact.Field) bool { return arg.Inject != "" })
	g.field(&artifact.Field{Name: op.Name, Type: returns, Doc: op.Doc}, visible...)
}

func comparableFields(t *artifact.Type) []*artifact.Field {
	return slices.DeleteFunc(slices.Clone(t.Fields), func(f *artifact.Field) bool {
		p := t.Source.Places[f.Name]
		return p == nil || p.Compare == nil
	})
}

// filters writes the types of where and orderBy. Their names are those of Hasura's camelCase convention.
func (g *generator) filters() {
	compared := map[string]bool{}
	for _, t := range g.Types {
		if t.Source == nil || t.Source.List == "" || len(comparableFields(t)) == 0 {
			continue
		}
		exp := artifact.TypeRef(t.Name + "BoolExp")
		where := []*artifact.Field{field("_and", "["+exp+"!]", ""), field("_or", "["+exp+"!]", ""), field("_not", exp, "")}
		var order []*artifact.Field
		for _, f := range comparableFields(t) {
			if f.Name == "_and" || f.Name == "_or" || f.Name == "_not" {
				g.Error(f, diag.NameClash, "%s.%s has the name of a filter operator", t.Name, f.Name).Fix("rename it")
			}
			compared[f.Type.Named()] = true
			doc := artifact.Doc{Deprecated: f.Deprecated}
			where = append(where, &artifact.Field{Name: f.Name, Type: artifact.TypeRef(f.Type.Named() + "ComparisonExp"), Doc: doc})
			order = append(order, &artifact.Field{Name: f.Name, Type: "OrderBy", Doc: doc})
		}
		g.define("input", string(exp), "A condition on "+t.Name+". All of its parts must hold.", owner{t, "the filter of " + t.Name}, where...)
		g.define("input", t.Name+"OrderBy", "Sort keys for "+t.Name+", in the order written.", owner{t, "the ordering of " + t.Name}, order...)
	}
	if len(compared) == 0 {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(compared)) {
		ref := artifact.TypeRef(name)
		operators := []*artifact.Field{field("_eq", ref, ""), field("_neq", ref, "")}
		if g.index.Enums[name] == nil {
			operators = append(operators, field("_gt", ref, ""), field("_gte", ref, ""), field("_lt", ref, ""), field("_lte", ref, ""))
		}
		operators = append(operators, field("_in", "["+ref+"!]", ""), field("_nin", "["+ref+"!]", ""), field("_isNull", "Boolean", ""))
		g.define("input", name+"ComparisonExp", "Comparisons with a value of type "+name+".", generated(name+"ComparisonExp"), operators...)
	}
	g.defineEnum("OrderBy", "A direction of sorting. ASC puts nulls last and DESC puts them first.",
		"ASC", "ASC_NULLS_FIRST", "ASC_NULLS_LAST", "DESC", "DESC_NULLS_FIRST", "DESC_NULLS_LAST")
}
