package values_test

import (
	_ "embed"
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var (
	//go:embed testdata/release1/db.sql
	releaseSQL string
	// The first release compiled this from the fraiseql.toml beside it. It must never be regenerated.
	//go:embed testdata/release1/schema.compiled.json
	releaseArtifact []byte
)

func TestAnArtifactOfTheFirstReleaseComparesCorrectlyOrIsReported(t *testing.T) {
	t.Parallel()
	pool := connect(t, pgtest.URL(t, releaseSQL), settings{"TimeZone": "Europe/Berlin"})
	g := gw.Serve(t, &compiler.Result{Artifact: releaseArtifact}, pool)

	gw.Data(t, g.Do(t, `{ animal(id: "bee") { id fed } visit(id: "2025-03-30T03:30:00") { id } }`),
		`{"animal": {"id": "Bee", "fed": "2025-01-16T10:30:00+00:00"}, "visit": {"id": "2025-03-30T03:30:00"}}`)
	gw.Data(t, g.Do(t, `{ a: animals(where: {seen: {_eq: "2025-03-30T02:30:00"}}) { id } b: animals(where: {weight: {_eq: "NaN"}}) { id } }`),
		`{"a": [{"id": "ant"}], "b": [{"id": "Bee"}]}`)
	expectPages(t, g, "animalsConnection", "", "ant Bee Cat")
	expectPages(t, g, "animalsConnection", "orderBy: {seen: ASC}", "ant Cat Bee")

	drift, err := compiler.Verify(t.Context(), pool, "schema.compiled.json", releaseArtifact)
	if err != nil {
		t.Fatal(err)
	}
	text := fmt.Sprint(drift)
	if len(drift) != 1 || !strings.Contains(text, "warning FQ601: Lease.term is filtered and sorted as text, but is now known to be interval") {
		t.Errorf("the drift is %s", text)
	}
}
