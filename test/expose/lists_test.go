package expose_test

import (
	"strconv"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const crowdedLeague = league + `INSERT INTO player SELECT n, 2, 'Extra', n FROM generate_series(4, 250) n;`

// wholeLists maps the path of a list in the response to a selection that reaches all 250 players, or 250 groups.
var wholeLists = map[string]string{
	"player":                           `player { id }`,
	"related":                          `related: player(limit: null) { team { id } }`,
	"player_aggregate.nodes":           `player_aggregate { nodes { id } }`,
	"groups.group_by":                  `groups: player_aggregate { group_by(columns: [id]) { key { id } } }`,
	"team.0.players":                   `team { players { id } }`,
	"totals.0.players_aggregate.nodes": `totals: team { players_aggregate { nodes { id } } }`,
}

func TestUnderHasurasNamesAListWithoutALimitReturnsEveryRowOrFails(t *testing.T) {
	t.Parallel()
	g := serve(t, hasura+public+"limits.max_rows = 250\nsubscriptions.enabled = true", crowdedLeague, `UPDATE player SET team_id = 1`)
	for path, selection := range wholeLists {
		gw.Equal(t, g.Do(t, "{ "+selection+" }"), "data."+path+".#", "250")
	}
	socket := g.Connect(t).Subscribe("1", `subscription { player { id } }`)
	gw.Equal(t, socket.Read(), "payload.data.player.#", "250")

	g.Exec(t, `INSERT INTO player VALUES (251, 1, 'Last', 0)`)
	for path, selection := range wholeLists {
		response := g.Do(t, "{ "+selection+" }")
		gw.Error(t, response, "LIMIT_EXCEEDED", "more than the 250 rows")
		gw.Equal(t, response, "data", "null")
		if got := strings.NewReplacer(`[`, "", `]`, "", `"`, "", ",", ".").Replace(response.Get("errors.0.path").Raw); got != path {
			t.Errorf("the error of %s is at %s", path, got)
		}
	}
	gw.Contains(t, socket.Read(), "LIMIT_EXCEEDED")
	gw.Equal(t, g.Do(t, `{ player(offset: 1) { id } }`), "data.player.#", "250")
	gw.Equal(t, g.Do(t, `{ player(limit: 250) { id } }`), "data.player.#", "250")
	gw.Equal(t, g.Do(t, `{ player_aggregate { aggregate { count } } }`), "data.player_aggregate.aggregate.count", "251")
	gw.Equal(t, g.Do(t, `{ player_connection { nodes { id } } }`), "data.player_connection.nodes.#", "100")
}

func TestUnderHasurasNamesAListWithoutALimitCostsMaxRows(t *testing.T) {
	t.Parallel()
	g := serve(t, hasura+public, league)
	for selection, want := range map[string]int{`player { id }`: 1000, `player(limit: 5) { id }`: 5, `player_aggregate { nodes { id } }`: 1001} {
		gw.Equal(t, g.Post(t, `{"query": "{ `+selection+` }", "extensions": {"cost": true}}`), "extensions.cost", strconv.Itoa(want))
	}
	nested := func(lists int) string {
		return "{ team {" + strings.Repeat(" players { team {", lists-1) + " id " + strings.Repeat("} }", lists)
	}
	gw.Equal(t, g.Do(t, nested(4)), "data.team.#", "2")
	gw.Error(t, g.Do(t, nested(5)), "LIMIT_EXCEEDED", "cost")

	strict := serve(t, hasura+public+"limits.max_cost = 500", league)
	gw.Error(t, strict.Do(t, `{ player { id } }`), "LIMIT_EXCEEDED", "cost is 1000")
}
