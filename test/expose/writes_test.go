package expose_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const wipeable = `
	CREATE TABLE notes (id int PRIMARY KEY);
	INSERT INTO notes VALUES (1);
	CREATE FUNCTION wipe() RETURNS void LANGUAGE sql SECURITY DEFINER SET search_path = public AS 'DELETE FROM notes';
	CREATE FUNCTION answer() RETURNS int LANGUAGE sql STABLE RETURN 42;`

func TestWithoutAuthVolatileFunctionsAreExposedOnlyIfTheProjectAsks(t *testing.T) {
	t.Parallel()
	unasked := serve(t, public, wipeable)
	gw.Contains(t, unasked.Diagnostics, "warning FQ213", "could run them: wipe", `write mutations = "plain" under [expose]`)
	none := serve(t, public+`expose.mutations = "none"`, wipeable)
	expectNoFindings(t, none)
	for _, g := range []*gw.Gateway{unasked, none} {
		gw.Error(t, g.Do(t, `mutation { wipe }`), "GRAPHQL_VALIDATION_FAILED", "mutation")
		g.ExpectData(t, `{ answer notes { id } }`, `{"answer": 42, "notes": [{"id": 1}]}`)
	}

	asked := serve(t, public+`expose.mutations = "plain"`, wipeable)
	expectNoFindings(t, asked)
	asked.ExpectData(t, `mutation { wipe }`, `{"wipe": true}`, `{ notes { id } }`, `{"notes": []}`)
}

func TestTheAnonymousRoleGetsNoMutationThatWasNotAskedFor(t *testing.T) {
	t.Parallel()
	const auth = "auth = { roles = [\"writes_member\"], anonymous_role = \"writes_guest\" }\n"
	const grants = `
		GRANT SELECT ON notes TO writes_member, writes_guest;
		CREATE FUNCTION touch() RETURNS int LANGUAGE sql RETURN 1;
		REVOKE EXECUTE ON FUNCTION touch FROM PUBLIC;
		GRANT EXECUTE ON FUNCTION touch TO writes_member;`
	g := serve(t, public+auth, `CREATE ROLE writes_member; CREATE ROLE writes_guest`, wipeable, grants)
	gw.Contains(t, g.Diagnostics, "warning FQ213", "could run them: wipe\n", "revoke EXECUTE on them from PUBLIC and writes_guest")
	gw.Error(t, g.Do(t, `mutation { wipe }`), "GRAPHQL_VALIDATION_FAILED", "wipe")
	response := g.Execute(t, runtime.Request{Query: `mutation { touch }`, Caller: &runtime.Caller{Role: "writes_member"}})
	gw.Data(t, response, `{"touch": 1}`)

	g.Exec(t, `GRANT EXECUTE ON FUNCTION touch TO writes_guest`)
	gw.Error(t, g.Do(t, `mutation { touch }`), "FORBIDDEN", "closed to callers without a token")

	asked := serve(t, public+auth+`expose.mutations = "plain"`, wipeable, grants)
	asked.ExpectData(t, `mutation { wipe }`, `{"wipe": true}`)
}
