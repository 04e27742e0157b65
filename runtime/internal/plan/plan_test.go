package plan

import (
	"fmt"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

const notesSDL = `
type Query { note(id: ID!): Note  notes(where: NoteBoolExp, limit: Int): [Note!]!  total(extra: JSON): Int! }
type Note { id: ID!  fullTitle: String!  mood: String  tags: [String!]  first: First }
type First { letter: String }
input NoteBoolExp { _not: NoteBoolExp }
scalar JSON`

func planner(t testing.TB, cacheBytes int) *Planner {
	t.Helper()
	data, err := artifact.Encode(&artifact.Schema{SDL: notesSDL, Policy: config.Default().Policy})
	if err != nil {
		t.Fatal(err)
	}
	s, err := schema.Load(data)
	if err != nil {
		t.Fatal(err)
	}
	return NewPlanner(s, cacheBytes)
}

func TestPlansAreCachedUpToTheSizeLimit(t *testing.T) {
	const bound = 100_000
	pl := planner(t, bound)
	first, errs := pl.Plan(`{notes {id}}`, "")
	if again, _ := pl.Plan(`{notes {id}}`, ""); errs != nil || again != first {
		t.Errorf("planned twice: %v", errs)
	}
	for i := range 5000 {
		if _, errs := pl.Plan(fmt.Sprintf(`{a%d: notes {id}}`, i), ""); errs != nil {
			t.Fatal(errs)
		}
	}
	pl.cache.CleanUp()
	if size, plans := pl.cache.WeightedSize(), pl.cache.EstimatedSize(); size > bound || plans > bound/1024 {
		t.Errorf("%d plans weigh %d", plans, size)
	}
}
