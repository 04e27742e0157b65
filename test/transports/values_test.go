package transports_test

import (
	"net/http"
	"net/url"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestReturnedValuesAreAcceptedAsInputOverRESTAndGRPC(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `expose.schemas = ["api"]
		rest.enabled = true
		grpc = { enabled = true, package = "lab.v1" }`, `
		CREATE SCHEMA api; CREATE SCHEMA ext; CREATE EXTENSION hstore SCHEMA ext;
		CREATE TABLE api.readings (id timestamp PRIMARY KEY, level float8, cost numeric, due date, at timetz);
		INSERT INTO api.readings VALUES ('0044-03-15 12:00 BC', 'NaN', 'Infinity', '-infinity', '24:00+05:30');
		CREATE FUNCTION api.labels(v ext.hstore) RETURNS ext.hstore LANGUAGE sql IMMUTABLE RETURN v`)
	const id = "0044-03-15T12:00:00 BC"

	get := func(path string) gw.Reply { return gw.Fetch(t, http.MethodGet, g.URL+"/rest/v1/"+path, nil) }
	const row = `{"id": "` + id + `", "level": "NaN", "cost": "Infinity", "due": "-infinity", "at": "24:00:00+05:30"}`
	gw.Equal(t, get("readings/"+url.PathEscape(id)).Result, "{id,level,cost,due,at}", row)
	filter := url.Values{"where[id][_eq]": {id}, "where[level][_eq]": {"NaN"}, "where[cost][_in]": {"Infinity"}, "where[due][_eq]": {"-infinity"}, "where[at][_eq]": {"24:00:00+05:30"}}
	gw.Equal(t, get("readings?"+filter.Encode()).Result, "#.id", `["`+id+`"]`)
	gw.Equal(t, get("labels?v="+url.QueryEscape(`{"a": "1"}`)).Result, "", `{"a": "1"}`)

	c := overGRPC(t, g)
	c.do(t, "Query/Reading", `id: "`+id+`"`).is(t, "result.{id,level,cost,due,at}", row)
	c.do(t, "Query/Readings", `where { level { _eq: nan } cost { _eq: "Infinity" } due { _eq: "-infinity" } at { _eq: "24:00:00+05:30" } }`).is(t, "result.#.id", `["`+id+`"]`)
	c.do(t, "Query/Labels", `v: '{"a": "1"}'`).is(t, "result", `"{\"a\": \"1\"}"`)
}
