package expose_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The first release compiled this artifact. It must never be compiled again.
func TestAnExposedSchemaOfTheFirstReleaseIsServedUnderTodaysRules(t *testing.T) {
	t.Parallel()
	artifact := []byte(gw.ReadFile(t, "testdata/release1/schema.compiled.json"))
	g := gw.Serve(t, &compiler.Result{Artifact: artifact}, pgtest.Pool(t, gw.ReadFile(t, "testdata/release1/db.sql")))

	found := g.Verify(t)
	gw.Contains(t, found, "warning FQ213: calls of the exposed mutation wipe are refused", "warning FQ307: nothing proves that (id) of reading is unique")
	gw.Lacks(t, found, ": error FQ")

	gw.Error(t, g.Do(t, `mutation { wipe }`), "FORBIDDEN", `write mutations = "plain" under [expose] and compile again`)
	gw.Equal(t, g.Do(t, `{ reading { label } }`), "data.reading.#", "3")
	gw.Error(t, g.Do(t, `{ reading_connection(first: 1) { nodes { label } } }`), "INVALID_DATA", "have the same key")

	lists := g.Do(t, `{ player { id } team { players { id } } player_aggregate { nodes { id } group_by(columns: [id]) { key { id } } } }`)
	gw.Equal(t, lists, "data.[player.#,team.0.players.#,player_aggregate.nodes.#,player_aggregate.group_by.#]", "[250, 250, 250, 250]")
	gw.Error(t, g.Do(t, `query($o: [player_order_by!]) { player(order_by: $o) { id } }`, `{"o": {"id": "asc", "team_id": "asc"}}`), "BAD_USER_INPUT", "one sort key")
}
