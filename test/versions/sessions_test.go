package versions_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestATransactionTimeoutIsReportedAsTimeout(t *testing.T) {
	g := serveSince(t, 17, exposed, `
		CREATE TABLE notes (id int PRIMARY KEY);
		CREATE FUNCTION dawdle() RETURNS int LANGUAGE plpgsql STABLE SET transaction_timeout = '50ms' AS 'BEGIN PERFORM pg_sleep(20); RETURN 1; END';
		CREATE FUNCTION add_note() RETURNS int LANGUAGE sql AS 'INSERT INTO notes VALUES (1); SELECT dawdle()'`)
	gw.Error(t, g.Do(t, `{ dawdle }`), "TIMEOUT", "")
	gw.Error(t, g.Do(t, `mutation { addNote }`), "TIMEOUT", "")
	gw.Data(t, g.Do(t, `{ notes { id } }`), `{"notes": []}`)
}

func TestARoleMustBeGrantedWithSetAndNeedNotBeInherited(t *testing.T) {
	t.Parallel()
	pgtest.Since(t, 16)
	url := pgtest.URL(t, `
		CREATE ROLE set_reader; CREATE ROLE set_server LOGIN PASSWORD 'set_server';
		GRANT set_reader TO set_server WITH SET FALSE, INHERIT TRUE;
		CREATE SCHEMA api;
		CREATE TABLE api.notes (id int PRIMARY KEY);
		INSERT INTO api.notes VALUES (1);
		CREATE FUNCTION api.twice(n int = 2) RETURNS int LANGUAGE sql IMMUTABLE RETURN 2 * n;
		GRANT USAGE ON SCHEMA api TO set_reader;
		GRANT SELECT ON api.notes TO set_reader`)
	pool := pgtest.OpenAs(t, url, "set_server", "set_server")
	project := gw.Project(t, "expose.schemas = ['api']\nauth.anonymous_role = 'set_reader'")

	result, err := compiler.Compile(t.Context(), pool, project)
	if err != nil {
		t.Fatal(err)
	}
	const grant = "GRANT set_reader TO set_server WITH SET TRUE"
	gw.Contains(t, result.Diagnostics, "cannot become set_reader", grant)

	admin := &gw.Gateway{Pool: pgtest.Open(t, url)}
	admin.Exec(t, grant+", INHERIT FALSE")
	gw.Data(t, gw.Serve(t, gw.Compile(t, pool, project), pool).Do(t, `{ notes { id } twice }`), `{"notes": [{"id": 1}], "twice": 4}`)
}
