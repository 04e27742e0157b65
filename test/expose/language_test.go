package expose_test

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const league = `
	CREATE TABLE team (id int PRIMARY KEY, name text NOT NULL, city text NOT NULL);
	CREATE TABLE player (id int PRIMARY KEY, team_id int NOT NULL REFERENCES team, name text NOT NULL, rank int NOT NULL, notes jsonb);
	INSERT INTO team VALUES (1, 'Owls', 'York'), (2, 'Owls', 'Bath');
	INSERT INTO player VALUES (1, 1, 'Cy', 1, '{"a": 1}'), (2, 2, 'Al', 2, '{}'), (3, 1, 'Bo', 1, '{}');
	CREATE FUNCTION roster() RETURNS SETOF player LANGUAGE sql STABLE AS 'SELECT * FROM player';`

func TestAnObjectInAVariableHoldsOneSortKey(t *testing.T) {
	t.Parallel()
	g := serve(t, public, league)
	const two, list = `{"name": "ASC", "rank": "ASC"}`, `[{name: ASC}, {rank: ASC}]`
	for _, c := range []struct{ typ, selection, value, form string }{
		{"[PlayerOrderBy!]", `players(orderBy: $o) { id }`, two, list},
		{"[PlayerOrderBy!]", `players(orderBy: $o) { id }`, `[{"id": "ASC"}, ` + two + `]`, list},
		{"PlayerOrderBy!", `players(orderBy: [$o]) { id }`, two, list},
		{"[PlayerOrderBy!]", `playersConnection(orderBy: $o) { totalCount }`, two, list},
		{"[PlayerOrderBy!]", `playersAggregate(orderBy: $o) { nodes { id } }`, two, list},
		{"[PlayerOrderBy!]", `roster(orderBy: $o) { totalCount }`, two, list},
		{"[PlayerOrderBy!]", `teams { players(orderBy: $o) { id } }`, two, list},
		{"[PlayerOrderBy!]", `players(orderBy: $o) { id }`, `{"team": {"city": "ASC", "name": "DESC"}}`, `[{team: {city: ASC}}, {team: {name: DESC}}]`},
		{"TeamOrderBy", `players(orderBy: {team: $o}) { id }`, `{"city": "ASC", "name": "DESC"}`, `[{city: ASC}, {name: DESC}]`},
		{"[TeamOrderBy!]", `teams(orderBy: $o) { id }`, `{"playersAggregate": {"max": {"id": "ASC", "rank": "ASC"}}}`, `{playersAggregate: {max: {rank: ASC}}}]`},
		{"[PlayerGroupOrderBy!]", `playersAggregate { groupBy(columns: [rank], orderBy: $o) { key { rank } } }`,
			`{"count": "ASC", "key": {"rank": "ASC"}}`, `[{count: ASC}, {key: {rank: ASC}}]`},
	} {
		gw.Error(t, g.Do(t, "query($o: "+c.typ+") { "+c.selection+" }", `{"o": `+c.value+`}`), "BAD_USER_INPUT", c.form)
	}

	// Keys in the document have an order, and so do the items of a list.
	for query, variables := range map[string]string{
		`query($o: [PlayerOrderBy!]) { players(orderBy: $o) { id } }`:                          `{"o": [{"rank": "ASC"}, {"name": "ASC", "team": {}}]}`,
		`query($o: [PlayerOrderBy!] = {rank: ASC, name: ASC}) { players(orderBy: $o) { id } }`: `{}`,
		`query($d: OrderBy) { players(orderBy: {rank: $d, name: $d}) { id } }`:                 `{"d": "ASC"}`,
	} {
		gw.Equal(t, g.Do(t, query, variables), "data.players.#.id", `[3,1,2]`)
	}

	response := g.Execute(t, runtime.Request{
		Query:     `query($o: [PlayerOrderBy!]) { players(orderBy: $o) { id } }`,
		Variables: map[string]any{"o": map[string]string{"rank": "ASC", "name": "ASC"}},
	})
	gw.Error(t, response, "BAD_USER_INPUT", list)
}

func TestUnderHasurasNamesANullSortKeyInAVariableIsIgnored(t *testing.T) {
	t.Parallel()
	g := serve(t, hasura+public, league)
	const query = `query($o: [player_order_by!]) { player(order_by: $o) { id } }`
	gw.Equal(t, g.Do(t, query, `{"o": {"rank": null, "name": "asc"}}`), "data.player.#.id", `[2,3,1]`)
	gw.Error(t, g.Do(t, query, `{"o": {"rank": "asc", "name": "asc"}}`), "BAD_USER_INPUT", `[{rank: asc}, {name: asc}]`)
}

func TestRESTSortsInTheOrderOfItsParameters(t *testing.T) {
	t.Parallel()
	g := serve(t, public+"rest.enabled = true", league)
	get := func(query string) gw.Reply {
		return gw.Fetch(t, http.MethodGet, g.URL+"/rest/v1/players?"+query, nil)
	}
	for query, want := range map[string]string{
		"orderBy[rank]=ASC&orderBy[name]=ASC":                                       `[3,1,2]`,
		"orderBy[0][rank]=ASC&orderBy[1][name]=ASC":                                 `[3,1,2]`,
		"orderBy[team][name]=ASC&orderBy[id]=ASC&orderBy[team][city]=ASC":           `[1,2,3]`,
		"orderBy=" + url.QueryEscape(`[{"rank": "ASC"}, {"name": "ASC"}]`):          `[3,1,2]`,
		"orderBy[team]=" + url.QueryEscape(`{"city": "ASC"}`) + "&orderBy[id]=DESC": `[2,3,1]`,
	} {
		gw.Equal(t, get(query).Result, "#.id", want)
	}
	refused := get("orderBy=" + url.QueryEscape(`{"rank": "ASC", "name": "ASC"}`))
	gw.Equal(t, refused.Result, "httpStatus", "400")
	gw.Contains(t, refused.Get("message"), `[{rank: ASC}, {name: ASC}]`)
}

func TestAnUnsentVariableIsRefusedUnderOrAndNot(t *testing.T) {
	t.Parallel()
	g := serve(t, public, league)
	for _, c := range [][2]string{
		{"Int", `players(where: {_or: [{id: {_eq: 1}}, {rank: {_eq: $y}}]}) { id }`},
		{"Int", `players(where: {_or: {rank: {_gt: 0, _lt: $y}}}) { id }`},
		{"Int", `players(where: {_not: {rank: {_eq: $y}}}) { id }`},
		{"Int", `players(where: {_not: {_not: {_and: [{team: {id: {_eq: $y}}}]}}}) { id }`},
		{"Int", `players(where: {team: {_or: [{id: {_eq: $y}}]}}) { id }`},
		{"Int", `players(where: {_or: [{notes: {_contains: {a: $y}}}]}) { id }`},
		{"IntComparisonExp", `players(where: {_or: [{id: {_eq: 1}}, {rank: $y}]}) { id }`},
		{"PlayerBoolExp", `players(where: {_or: [{id: {_eq: 1}}, {_not: $y}]}) { id }`},
		{"[PlayerBoolExp!]", `players(where: {_not: {_or: $y}}) { id }`},
		{"PlayerBoolExp!", `players(where: {_or: [{id: {_eq: 1}}, $y]}) { id }`},
		{"Int", `playersConnection(filter: {_or: [{rank: {_eq: $y}}]}) { totalCount }`},
		{"Int", `teams { players(where: {_or: [{rank: {_eq: $y}}]}) { id } }`},
		{"Int", `playersAggregate { groupBy(columns: [rank], having: {_or: [{count: {_eq: $y}}]}) { key { rank } } }`},
	} {
		gw.Error(t, g.Do(t, "query($y: "+c[0]+") { "+c[1]+" }"), "BAD_USER_INPUT", "$y")
	}

	for _, c := range [][3]string{
		{"Int", `{rank: {_eq: $y}}`, `[1,2,3]`},
		{"Int", `{_and: [{rank: {_eq: $y}}, {id: {_gt: 1}}]}`, `[2,3]`},
		{"Int", `{_or: [{id: {_eq: 1}}], rank: {_eq: $y}}`, `[1]`},
		{"Int = 2", `{_or: [{id: {_eq: 1}}, {rank: {_eq: $y}}]}`, `[1,2]`},
		{"[PlayerBoolExp!]", `{_or: $y, id: {_gt: 1}}`, `[2,3]`},
		{"PlayerBoolExp", `{_not: $y, id: {_gt: 1}}`, `[2,3]`},
	} {
		gw.Equal(t, g.Do(t, "query($y: "+c[0]+") { players(where: "+c[1]+") { id } }"), "data.players.#.id", c[2])
	}
}

func TestAProjectsOwnInputsAreNotTreatedAsFiltersOrSorts(t *testing.T) {
	t.Parallel()
	g := serve(t, `
		enums.Way = ["ASC", "DESC"]
		inputs.Wish.fields = { a = "Way", b = "Way", _or = "Wish" }
		queries.echo = { returns = "JSON", args = { orderBy = "Wish" } }`,
		`CREATE FUNCTION fn_echo(p_order_by jsonb) RETURNS jsonb LANGUAGE sql IMMUTABLE AS 'SELECT p_order_by'`)
	gw.Equal(t, g.Do(t, `query($o: Wish) { echo(orderBy: $o) }`, `{"o": {"a": "ASC", "b": "DESC"}}`), "data.echo.b", `"DESC"`)
	gw.Equal(t, g.Do(t, `query($y: Way) { echo(orderBy: {a: ASC, _or: {a: $y}}) }`), "data.echo.a", `"ASC"`)
}
