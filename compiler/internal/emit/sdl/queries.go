package sdl

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// reads writes the fields that Query and Subscription share.
func (g *generator) reads(root string) {
	g.parent = root
	g.printf("type %s {\n", root)
	nodes := false
	for _, t := range g.Types {
		if t.Source != nil {
			g.sourceFields(t)
			nodes = nodes || t.Source.Node != nil
		}
	}
	for _, op := range g.Queries {
		if root == "Query" || op.Call.Form != artifact.Token {
			g.function(root, op)
		}
	}
	if _, taken := g.owners["Query."+artifact.NodeQuery]; nodes && !taken {
		g.field(field(artifact.NodeQuery, g.node(), "The object with this nodeId, or null."), field(artifact.NodeID, "ID!", ""))
	}
}

func (g *generator) subscriptionRoot() {
	s := g.Policy.Subscriptions
	if s == nil || g.Findings.Count(diag.Error) > 0 { // each finding would come a second time
		return
	}
	g.reads("Subscription")
	if g.Policy.Feed {
		for s.Cascade = "cascade"; g.owners["Query."+s.Cascade].what != ""; {
			s.Cascade += "_"
		}
		g.field(field(s.Cascade, "JSON!", "What anyone has changed, as a cascade in its JSON form. The first says that anything may have."))
	}
	if g.isEmpty() {
		g.Error(s, diag.Empty, "there is nothing to subscribe to").Fix("declare a query, or switch [subscriptions] off")
	}
	g.close()
}

func (g *generator) queryRoot() {
	g.reads("Query")
	if g.isEmpty() {
		if len(g.Mutations) == 0 && g.Findings.Count(diag.Error) == 0 {
			g.Error(nil, diag.Empty, "there is nothing to serve").Fix("declare a type with a source, a query or a mutation, in this file or in [schema] packages")
		}
		g.field(field("_empty", "Boolean", "Always null. GraphQL requires a query, and this schema has only mutations."))
	}
	g.close()
}

func (g *generator) sourceFields(t *artifact.Type) {
	src, ref := t.Source, artifact.TypeRef(t.Name)
	root := func(name string, returns artifact.TypeRef, description string, args []*artifact.Field) {
		g.CheckName(src, name)
		g.claim(g.parent+"."+name, owner{src, "a root field of " + t.Name})
		f := field(name, returns, description)
		f.Deprecated, f.Roles = t.Deprecated, t.Roles
		g.field(f, args...)
	}
	key, ties := "id", ""
	if src.Exposed {
		key = strings.Join(src.KeyFields, " and ")
	}
	if key != "" {
		ties = " Ties are broken by " + key + "."
	}
	if src.ByID != "" {
		root(src.ByID, ref, "The "+t.Name+" with this "+key+", or null.", keyArguments(t))
	}
	if src.List != "" {
		root(src.List, "["+ref+"!]!", "A list of "+t.Name+", of at most "+strconv.Itoa(g.Policy.Limits.MaxRows)+"."+ties, g.listArguments(t, true))
	}
	if src.Aggregate != "" {
		root(src.Aggregate, g.aggregate(t)+"!", "Counts and other totals of "+t.Name+".", g.listArguments(t, false))
	}
	if src.Connection != "" {
		root(src.Connection, g.connection(t)+"!", "Pages of "+t.Name+", by cursor.", g.connectionArguments(t))
	}
}

func keyArguments(t *artifact.Type) (args []*artifact.Field) {
	if !t.Source.Exposed {
		return []*artifact.Field{field("id", "ID!", "")}
	}
	for _, f := range t.KeyFields() {
		args = append(args, &artifact.Field{Name: f.Name, Type: f.Type.Nullable() + "!", Scalar: f.Scalar})
	}
	return args
}

func (g *generator) relationship(r *artifact.Relationship) {
	other, own := g.index.Types[r.Type.Named()], &artifact.Field{Name: r.Name, Type: r.Type, Doc: r.Doc}
	if !r.Type.IsList() {
		g.field(own)
		return
	}
	g.field(own, g.listArguments(other, true)...)
	if r.Aggregate != "" {
		g.field(&artifact.Field{Name: r.Aggregate, Type: g.aggregate(other) + "!", Doc: inherited(r.Doc)}, g.listArguments(other, false)...)
	}
	if r.Connection != "" {
		g.field(&artifact.Field{Name: r.Connection, Type: g.connection(other) + "!", Doc: inherited(r.Doc)}, g.connectionArguments(other)...)
	}
}

// listArguments gives limit no default for an aggregate, whose totals are of all rows.
func (g *generator) listArguments(t *artifact.Type, defaultLimit bool) []*artifact.Field {
	args := []*artifact.Field{g.member("where", g.boolExp(t))}
	if g.sorts(t) {
		args = append(args, g.member("orderBy", "["+g.orderBy(t)+"!]"))
	}
	if selectable(t) != nil {
		args = append(args, g.member("distinctOn", "["+g.selectColumn(t)+"!]"))
	}
	return append(args, g.paging(defaultLimit)...)
}

func (g *generator) paging(defaultLimit bool) []*artifact.Field {
	limit := field("limit", "Int", "")
	if defaultLimit && !g.Policy.HasuraNames { // Hasura gives all rows
		limit.Default = []byte(strconv.Itoa(g.Policy.Limits.DefaultLimit()))
	}
	return []*artifact.Field{limit, field("offset", "Int", "")}
}

// function writes a query or a computed field.
func (g *generator) function(parent string, op *artifact.Operation) {
	if t := g.index.Types[op.Returns.Named()]; op.Connection {
		g.operation(parent, op, g.connection(t), slices.Concat(arguments(op), g.connectionArguments(t)))
	} else {
		g.operation(parent, op, op.Returns, arguments(op))
	}
}

func arguments(op *artifact.Operation) []*artifact.Field {
	return slices.DeleteFunc(slices.Clone(op.Args), func(arg *artifact.Field) bool { return arg.Inject != "" })
}

func (g *generator) operation(parent string, op *artifact.Operation, returns artifact.TypeRef, args []*artifact.Field) {
	g.CheckName(op, op.Name)
	g.claim(parent+"."+op.Name, owner{op, "the operation " + op.Name})
	g.field(&artifact.Field{Name: op.Name, Type: returns, Doc: op.Doc}, args...)
}
