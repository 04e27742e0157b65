package compiler_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// protected compiles a type for each relation, and returns which sources the artifact marks as Protected. The callers are
// two roles whose names are the prefix roles followed by _all and _some.
func protected(t *testing.T, db *gw.Gateway, roles string, relations []string) map[string]bool {
	t.Helper()
	toml := fmt.Sprintf("auth.roles = ['%s_all', '%[1]s_some']\n", roles)
	for i, name := range relations {
		toml += fmt.Sprintf("types.T%d = { sql_source = %q, fields = { id = 'ID!' }, bypass_rls = true }\n", i, name)
	}
	schema, err := artifact.Decode(gw.Compile(t, db.Pool, gw.Project(t, toml)).Artifact)
	if err != nil {
		t.Fatal(err)
	}
	found, types := map[string]bool{}, schema.Index().Types
	for i, name := range relations {
		found[name] = types[fmt.Sprint("T", i)].Source.Protected
	}
	return found
}

func TestASourceIsProtectedExactlyWherePostgreSQLRefusesARole(t *testing.T) {
	t.Parallel()
	db := &gw.Gateway{Pool: pgtest.Pool(t, `
		CREATE ROLE refused_all; CREATE ROLE refused_some;
		CREATE TABLE plain (id int); CREATE TABLE parted (id int) PARTITION BY LIST (id); CREATE TABLE part PARTITION OF parted DEFAULT;
		CREATE MATERIALIZED VIEW stored AS TABLE plain; CREATE TABLE open (id int); GRANT SELECT ON open TO PUBLIC`)}
	options := []string{""}
	if db.Value(t, "current_setting('server_version_num')::int >= 150000") == "true" {
		options = append(options, "WITH (security_invoker)", "WITH (security_invoker = on)", "WITH (security_invoker = off)")
	}
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	var views []string
	var script strings.Builder
	for i := range 60 {
		view, from := fmt.Sprint("v", i), pick("plain", "parted", "stored", "open", "open", "open")
		if i%3 > 0 {
			from = views[i-1]
		}
		fmt.Fprintf(&script, "CREATE VIEW %s %s AS TABLE %s; GRANT SELECT ON %[1]s TO %[4]s;\n", view, pick(options...), from, pick("PUBLIC", "PUBLIC", "PUBLIC", "refused_all"))
		views = append(views, view)
	}
	db.Exec(t, script.String()+"GRANT SELECT ON ALL TABLES IN SCHEMA public TO refused_all")

	closed := 0
	for view, is := range protected(t, db, "refused", views) {
		refusal := pgx.BeginFunc(t.Context(), db.Pool, func(tx pgx.Tx) error {
			_, err := tx.Exec(t.Context(), "SET LOCAL ROLE refused_some; TABLE "+view)
			return err
		})
		if is != (refusal != nil) {
			t.Errorf("%s is protected: %v; PostgreSQL says: %v", view, is, refusal)
		}
		if is {
			closed++
		}
	}
	if closed < 10 || closed > 50 {
		t.Errorf("%d of %d views are protected; the test needs more of both outcomes", closed, len(views))
	}
}

func TestASourceIsProtectedWhereInheritanceFunctionsOrGrantsCanShowCallersDifferentRows(t *testing.T) {
	t.Parallel()
	db := &gw.Gateway{Pool: pgtest.Pool(t, `
		CREATE ROLE apart_all; CREATE ROLE apart_some;
		CREATE TABLE open (id int, note text);
		CREATE VIEW computed AS SELECT id, upper(note) FROM open WHERE id > 0;

		CREATE TABLE parted (id int) PARTITION BY LIST (id);
		CREATE TABLE middle PARTITION OF parted DEFAULT PARTITION BY LIST (id);
		CREATE TABLE leaf PARTITION OF middle DEFAULT;
		CREATE VIEW over_leaf AS TABLE leaf;
		CREATE TABLE elder (id int); CREATE TABLE secret () INHERITS (elder); CREATE TABLE sibling () INHERITS (elder);
		ALTER TABLE parted ENABLE ROW LEVEL SECURITY; ALTER TABLE secret ENABLE ROW LEVEL SECURITY;

		CREATE FUNCTION mine(int, int) RETURNS boolean LANGUAGE sql STABLE AS 'SELECT current_user = ''apart_all''';
		CREATE OPERATOR === (FUNCTION = mine, LEFTARG = int, RIGHTARG = int);
		CREATE VIEW by_operator AS SELECT id FROM open WHERE id === 1;
		CREATE VIEW by_text AS SELECT id, query_to_xml('TABLE secret', true, true, '')::text FROM open;
		CREATE VIEW by_revoked AS SELECT id, initcap(note) FROM open;
		REVOKE EXECUTE ON FUNCTION initcap FROM PUBLIC; GRANT EXECUTE ON FUNCTION initcap TO apart_all;

		CREATE SCHEMA inside; CREATE TABLE inside.hidden (id int); GRANT USAGE ON SCHEMA inside TO apart_all;
		CREATE VIEW over_hidden AS TABLE inside.hidden;
		GRANT SELECT ON ALL TABLES IN SCHEMA public, inside TO PUBLIC;
		CREATE TABLE by_column (id int, note text); GRANT SELECT ON by_column TO apart_all; GRANT SELECT (id) ON by_column TO apart_some`)}
	open := []string{"open", "computed", "sibling", "over_hidden"}
	closed := []string{"leaf", "over_leaf", "elder", "by_operator", "by_text", "by_revoked", "inside.hidden", "by_column"}
	found := protected(t, db, "apart", slices.Concat(open, closed))
	for name, is := range found {
		if is != slices.Contains(closed, name) {
			t.Errorf("%s is protected: %v", name, is)
		}
	}
}
