package live_test

import (
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestAWritersTimeZoneDoesNotMakeAnUpdateADeletion(t *testing.T) {
	s := serve(t, live+`types.Tick = { sql_source = "tick", fields = { id = "ID!", count = "Int" } }`,
		`CREATE TABLE tick (id timestamptz PRIMARY KEY, count int); INSERT INTO tick VALUES ('2025-01-15 10:30Z', 1)`)
	next := subscribeToCascade(t, s)
	s.Exec(t, `BEGIN; SET LOCAL TimeZone = 'Asia/Kathmandu'; UPDATE tick SET count = 2; COMMIT`)
	gw.Equal(t, next(), `[deleted.#,invalidations.#(query_name=="ticks").scope]`, `[0, "EXACT"]`)
}
