package versions_test

import (
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestATransactionTimeoutIsATimeout(t *testing.T) {
	g := serveSince(t, 17, exposed, `
		CREATE TABLE notes (id int PRIMARY KEY);
		CREATE FUNCTION dawdle() RETURNS int LANGUAGE plpgsql STABLE SET transaction_timeout = '50ms' AS 'BEGIN PERFORM pg_sleep(20); RETURN 1; END';
		CREATE FUNCTION add_note() RETURNS int LANGUAGE sql AS 'INSERT INTO notes VALUES (1); SELECT dawdle()'`)
	gw.Error(t, g.Do(t, `{ dawdle }`), "TIMEOUT", "")
	gw.Error(t, g.Do(t, `mutation { addNote }`), "TIMEOUT", "")
	gw.Data(t, g.Do(t, `{ notes { id } }`), `{"notes": []}`)
}

// connectedAs returns a pool on the same database for another role.
func connectedAs(t *testing.T, url, role string) *pgxpool.Pool {
	t.Helper()
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		t.Fatal(err)
	}
	config.ConnConfig.User, config.ConnConfig.Password = role, role
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	return pool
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
	pool := connectedAs(t, url, "set_server")
	project := gw.Project(t, "expose.schemas = ['api']\nauth.anonymous_role = 'set_reader'")

	result, err := compiler.Compile(t.Context(), pool, project)
	if err != nil {
		t.Fatal(err)
	}
	const mend = "GRANT set_reader TO set_server WITH SET TRUE"
	contains(t, result.Diagnostics, "cannot become set_reader", mend)

	admin := &gw.Gateway{Pool: pgtest.Open(t, url)}
	admin.Exec(t, mend+", INHERIT FALSE")
	gw.Data(t, gw.Serve(t, gw.Compile(t, pool, project), pool).Do(t, `{ notes { id } twice }`), `{"notes": [{"id": 1}], "twice": 4}`)
}
