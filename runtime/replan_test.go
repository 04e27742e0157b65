package runtime_test

import (
	"fmt"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestARoleThatLeavesAGroupLosesItsPolicies(t *testing.T) {
	t.Parallel()
	for _, route := range []string{"direct", "pooled"} {
		t.Run(route, func(t *testing.T) {
			t.Parallel()
			g := gw.New(t, fmt.Sprintf(`
				auth.roles = ["clerk_%s"]
				types.Salary = { sql_source = "salary", fields.id = "Int!" }
				queries.payroll = { returns = "Int" }`, route), fmt.Sprintf(`
				CREATE ROLE finance_%[1]s;
				CREATE ROLE clerk_%[1]s IN ROLE finance_%[1]s;
				CREATE TABLE salary AS SELECT generate_series(1, 2) AS id;
				GRANT SELECT ON salary TO clerk_%[1]s;
				ALTER TABLE salary ENABLE ROW LEVEL SECURITY;
				CREATE POLICY own ON salary USING (id = 1);
				CREATE POLICY finance ON salary TO finance_%[1]s USING (true);
				CREATE FUNCTION fn_payroll() RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN RETURN (SELECT count(*) FROM salary); END'`, route))
			url := g.Pool.Config().ConnString()
			if route == "pooled" {
				url = pgtest.PgBouncer(t, url)
			}
			// With one connection, no request can get a backend that has no plans yet.
			served := gw.Serve(t, g.Result, pgtest.Open(t, url+"&pool_max_conns=1"))
			ask := func() string {
				request := runtime.Request{Query: "{ salaries { id } payroll }", Caller: &runtime.Caller{Role: "clerk_" + route}}
				return served.Execute(t, request).Get("[data.salaries.#,data.payroll]").Raw
			}
			for range 10 { // until the plans are generic
				gw.Contains(t, ask(), "[2,2]")
			}
			g.Exec(t, fmt.Sprintf("REVOKE finance_%[1]s FROM clerk_%[1]s", route))
			gw.Eventually(t, ask, "[1,1]")
		})
	}
}
