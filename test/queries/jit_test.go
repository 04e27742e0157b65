package queries_test

import (
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestJITIsOffForAReadWithSubqueries(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `
[types.Probe]
sql_source = "v_probe"
fields = { id = "ID!", jit = "String", parts = "[Probe!]", twin = { type = "Probe", on = { id = "id" } } }`, `
		DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET jit = on', current_database()); END $$;
		CREATE VIEW v_probe AS SELECT 1 AS id, current_setting('jit') AS jit, '[{"id": 2, "jit": null, "parts": null}]'::jsonb AS parts`)
	for args, want := range map[string]string{
		`where: {id: {_eq: 1}}`:          `"on"`, // A plain read needs no transaction, so the setting is left alone.
		`where: {parts: {id: {_eq: 2}}}`: `"off"`,
		`where: {twin: {}}`:              `"off"`,
		`orderBy: {twin: {id: ASC}}`:     `"off"`,
	} {
		gw.Equal(t, g.Do(t, `{probes(`+args+`) {jit}}`), "data.probes.0.jit", want)
	}
}
