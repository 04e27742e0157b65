package sdl

import (
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// This file writes what the Apollo Federation subgraph specification adds to a schema. The directives, such as @key, are
// not in this schema but in the one that package subgraph derives from it.

// federationFields writes _service and _entities as fields of Query, and queues their types.
func (g *generator) federationFields() {
	federation := g.Policy.Federation
	if federation == nil {
		return
	}
	g.chooseEntities(federation)
	write := func(f *artifact.Field, args ...*artifact.Field) {
		g.claim("Query."+f.Name, owner{federation, "federation"})
		g.writeField(f, args...)
	}

	write(newField(artifact.ServiceQuery, artifact.ServiceType+"!", "Describes this subgraph to a federation's gateway."))
	g.pending = append(g.pending, func() { g.defineGenerated("type", artifact.ServiceType, "", newField("sdl", "String!", "")) })
	if len(federation.Entities) == 0 {
		return
	}
	write(newField(artifact.EntitiesQuery, "["+artifact.EntityUnion+"]!", "The entities with these keys, for a federation's gateway."),
		newField(artifact.Representations, "["+artifact.AnyScalar+"!]!", ""))
	g.pending = append(g.pending, func() {
		g.defineUnion(artifact.EntityUnion, "", generatedOwner(artifact.EntityUnion), federation.Entities...)
		g.claim(artifact.AnyScalar, generatedOwner(artifact.AnyScalar))
		g.printf("scalar %s\n\n", artifact.AnyScalar)
	})
}

// chooseEntities checks the entities that the project lists. If it lists none, they are the types that clients can
// already read by key. A type without such a query may be meant to be reached only through a parent or an injected argument.
func (g *generator) chooseEntities(federation *artifact.Federation) {
	var possible, chosen []string
	for _, t := range g.Types {
		if t.Source == nil || t.KeyFields() == nil {
			continue
		}
		possible = append(possible, t.Name)
		if federation.Entities == nil && t.Source.ByID != "" || slices.Contains(federation.Entities, t.Name) {
			chosen = append(chosen, t.Name)
			g.checkQueriesOfEntity(t)
		}
	}
	for _, name := range federation.Entities {
		if !slices.Contains(possible, name) {
			g.Error(&federation.Entities, diag.BadValue, "federation.entities names %q, which is not a type with a source and a key", name).
				Fix("name a type that has a sql_source and declares its id").Suggest(name, possible)
		}
	}
	federation.Entities = chosen
}

// checkQueriesOfEntity refuses an entity whose rows clients can read only through lookups or functions that check the caller,
// because _entities would be a way around those.
func (g *generator) checkQueriesOfEntity(t *artifact.Type) {
	if t.Source.ByID != "" || t.Source.List != "" || t.Source.Protected {
		return
	}
	for _, op := range slices.Concat(g.Lookups, g.Queries) {
		checksCaller := op.Roles != nil && !slices.Equal(op.Roles, t.Roles) || len(clientArguments(op)) < len(op.Args)
		if checksCaller && slices.Contains(g.index.Members(op.Returns.Named()), t.Name) {
			g.Error(&g.Policy.Federation.Entities, diag.BadValue, "as an entity, %s could be read without the roles or the injected arguments of %s", t.Name, op.Name).
				Fix("enforce the same rule with a policy on its table, or remove it from federation.entities")
			return
		}
	}
}

// mayBelongToAnotherSubgraph reports whether t looks like a part of another subgraph's entity: it has an id, but no list.
// The types that are generated for it must not be named like the other subgraph's, because composition keeps only the fields
// that two inputs of one name have in common. That would remove the other subgraph's filters.
func (g *generator) mayBelongToAnotherSubgraph(t *artifact.Type) bool {
	return g.Policy.Federation != nil && t.Field("id") != nil && (t.Source == nil || t.Source.List == "" && t.Source.Connection == "")
}

// checkShareable checks that each name in federation.shareable is an object type of the finished schema, or a field of one.
func (g *generator) checkShareable(doc *ast.SchemaDocument) {
	federation := g.Policy.Federation
	if federation == nil {
		return
	}
	for _, name := range federation.Shareable {
		if slices.ContainsFunc(g.Resolvers, func(r *artifact.Resolver) bool { return r.String() == name }) {
			continue
		}
		typeName, fieldName, isField := strings.Cut(name, ".")
		def := doc.Definitions.ForName(typeName)
		if def == nil || def.Kind != ast.Object || isField && def.Fields.ForName(fieldName) == nil {
			g.Error(&federation.Shareable, diag.BadValue, "federation.shareable names %q, which is neither an object type nor a field of one", name).
				Fix(`write a name such as "User" or "User.name"`)
		}
	}
}
