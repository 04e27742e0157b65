package sdl

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// Relay's names stay as they are under any naming.

var nodeID = field(artifact.NodeID, "ID!", "Identifies the object among those of all types.")

// node has id too where every Node does, since relay-compiler's defaults refuse an interface of that name without it.
func (g *generator) node() artifact.TypeRef {
	return g.later(purpose{kind: "Node"}, "Node", func(name string) {
		fields := []*artifact.Field{nodeID}
		if !slices.ContainsFunc(g.Types, func(t *artifact.Type) bool {
			id := t.Field("id")
			return t.Source != nil && t.Source.Node != nil && (id == nil || id.Type != "ID!" || id.Deprecated != "")
		}) {
			fields = append(fields, field("id", "ID!", "Identifies the object among those of its type."))
		}
		g.fixed("interface", name, "An object that the query node can find.", fields...)
	})
}

func (g *generator) cursor() artifact.TypeRef {
	return g.customScalar("Cursor", "A place in one ordering of a connection.")
}

func (g *generator) connectionArguments(t *artifact.Type) []*artifact.Field {
	args := []*artifact.Field{field("first", "Int", ""), field("last", "Int", ""), field("before", g.cursor(), ""), field("after", g.cursor(), ""), field("filter", g.boolExp(t), "")}
	if g.sorts(t) {
		args = append(args, g.member("orderBy", "["+g.orderBy(t)+"!]"))
	}
	return args
}

func (g *generator) connection(t *artifact.Type) artifact.TypeRef {
	ref := artifact.TypeRef(t.Name)
	return g.derived("type", t, "Connection", "A page of "+t.Name+".", func() []*artifact.Field {
		edge := g.derived("type", t, "Edge", "", func() []*artifact.Field {
			return []*artifact.Field{field("cursor", g.cursor()+"!", ""), field("node", ref+"!", "")}
		})
		info := g.later(purpose{kind: "PageInfo"}, "PageInfo", func(name string) {
			g.fixed("type", name, "", field("hasNextPage", "Boolean!", ""), field("hasPreviousPage", "Boolean!", ""), field("startCursor", g.cursor(), ""), field("endCursor", g.cursor(), ""))
		})
		return []*artifact.Field{field("edges", "["+edge+"!]!", ""), field("nodes", "["+ref+"!]!", ""), field("pageInfo", info+"!", ""),
			field("totalCount", "Int!", "Of all that the filter matches, on any page.")}
	})
}
