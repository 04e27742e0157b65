package compiler_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/sql"
	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// A countingConn counts its writes. pgx makes one for each round trip.
type countingConn struct {
	net.Conn
	writes *int
}

func (c countingConn) Write(p []byte) (int, error) {
	*c.writes++
	return c.Conn.Write(p)
}

// A server verifies its artifact as it starts, perhaps a long way from its database.
func TestMoreTypesTakeNoRoundTripsOfTheirOwn(t *testing.T) {
	t.Parallel()
	const types = 20
	var script strings.Builder
	var declarations []string
	for n := range types {
		fmt.Fprintf(&script, `
			CREATE TABLE tb_%d (id int PRIMARY KEY, name text NOT NULL);
			CREATE VIEW v_%[1]d AS SELECT id, jsonb_build_object('id', id, 'name', name) AS data FROM tb_%[1]d;
			CREATE FUNCTION fn_%[1]d(p_id int) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';`, n)
		declarations = append(declarations, fmt.Sprintf(`
			types.T%d = { sql_source = "v_%[1]d", fields = { id = "ID!", name = "String!" } }
			mutations.m%[1]d = { sql_source = "fn_%[1]d", returns = "T%[1]d", cascade = "auto", args = { id = "ID!" } }`, n))
	}
	pool := pgtest.Pool(t, sql.MutationResponse(), script.String())

	count := func(types int) (compiling, verifying int) {
		file := gatewaytest.Project(t, strings.Join(declarations[:types], ""))
		gatewaytest.Capture(t, pool, file)
		var trips int
		config := pool.Config().ConnConfig
		dial := config.DialFunc
		config.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dial(ctx, network, address)
			return countingConn{conn, &trips}, err
		}
		conn, err := pgx.ConnectConfig(t.Context(), config)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close(t.Context())
		result, err := compiler.Compile(t.Context(), conn, file)
		if err != nil || result.Artifact == nil {
			t.Fatal(err, result)
		}
		compiling = trips
		if found, err := compiler.Verify(t.Context(), conn, "artifact", result.Artifact); err != nil || len(found) > 0 {
			t.Fatal(err, found)
		}
		return compiling, trips - compiling
	}
	compileFew, verifyFew := count(types / 10)
	compileMany, verifyMany := count(types)
	if compileMany != compileFew || verifyMany != verifyFew {
		t.Errorf("with ten times the types, Compile went from %d round trips to %d, and Verify from %d to %d", compileFew, compileMany, verifyFew, verifyMany)
	}
}

// Past a few dozen sources, an artifact's source is probed only if the catalog does not prove it readable.
func TestVerifyFindsTheOneOfManySourcesThatCannotBeRead(t *testing.T) {
	t.Parallel()
	caller, owner := fmt.Sprint("caller_", rand.Uint32()), fmt.Sprint("owner_", rand.Uint32())
	toml := `auth = { jwt_secret = "${SECRET}", roles = ["` + caller + `"] }`
	script := `CREATE ROLE CALLER; CREATE ROLE OWNER_;
		CREATE TABLE tb (id int PRIMARY KEY); CREATE TABLE allowed (id int);
		CREATE FUNCTION same(id int) RETURNS int LANGUAGE plpgsql STABLE AS 'BEGIN RETURN id; END';
		CREATE TABLE policed (id int); ALTER TABLE policed ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON policed USING (id IN (TABLE allowed));
		CREATE MATERIALIZED VIEW kept AS TABLE tb; CREATE VIEW between_them AS TABLE tb; ALTER VIEW between_them OWNER TO OWNER_;
		CREATE VIEW nested AS TABLE between_them; CREATE VIEW calling AS SELECT same(id) AS id FROM tb;`
	sources := []string{"policed", "kept", "nested", "calling"}
	for n := range 40 {
		sources = append(sources, fmt.Sprint("v_", n))
		script += fmt.Sprintf("CREATE VIEW v_%d AS TABLE tb;", n)
	}
	for n, source := range sources {
		toml += fmt.Sprintf("\ntypes.T%d = { sql_source = %q, fields = { id = 'ID!' } }", n, source)
	}
	named := strings.NewReplacer("CALLER", caller, "OWNER_", owner).Replace
	const mend = `GRANT SELECT ON ALL TABLES IN SCHEMA public TO CALLER, OWNER_; GRANT EXECUTE ON FUNCTION same TO PUBLIC; REFRESH MATERIALIZED VIEW kept;`
	url := pgtest.URL(t, named(script+mend))
	pool := pgtest.Open(t, url)
	compiled := gatewaytest.Compile(t, pool, gatewaytest.Project(t, toml)).Artifact

	err := pgx.BeginFunc(t.Context(), pool, func(tx pgx.Tx) error {
		cat, err := catalog.Load(t.Context(), tx, nil)
		if err != nil {
			return err
		}
		unproven, err := cat.NotProvenReadable(t.Context(), caller, append(sources, "missing"))
		slices.Sort(unproven)
		if fmt.Sprint(unproven) != "[calling kept missing policed]" {
			t.Errorf("%s are not proven readable", unproven)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}

	breaks := map[string]string{
		`SELECT`: "",
		`REVOKE SELECT ON v_7 FROM CALLER; GRANT SELECT (id) ON v_7 TO CALLER`: "",
		`REVOKE SELECT ON v_39 FROM CALLER`:                                    "may not read v_39",
		`REVOKE SELECT ON tb FROM OWNER_`:                                      "may not read nested",
		`REVOKE SELECT ON allowed FROM CALLER`:                                 "may not read policed",
		`REVOKE EXECUTE ON FUNCTION same FROM PUBLIC`:                          "may not read calling",
		`REFRESH MATERIALIZED VIEW kept WITH NO DATA`:                          "kept cannot be read now",
	}
	for change, want := range breaks {
		if _, err := pool.Exec(t.Context(), named(mend+change)); err != nil {
			t.Fatal(err)
		}
		for _, db := range []compiler.DB{pool, pgtest.Open(t, url+"&pool_max_conns=1")} {
			found, err := compiler.Verify(t.Context(), db, "artifact", compiled)
			if text := fmt.Sprint(found); err != nil || !strings.Contains(text, want) || want == "" && strings.Contains(text, "FQ30") {
				t.Errorf("%s: got %v, %v", change, found, err)
			}
		}
	}
}
