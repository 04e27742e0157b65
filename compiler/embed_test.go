package compiler_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestRolesOnAnEmbeddedStructRestrictItsFields(t *testing.T) {
	t.Parallel()
	const dir = "testdata/embedded_roles"
	schema, err := artifact.Decode(gw.Compile(t, database(t, dir), dir+"/fraiseql.toml").Artifact)
	if err != nil {
		t.Fatal(err)
	}
	want := map[string]string{
		"Person.name": "", "Person.salary": "boss audit", "Person.iban": "boss audit", "Person.last": "boss audit", "Person.bonus": "boss",
		"PersonOrderBy.salary": "boss audit",
		"Hit.rank":             "", "Hit.verdict": "boss",
		"Change.name": "", "Change.iban": "boss",
	}
	got := map[string]string{}
	for element := range want {
		got[element] = strings.ReplaceAll(strings.Join(schema.Restricted[element], " "), "embedded_", "")
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}
