package runtime_test

import (
	"fmt"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestACascadeHidesWhatAnInvokerViewWouldRefuse(t *testing.T) {
	if (&gw.Gateway{Pool: pgtest.Pool(t)}).Value(t, "current_setting('server_version_num')::int >= 150000") != "true" {
		t.Skip("security_invoker needs PostgreSQL 15")
	}
	toml, script := "cascade.enabled = true\nmutations.spill.returns = 'JSON'\n", `
		CREATE TABLE plain AS SELECT 1 AS id, 'secret' AS body;
		CREATE TABLE parted (LIKE plain) PARTITION BY LIST (id);
		CREATE TABLE part PARTITION OF parted DEFAULT;
		INSERT INTO parted TABLE plain;
		CREATE TABLE open AS TABLE plain;
		CREATE VIEW viewed AS TABLE open;
		CREATE MATERIALIZED VIEW stored AS TABLE open;
		CREATE TABLE partly AS TABLE plain;
		REVOKE ALL ON plain, parted, part, viewed, stored, partly FROM payroll_clerk;
		GRANT SELECT (id) ON partly TO payroll_clerk;`
	var entries []string
	for i, relation := range []string{"plain", "parted", "viewed", "stored", "partly"} {
		toml += fmt.Sprintf("types.T%d = { sql_source = 'v_%s', fields = { id = 'ID!', body = 'String' } }\n", i, relation)
		script += fmt.Sprintf("CREATE VIEW v_%s WITH (security_invoker) AS TABLE %[1]s;", relation)
		entries = append(entries, fmt.Sprintf(`cascade_updated('T%d', 1, '{"id": 1, "body": "secret"}')`, i))
	}
	_, ask := byHeader(t, toml, script, `
		CREATE FUNCTION fn_spill() RETURNS mutation_response LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp
		RETURN mutation_success(NULL, entity => '{}', cascade => cascade_merge(`+strings.Join(entries, ", ")+`))`)

	const spill = `mutation { spill { __typename } }`
	gw.Equal(t, ask("boss", `{}`, spill), "extensions.cascade.updated.#.entity.body", `["secret", "secret", "secret", "secret", "secret"]`)
	response := ask("clerk", `{}`, spill)
	gw.Equal(t, response, "data.spill.__typename", `"SpillSuccess"`)
	if strings.Contains(response.Raw, "secret") {
		t.Errorf("the clerk is shown a row: %s", response.Raw)
	}
}
