package inspect_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// PostgreSQL itself says whether each function leaves the claim changed.
func TestAChangedClaimIsALeakExactlyIfItOutlastsTheFunction(t *testing.T) {
	t.Parallel()
	functions := [][2]string{ // its SET clause, and its statements
		{"", "SET LOCAL jwt.claims.org = 'other'"},
		{"SET work_mem = '5MB'", "SET LOCAL jwt.claims.org = 'other'"},
		{"SET jwt.claims.org = ''", "SET LOCAL jwt.claims.org = 'other'"},
		{"SET jwt.claims.org = ''", "SET jwt.claims.org = 'other'"},
		{"SET jwt.claims.org = ''", "PERFORM adopt()"},
		{"SET jwt.claims.org = 'other'", "NULL"},
		{"", "PERFORM adopt()"},
		{"", "DELETE FROM folder"},
		{"", "UPDATE folder SET name = ''"},
		{"", "INSERT INTO reading VALUES (1)"},
	}
	script := `CREATE ROLE lasting_user; CREATE TABLE doc (org text); ALTER TABLE doc ENABLE ROW LEVEL SECURITY;
		CREATE POLICY own ON doc USING (org = current_setting('jwt.claims.org'));
		CREATE FUNCTION adopt() RETURNS text RETURN set_config('jwt.claims.org', 'other', true);
		CREATE FUNCTION adopting() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM adopt(); RETURN NULL; END';
		CREATE TABLE folder (id int PRIMARY KEY, name text); CREATE TABLE file (folder int REFERENCES folder ON DELETE CASCADE);
		INSERT INTO folder VALUES (1); INSERT INTO file VALUES (1);
		CREATE TRIGGER adopting AFTER DELETE ON file FOR EACH ROW EXECUTE FUNCTION adopting();
		CREATE TABLE reading (n int) PARTITION BY LIST (n); CREATE TABLE reading_1 PARTITION OF reading DEFAULT;
		CREATE TRIGGER adopting AFTER INSERT ON reading_1 FOR EACH ROW EXECUTE FUNCTION adopting();`
	s := schemaOf("lasting_user", "public.doc")
	for i, f := range functions {
		script += fmt.Sprintf("CREATE FUNCTION f%d() RETURNS void LANGUAGE plpgsql %s AS $$ BEGIN %s; END $$;", i, f[0], f[1])
		s.Queries = append(s.Queries, &artifact.Operation{Call: artifact.Call{Function: fmt.Sprint("public.f", i)}})
	}
	tx := begin(t, pgtest.Pool(t, script), "SELECT")
	leaks := leaking(check(t, tx, s))
	for i, f := range functions {
		var changed bool
		if _, err := tx.Exec(t.Context(), fmt.Sprintf("SET LOCAL jwt.claims.org = 'mine'; SELECT f%d()", i)); err != nil {
			t.Fatal(err)
		}
		if err := tx.QueryRow(t.Context(), "SELECT current_setting('jwt.claims.org') <> 'mine'").Scan(&changed); err != nil {
			t.Fatal(err)
		}
		if reported := slices.Contains(leaks, s.Queries[i].CaptureName()); reported != changed {
			t.Errorf("%q changes the claim: %v; is reported: %v", f, changed, reported)
		}
	}
}
