package sdl

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// beginReadRoot starts the type Query or Subscription, and writes the fields that the two share. The caller ends the
// definition.
func (g *generator) beginReadRoot(root string) {
	g.parent = root
	g.printf("type %s {\n", root)
	hasNodes := false
	for _, t := range g.Types {
		if t.Source != nil {
			g.sourceFields(t)
			hasNodes = hasNodes || t.Source.Node != nil
		}
	}
	for _, op := range g.Queries {
		if root == "Query" || op.Call.Form != artifact.Token {
			g.function(root, op)
		}
	}
	for _, op := range g.Lookups {
		g.lookup(root, op)
	}
	_, taken := g.owners["Query."+artifact.NodeQuery]
	if hasNodes && !taken {
		g.writeField(newField(artifact.NodeQuery, g.node(), "The object with this nodeId, or null."), newField(artifact.NodeID, "ID!", ""))
	}
}

func (g *generator) subscriptionRoot() {
	s := g.Policy.Subscriptions
	if s == nil || g.Findings.Count(diag.Error) > 0 { // the errors found in Query would be reported again
		return
	}
	g.beginReadRoot("Subscription")
	if g.Policy.Feed {
		s.Cascade = "cascade"
		for g.owners["Query."+s.Cascade].description != "" { // a query has this name
			s.Cascade += "_"
		}
		g.writeField(newField(s.Cascade, "JSON!", "What anyone has changed, as a cascade in its JSON form. The first says that anything may have."))
	}
	if g.isEmpty() {
		g.Error(s, diag.Empty, "there is nothing to subscribe to").Fix("declare a query, or switch [subscriptions] off")
	}
	g.endDefinition()
}

func (g *generator) queryRoot() {
	g.beginReadRoot("Query")
	g.federationFields()
	if g.isEmpty() {
		if len(g.Mutations) == 0 && g.Findings.Count(diag.Error) == 0 {
			g.Error(nil, diag.Empty, "there is nothing to serve").
				Fix("declare a type with a source, a query or a mutation, in this file or in [schema] packages")
		}
		g.writeField(newField("_empty", "Boolean", "Always null. GraphQL requires a query, and this schema has only mutations."))
	}
	g.endDefinition()
}

// sourceFields writes the root fields that read t's source.
func (g *generator) sourceFields(t *artifact.Type) {
	src, ref := t.Source, artifact.TypeRef(t.Name)
	root := func(name string, returns artifact.TypeRef, description string, args []*artifact.Field) {
		g.CheckName(src, name)
		g.claim(g.parent+"."+name, owner{src, "a root field of " + t.Name})
		f := newField(name, returns, description)
		f.Deprecated, f.Roles = t.Deprecated, t.Roles
		g.writeField(f, args...)
	}
	key, tieBreak := "id", ""
	if src.Exposed {
		key = strings.Join(src.KeyFields, " and ")
	}
	if key != "" {
		tieBreak = " Ties are broken by " + key + "."
	}
	if src.ByID != "" {
		root(src.ByID, ref, "The "+t.Name+" with this "+key+", or null.", keyArguments(t))
	}
	if src.List != "" {
		root(src.List, "["+ref+"!]!", "A list of "+t.Name+", of at most "+strconv.Itoa(g.Policy.Limits.MaxRows)+"."+tieBreak, g.listArguments(t, true))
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
		return []*artifact.Field{newField("id", "ID!", "")}
	}
	for _, f := range t.KeyFields() {
		args = append(args, &artifact.Field{Name: f.Name, Type: f.Type.Nullable() + "!", Scalar: f.Scalar})
	}
	return args
}

func (g *generator) relationship(r *artifact.Relationship) {
	other, declared := g.index.Types[r.Type.Named()], &artifact.Field{Name: r.Name, Type: r.Type, Doc: r.Doc}
	if !r.Type.IsList() {
		g.writeField(declared)
		return
	}
	g.writeField(declared, g.listArguments(other, true)...)
	if r.Aggregate != "" {
		g.writeField(&artifact.Field{Name: r.Aggregate, Type: g.aggregate(other) + "!", Doc: withoutDescription(r.Doc)}, g.listArguments(other, false)...)
	}
	if r.Connection != "" {
		g.writeField(&artifact.Field{Name: r.Connection, Type: g.connection(other) + "!", Doc: withoutDescription(r.Doc)}, g.connectionArguments(other)...)
	}
}

// listArguments returns the arguments that filter, sort and page a list of t. defaultLimit is false for an aggregate,
// which covers all rows.
func (g *generator) listArguments(t *artifact.Type, defaultLimit bool) []*artifact.Field {
	args := []*artifact.Field{g.spelledField("where", g.boolExp(t))}
	if g.isSortable(t) {
		args = append(args, g.spelledField("orderBy", "["+g.orderBy(t)+"!]"))
	}
	if selectableFields(t) != nil {
		args = append(args, g.spelledField("distinctOn", "["+g.selectColumn(t)+"!]"))
	}
	return append(args, g.pagingArguments(defaultLimit)...)
}

func (g *generator) pagingArguments(defaultLimit bool) []*artifact.Field {
	limit := newField("limit", "Int", "")
	if defaultLimit && !g.Policy.HasuraNames { // without a limit, Hasura returns all rows
		limit.Default = []byte(strconv.Itoa(g.Policy.Limits.DefaultLimit()))
	}
	return []*artifact.Field{limit, newField("offset", "Int", "")}
}

// function writes a query or a computed field.
func (g *generator) function(parent string, op *artifact.Operation) {
	if op.Connection {
		t := g.index.Types[op.Returns.Named()]
		g.operation(parent, op, g.connection(t), slices.Concat(clientArguments(op), g.connectionArguments(t)))
	} else {
		g.operation(parent, op, op.Returns, clientArguments(op))
	}
}

// clientArguments returns an operation's arguments without those that the server injects.
func clientArguments(op *artifact.Operation) []*artifact.Field {
	return slices.DeleteFunc(slices.Clone(op.Args), func(arg *artifact.Field) bool { return arg.Inject != "" })
}

func (g *generator) operation(parent string, op *artifact.Operation, returns artifact.TypeRef, args []*artifact.Field) {
	g.CheckName(op, op.Name)
	g.claim(parent+"."+op.Name, owner{op, "the operation " + op.Name})
	g.writeField(&artifact.Field{Name: op.Name, Type: returns, Doc: op.Doc}, args...)
}
