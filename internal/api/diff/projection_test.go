package diff_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

func TestOnlyTheStatedPolicyOfAProjectionIsDangerousToChange(t *testing.T) {
	t.Parallel()
	schema := func(p *artifact.Projection) *artifact.Schema {
		return &artifact.Schema{Types: []*artifact.Type{{Name: "Note", Source: &artifact.Source{Relation: "public.v_note", Projection: p}}}}
	}
	const safe, dangerous = "safe PROJECTION_CHANGED Note", "dangerous PROJECTION_POLICY_CHANGED Note"
	for _, c := range []struct {
		was, is *artifact.Projection
		want    string
	}{
		{nil, &artifact.Projection{Table: "a"}, safe},
		{&artifact.Projection{Table: "a"}, &artifact.Projection{Table: "b"}, safe},
		{&artifact.Projection{Table: "a"}, &artifact.Projection{Table: "a", Indexes: []string{"x"}}, safe},
		{&artifact.Projection{Table: "a", Indexes: []string{"y", "x"}}, &artifact.Projection{Table: "a", Indexes: []string{"x", "y"}}, ""},
		{&artifact.Projection{Table: "a"}, &artifact.Projection{Table: "a", Policy: "open"}, dangerous},
		{&artifact.Projection{Table: "a", Policy: "true"}, &artifact.Projection{Table: "a", Policy: "open"}, dangerous},
		{nil, &artifact.Projection{Table: "a", Policy: "open"}, dangerous + "; " + safe},
	} {
		bothWays(t, schema(c.was), schema(c.is), c.want, c.want)
	}
}
