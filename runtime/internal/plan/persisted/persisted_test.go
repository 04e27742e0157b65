package persisted

import (
	"fmt"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

func TestPersistedQueriesAreCachedUpToTheSizeLimit(t *testing.T) {
	const bound, size = 100_000, 1000
	s := New(artifact.Requests{PersistedQueries: true}, bound)
	for i := range 1000 {
		query := fmt.Sprintf("{a%0*d}", size, i)
		if refusal := s.Resolve(&request.Operation{Query: query, Hash: hash(query)}); refusal != nil {
			t.Fatal(refusal.Err)
		}
	}
	s.automaticTexts.CleanUp()
	if n := s.automaticTexts.EstimatedSize(); n == 0 || n > bound/size {
		t.Errorf("%d documents are kept", n)
	}
}
