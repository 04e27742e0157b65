package diff_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

func TestAChangeOfBypassRLSIsDangerous(t *testing.T) {
	t.Parallel()
	schema := func(bypass bool) *artifact.Schema {
		return &artifact.Schema{
			Types:   []*artifact.Type{{Name: "Note", Source: &artifact.Source{Relation: "public.v_note", BypassRLS: bypass}}},
			Queries: []*artifact.Operation{{Name: "total", BypassRLS: bypass}},
		}
	}
	bothWays(t, schema(false), schema(true),
		"dangerous RLS_BYPASSED Note; dangerous RLS_BYPASSED Query.total", "dangerous RLS_ENFORCED Note; dangerous RLS_ENFORCED Query.total")
}
