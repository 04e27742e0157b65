package diff_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

func TestRESTChangesAreClassified(t *testing.T) {
	t.Parallel()
	serving := func(routes ...*artifact.Route) *artifact.Schema {
		return &artifact.Schema{Policy: artifact.Policy{REST: &artifact.REST{Routes: routes}}}
	}
	create := serving(&artifact.Route{Method: "POST", Path: "/posts", Name: "createPost"})
	const remapped, located = "breaking ROUTE_CHANGED rest.routes", "dangerous ROUTE_CHANGED rest.routes"
	bothWays(t, create, &artifact.Schema{}, "breaking SWITCHED_OFF rest", "safe SWITCHED_ON rest")
	bothWays(t, create, serving(), "breaking ROUTE_REMOVED rest.routes", "safe ROUTE_ADDED rest.routes")
	bothWays(t, create, serving(&artifact.Route{Method: "POST", Path: "/posts", Name: "importPost"}), remapped, remapped)
	bothWays(t, create, serving(&artifact.Route{Method: "POST", Path: "/posts", Name: "createPost", Location: "/posts/{id}"}), located, located)
}

func TestGRPCChangesAreClassified(t *testing.T) {
	t.Parallel()
	type grpc = artifact.GRPC
	serving := func(g *grpc) *artifact.Schema {
		return &artifact.Schema{SDL: "type Query { posts: Int }", Policy: artifact.Policy{GRPC: g}}
	}
	number := func(n int32) *artifact.Schema { return serving(&grpc{Numbers: map[string]int32{"Post.title": n}}) }
	const renamed, moved, chosen = "breaking SETTING_CHANGED grpc.package", "breaking NUMBER_CHANGED grpc.numbers", "dangerous NUMBER_CHANGED grpc.numbers"
	plain := serving(&grpc{})
	bothWays(t, plain, serving(nil), "breaking SWITCHED_OFF grpc", "safe SWITCHED_ON grpc")
	bothWays(t, plain, serving(&grpc{Package: "shop.v2"}), renamed, renamed)
	bothWays(t, plain, serving(&grpc{Methods: map[string]string{"posts": ""}}), "breaking ROUTE_REMOVED grpc.methods", "safe ROUTE_ADDED grpc.methods")
	bothWays(t, plain, number(100), chosen, chosen)
	bothWays(t, number(100), number(101), moved, moved)
}
