package diff_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

func TestChoosingTheNumberOfAFieldThatBothArtifactsHaveIsBreaking(t *testing.T) {
	t.Parallel()
	serving := func(numbers map[string]int32) *artifact.Schema {
		return &artifact.Schema{
			SDL:     "type Query { greet(name: String): String }",
			Queries: []*artifact.Operation{{Name: "greet", Returns: "String"}},
			Policy:  artifact.Policy{GRPC: &artifact.GRPC{Numbers: numbers}},
		}
	}
	const moved = "breaking NUMBER_CHANGED grpc.numbers"
	bothWays(t, serving(nil), serving(map[string]int32{"GreetRequest.name": 100}), moved, moved)
}
