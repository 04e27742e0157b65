package expose_test

import (
	"fmt"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const readings = `
	CREATE TABLE readings (id int NOT NULL, label text NOT NULL);
	INSERT INTO readings VALUES (1, 'a'), (1, 'b'), (2, 'c');`

func TestADuplicateKeyIsAnErrorWhereARowWouldBeLost(t *testing.T) {
	t.Parallel()
	g := serve(t, `types.Reading = { sql_source = "readings", fields = { id = "ID!", label = "String!" } }`, readings)
	gw.Error(t, g.Do(t, `{ readingsConnection(first: 1) { nodes { label } } }`), "INVALID_DATA", "have the same key")
	gw.Error(t, g.Do(t, `{ readingsConnection(last: 2) { nodes { label } } }`), "INVALID_DATA", "have the same key")
	gw.Error(t, g.Do(t, `{ reading(id: 1) { label } }`), "INVALID_DATA", "several rows have this key")
	nodeID := g.Do(t, `{ readings { nodeId } }`).Get("data.readings.0.nodeId").Raw
	gw.Error(t, g.Do(t, `{ node(nodeId: `+nodeID+`) { __typename } }`), "INVALID_DATA", "several rows have this key")
	g.ExpectData(t,
		`{ reading(id: 2) { label } }`, `{"reading": {"label": "c"}}`,
		`{ readingsConnection(first: 2) { nodes { id } } }`, `{"readingsConnection": {"nodes": [{"id": "1"}, {"id": "1"}]}}`,
		`{ readingsConnection(first: 1, orderBy: {label: ASC}) { nodes { label } } }`, `{"readingsConnection": {"nodes": [{"label": "a"}]}}`)
}

func TestAToOneRelationshipThatMatchesSeveralRowsFails(t *testing.T) {
	t.Parallel()
	g := serve(t, public+`types.Meter.fields.reading = { type = "Reading", on = { id = "meterId" } }`, `
		CREATE TABLE meters (id int PRIMARY KEY);
		CREATE TABLE readings (id int PRIMARY KEY, meter_id int);
		INSERT INTO meters VALUES (1), (2), (3);
		INSERT INTO readings VALUES (1, 1), (2, 1), (3, 2);`)
	response := g.Do(t, `{ meters { reading { id } } }`)
	gw.Error(t, response, "INVALID_DATA", "several rows match")
	gw.Equal(t, response, "errors.#.path", `[["meters", 0, "reading"]]`)
	gw.Equal(t, response, "data.meters", `[{"reading": null}, {"reading": {"id": 3}}, {"reading": null}]`)
}

func TestSortedPagesOfARelationWithoutAKeyGiveEachRowOnce(t *testing.T) {
	t.Parallel()
	const rows, size = 200, 7
	g := serve(t, public, fmt.Sprintf(`CREATE TABLE lines AS SELECT n %% 3 AS level, n FROM generate_series(1, %d) n`, rows))
	seen := map[int64]bool{}
	for offset := 0; offset < rows; offset += size {
		for _, n := range g.Do(t, fmt.Sprintf(`{ lines(orderBy: {level: ASC}, limit: %d, offset: %d) { n } }`, size, offset)).Get("data.lines.#.n").Array() {
			seen[n.Int()] = true
		}
	}
	if len(seen) != rows {
		t.Errorf("the pages have %d of the %d rows", len(seen), rows)
	}
}
