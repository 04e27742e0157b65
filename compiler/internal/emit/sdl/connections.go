package sdl

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// This file writes Relay's Node interface and connections. The names that Relay specifies are the same under Hasura's
// names.

var nodeID = newField(artifact.NodeID, "ID!", "Identifies the object among those of all types.")

// node returns the interface Node. It includes the field id if every implementation has one, because by default
// relay-compiler refuses an interface named Node without it.
func (g *generator) node() artifact.TypeRef {
	return g.generatedType(typeKey{kind: "Node"}, "Node", func(name string) {
		fields := []*artifact.Field{nodeID}
		if !slices.ContainsFunc(g.Types, isNodeWithoutID) {
			fields = append(fields, newField("id", "ID!", "Identifies the object among those of its type."))
		}
		g.defineGenerated("interface", name, "An object that the query node can find.", fields...)
	})
}

func isNodeWithoutID(t *artifact.Type) bool {
	if t.Source == nil || t.Source.Node == nil {
		return false
	}
	id := t.Field("id")
	return id == nil || id.Type != "ID!" || id.Deprecated != ""
}

func (g *generator) cursor() artifact.TypeRef {
	return g.customScalar("Cursor", "A place in one ordering of a connection.")
}

func (g *generator) connectionArguments(t *artifact.Type) []*artifact.Field {
	args := []*artifact.Field{
		newField("first", "Int", ""),
		newField("last", "Int", ""),
		newField("before", g.cursor(), ""),
		newField("after", g.cursor(), ""),
		newField("filter", g.boolExp(t), ""),
	}
	if g.isSortable(t) {
		args = append(args, g.spelledField("orderBy", "["+g.orderBy(t)+"!]"))
	}
	return args
}

func (g *generator) connection(t *artifact.Type) artifact.TypeRef {
	ref := artifact.TypeRef(t.Name)
	return g.derivedType("type", t, "Connection", "A page of "+t.Name+".", func() []*artifact.Field {
		edge := g.derivedType("type", t, "Edge", "", func() []*artifact.Field {
			return []*artifact.Field{newField("cursor", g.cursor()+"!", ""), newField("node", ref+"!", "")}
		})
		info := g.generatedType(typeKey{kind: "PageInfo"}, "PageInfo", func(name string) {
			g.defineGenerated("type", name, "",
				newField("hasNextPage", "Boolean!", ""),
				newField("hasPreviousPage", "Boolean!", ""),
				newField("startCursor", g.cursor(), ""),
				newField("endCursor", g.cursor(), ""),
			)
		})
		return []*artifact.Field{
			newField("edges", "["+edge+"!]!", ""),
			newField("nodes", "["+ref+"!]!", ""),
			newField("pageInfo", info+"!", ""),
			newField("totalCount", "Int!", "Of all that the filter matches, on any page."),
		}
	})
}
