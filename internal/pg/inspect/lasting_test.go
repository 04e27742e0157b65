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
	}
	script := `CREATE ROLE lasting_user; CREATE TABLE doc (org text); ALTER TABLE doc ENABLE ROW LEVEL SECURITY;
		CREATE POLICY own ON doc USING (org = current_setting('jwt.claims.org'));
		CREATE FUNCTION adopt() RETURNS text RETURN set_config('jwt.claims.org', 'other', true);`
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
