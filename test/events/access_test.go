package events_test

import (
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// tenantSQL has an owner that is no superuser, a server that may only become the caller, and a caller who may read no email.
// Default privileges would give the caller everything that the owner makes.
const tenantSQL = `
CREATE ROLE %[1]s LOGIN PASSWORD 'p';
CREATE ROLE %[2]s LOGIN NOINHERIT PASSWORD 'p';
CREATE ROLE %[3]s;
GRANT %[3]s TO %[2]s, %[1]s;
DO $$ BEGIN EXECUTE format('GRANT CREATE ON DATABASE %%I TO %[1]s', current_database()); END $$;
GRANT CREATE ON SCHEMA public TO %[1]s;
SET ROLE %[1]s;
CREATE TABLE account (id int PRIMARY KEY, name text NOT NULL, email text NOT NULL DEFAULT 'hidden@example.com');
ALTER TABLE account ENABLE ROW LEVEL SECURITY;
CREATE POLICY sign_up ON account FOR INSERT WITH CHECK (true);
GRANT SELECT, INSERT ON account TO %[3]s;
CREATE FUNCTION fn_sign_up(id int) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE r mutation_response;
BEGIN
  INSERT INTO account VALUES (id, 'Ann');
  r.status := 'success';
  r.entity_id := id;
  RETURN r;
END $$;
ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO %[3]s;
ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO %[3]s;
ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO %[3]s;
RESET ROLE;`

const tenantTOML = `
[types.Account]
sql_source = "account"
fields = { id = "ID!", name = "String!", email = "String!" }

[mutations.signUp]
returns = "Account"
args = { id = "Int!" }

[events]
signedUp = { mutations = "signUp", select = "{ email }" }
accountChanged = { type = "Account", select = "{ name }" }
`

const signUp = `mutation { signUp(id: %d) { __typename ... on SignUpSuccess { account { email } } ... on MutationError { code message } } }`

type tenant struct {
	*shop                // connected as a superuser
	owner, server *shop  // connected as those roles
	caller, login string // the names of the caller's role and the server's
}

func newTenant(t *testing.T, withAuth bool) tenant {
	t.Helper()
	owner, server, caller := pgtest.RoleName(), pgtest.RoleName(), pgtest.RoleName()
	pool := openShop(t, fmt.Sprintf(tenantSQL, owner, server, caller))
	as := func(role string) *shop {
		return &shop{Gateway: &gw.Gateway{Pool: pgtest.OpenAs(t, pool.Config().ConnString(), role, "p")}}
	}
	n := tenant{&shop{Gateway: &gw.Gateway{Pool: pool}}, as(owner), as(server), caller, server}
	toml := tenantTOML
	if withAuth {
		toml += fmt.Sprintf("[auth]\njwt_secret = \"${EVENTS_JWT_SECRET}\"\nanonymous_role = %q\nroles = [%[1]q]\n", caller)
	} else {
		n.Exec(t, "GRANT SELECT, INSERT ON account TO "+server)
	}
	n.file = gw.Project(t, toml)
	gw.Capture(t, n.owner.Pool, n.file)
	if withAuth {
		n.owner.nameServer(t, server)
	}
	n.server.Result = gw.Compile(t, n.server.Pool, n.file)
	return n
}

// nameServer makes a role the only server.
func (s *shop) nameServer(t *testing.T, role string) {
	t.Helper()
	s.Exec(t, sql.ServerAccess{Servers: []string{role}, EventSchema: "fraiseql_events"}.SQL())
}

func TestTheOwnerReadsThePayloadAndNoCallerCanReachIt(t *testing.T) {
	t.Parallel()
	n := newTenant(t, true)
	gw.Lacks(t, n.server.Diagnostics, "server_roles", "fraiseql_events")
	for id, pipelined := range []bool{false, true} {
		response := n.server.record(t, runtime.Options{PipelineCommits: pipelined}).Do(t, fmt.Sprintf(signUp, id))
		gw.Data(t, response, `{"signUp": {"__typename": "SignUpSuccess", "account": null}}`)
		n.expect(t, fmt.Sprintf(`accountChanged CREATED Account:%d {"name": "Ann"}`, id), fmt.Sprintf(`signedUp Account:%d {"email": "hidden@example.com"}`, id))
	}

	// The program's transaction keeps the role that it had.
	tx := n.server.begin(t, pgx.ReadCommitted, "SET LOCAL ROLE "+n.caller)
	n.server.record(t, runtime.Options{}).Execute(t, runtime.Request{Query: fmt.Sprintf(signUp, 5), Tx: tx})
	var role string
	if err := tx.QueryRow(t.Context(), "SELECT current_user").Scan(&role); err != nil || role != n.caller {
		t.Errorf("the role is %s: %v", role, err)
	}
	commit(t, tx)
	n.expect(t, `signedUp Account:5 {"email": "hidden@example.com"}`, `accountChanged CREATED Account:5 {"name": "Ann"}`)

	// A grant to a caller does not outlast the next script.
	n.owner.Exec(t, "GRANT SELECT ON fraiseql_events.river_job TO "+n.caller)
	gw.Capture(t, n.owner.Pool, n.file)
	n.ExpectValue(t, fmt.Sprintf(`
		SELECT string_agg(name, ', ' ORDER BY name) FROM (
		  SELECT relname::text FROM pg_class WHERE relnamespace = 'fraiseql_events'::regnamespace AND CASE relkind
		    WHEN 'r' THEN has_table_privilege('%[1]s', oid, 'SELECT, INSERT, UPDATE, DELETE, TRUNCATE, TRIGGER')
		    WHEN 'S' THEN has_sequence_privilege('%[1]s', oid, 'USAGE, SELECT, UPDATE') END
		  UNION ALL SELECT proname FROM pg_proc WHERE pronamespace = 'fraiseql_events'::regnamespace AND has_function_privilege('%[1]s', oid, 'EXECUTE')
		) usable (name)`, n.caller), "faults, manifest, river_job_state_in_bitmask")
}

func TestAServerDoesNotStartUntilItsRoleIsNamed(t *testing.T) {
	t.Parallel()
	n := newTenant(t, false)
	gw.Contains(t, n.server.Diagnostics, "warning FQ304", "[database] server_roles")
	_, err := runtime.New(n.server.Artifact, n.server.Pool, runtime.Options{Delivery: runtime.Delivery{Disabled: true}})
	gw.Contains(t, err, "the role "+n.login, "[database] server_roles")

	n.owner.nameServer(t, n.login)
	gw.Capture(t, n.owner.Pool, n.file)
	result, err := compiler.Compile(t.Context(), n.server.Pool, n.file)
	if err != nil {
		t.Fatal(err)
	}
	gw.Lacks(t, result.Diagnostics, "server_roles")
	n.server.record(t, runtime.Options{}).Do(t, fmt.Sprintf(signUp, 1))
	n.ExpectValue(t, "SELECT count(*) FROM fraiseql_events.river_job", "2")
}

func TestAPayloadThatCannotBeReadFailsTheWriteAndRevealsNothing(t *testing.T) {
	t.Parallel()
	s := newShop(t, `
[types.Score]
sql_source = "v_score"
fields = { id = "ID!", points = "Int" }

[mutations.score]
returns = "Boolean"

[events]
scored = { mutations = "score", type = "Score", select = "{ points }" }
scoreChanged = { type = "Score", select = "{ id }" }
`, `
CREATE TABLE tb_score (id int PRIMARY KEY, points text);
CREATE VIEW v_score AS SELECT id, points::int FROM tb_score;
CREATE FUNCTION fn_score() RETURNS mutation_response LANGUAGE sql
AS $$ SELECT jsonb_populate_record(NULL::mutation_response, '{"status": "success", "entity_id": 1}') $$;`)
	_, err := s.Pool.Exec(t.Context(), "INSERT INTO tb_score VALUES (1, 'classified')")
	gw.Contains(t, err, "cannot record the changes to Score")
	gw.Lacks(t, fmt.Sprintf("%#v", err), "classified")

	s.Exec(t, "ALTER TABLE tb_score DISABLE TRIGGER USER; INSERT INTO tb_score VALUES (1, 'classified')")
	g := s.record(t, runtime.Options{})
	response := g.Do(t, "mutation { score }")
	gw.Error(t, response, "INTERNAL_ERROR", "internal error")
	gw.Contains(t, g.Log(), "cannot record the event scored")
	gw.Lacks(t, response.Raw+g.Log(), "classified")
	s.expect(t)
}

func TestARoleThatCannotSeeEveryRowCannotInstallEventsOfEntities(t *testing.T) {
	t.Parallel()
	n := newTenant(t, true)
	n.owner.Exec(t, "DROP SCHEMA fraiseql_events, fraiseql_capture CASCADE; ALTER TABLE account FORCE ROW LEVEL SECURITY")
	script, _, err := compiler.CaptureSQL(t.Context(), n.owner.Pool, n.file)
	if err == nil {
		_, err = n.owner.Pool.Exec(t.Context(), script)
	}
	gw.Contains(t, err, "cannot read the payloads of events", "row-level security")
}
