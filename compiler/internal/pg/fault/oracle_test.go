package fault_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/fault"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/sql"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var (
	seed   = flag.Uint64("seed", 1, "the seed of the faults that are put into the examples' functions")
	copies = flag.Int("copies", 40, "how many changed copies of each function to make")
)

// TestNearlyAllErrorsOfPlpgsqlCheckAreFound makes copies of the examples' functions with one random change each, and has the
// extension plpgsql_check say which of them now have an error.
func TestNearlyAllErrorsOfPlpgsqlCheckAreFound(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(*seed, 0))
	var errors, found, others int
	for _, example := range []string{"bank", "blog", "saas"} {
		pool := exampleDatabase(t, example)
		changes := seedFaults(t, pool, random)
		expected := plpgsqlCheck(t, pool)
		_, entries := find(t, begin(t, pool, "SET TRANSACTION READ ONLY"), "seeded_")
		for _, entry := range entries {
			name := entry.Run.Catalog.Name
			i := slices.IndexFunc(entry.Faults, func(f fault.Fault) bool { return f.Severity == diag.Error })
			switch {
			case expected[name] != "" && i >= 0:
				errors, found = errors+1, found+1
			case expected[name] != "":
				errors++
				t.Logf("missed in %s: %s", changes[name], expected[name])
			case i >= 0:
				others++
				t.Logf("found only here in %s: %s", changes[name], entry.Faults[i].Message)
			}
		}
	}
	t.Logf("found %d of the %d errors that plpgsql_check found, and %d others", found, errors, others)
	if errors < 100 || found*100 < errors*95 {
		t.Fail()
	}
}

func exampleDatabase(t *testing.T, example string) *pgxpool.Pool {
	t.Helper()
	scripts := []string{sql.MutationResponse(), sql.Audit()}
	for _, file := range []string{"1_tables.sql", "2_views.sql", "3_functions.sql"} {
		scripts = append(scripts, read(t, "../../../../examples/"+example+"/db/"+file))
	}
	pool := pgtest.Pool(t, scripts...)
	if _, err := pool.Exec(t.Context(), "CREATE EXTENSION plpgsql_check"); err != nil {
		if os.Getenv("FRAISEQL_PG_BIN") != "" { // only the distribution has a package of it
			t.Skip(err)
		}
		pgtest.Missing(t, "plpgsql_check: "+err.Error())
	}
	return pool
}

// seedFaults creates the changed copies that PostgreSQL accepts, and returns the change of each by its name.
func seedFaults(t *testing.T, pool *pgxpool.Pool, random *rand.Rand) map[string]string {
	t.Helper()
	rows, _ := pool.Query(t.Context(), `
		SELECT proname::text, prosrc, pg_get_functiondef(p.oid) FROM pg_proc p JOIN pg_language l ON l.oid = prolang
		WHERE lanname = 'plpgsql' AND proname LIKE 'fn\_%' ORDER BY proname`)
	var name, source, definition string
	var definitions []string
	changes := map[string]string{}
	_, err := pgx.ForEachRow(rows, []any{&name, &source, &definition}, func() error {
		for range *copies {
			changed, change := mutate(source, random)
			copyName := fmt.Sprint("seeded_", len(changes))
			changes[copyName] = name + ", " + change
			definitions = append(definitions, strings.Replace(strings.Replace(definition, source, changed, 1), name, copyName, 1))
		}
		return nil
	})
	if err == nil {
		_, err = pool.Exec(t.Context(), `
			CREATE FUNCTION try(definition text) RETURNS void LANGUAGE plpgsql AS 'BEGIN EXECUTE definition; EXCEPTION WHEN OTHERS THEN END'`)
	}
	if err == nil {
		_, err = pool.Exec(t.Context(), `SELECT try(definition) FROM unnest($1::text[]) definition`, definitions)
	}
	if err != nil {
		t.Fatal(err)
	}
	return changes
}

// plpgsqlCheck returns the first error in each copy that has one.
func plpgsqlCheck(t *testing.T, pool *pgxpool.Pool) map[string]string {
	t.Helper()
	rows, _ := pool.Query(t.Context(), `
		SELECT proname::text, message FROM (SELECT oid, proname FROM pg_proc WHERE proname LIKE 'seeded\_%' OFFSET 0) p, plpgsql_check_function_tb(p.oid)
		WHERE level = 'error'`)
	messages := map[string]string{}
	var name, message string
	if _, err := pgx.ForEachRow(rows, []any{&name, &message}, func() error { messages[name] = message; return nil }); err != nil {
		t.Fatal(err)
	}
	return messages
}

var (
	identifier = regexp.MustCompile(`\b[a-z]\w+`) // the examples write keywords in upper case
	constant   = regexp.MustCompile(`'[^']*'|\b\d+\b`)
	typeName   = regexp.MustCompile(`\b(uuid|jsonb|text|bigint|numeric|record)\b`)
)

// mutations are the kinds of change. Each replaces one match of a pattern, given a function that picks any match of any pattern.
var mutations = []struct {
	pattern *regexp.Regexp
	replace func(old string, pick func(*regexp.Regexp) string) string
}{
	{identifier, func(old string, _ func(*regexp.Regexp) string) string { return old + "x" }},
	{identifier, func(_ string, pick func(*regexp.Regexp) string) string { return pick(identifier) }},
	{identifier, func(_ string, pick func(*regexp.Regexp) string) string { return pick(constant) }},
	{constant, func(_ string, pick func(*regexp.Regexp) string) string { return pick(identifier) }},
	{typeName, func(_ string, pick func(*regexp.Regexp) string) string { return pick(typeName) }},
	{regexp.MustCompile(`, [\w.']+`), func(string, func(*regexp.Regexp) string) string { return "" }},
	{regexp.MustCompile(`, [\w.']+`), func(old string, _ func(*regexp.Regexp) string) string { return old + old }},
	{regexp.MustCompile(`\b(RETURN|SELECT|INSERT|UPDATE) [^;]*;| INTO \w+|RETURNING \S+`), func(string, func(*regexp.Regexp) string) string { return "" }},
}

// mutate returns a body with one random change, and a description of that.
func mutate(source string, random *rand.Rand) (changed, change string) {
	pick := func(pattern *regexp.Regexp) string {
		matches := append(pattern.FindAllString(source, -1), "NULL")
		return matches[random.IntN(len(matches))]
	}
	for {
		m := mutations[random.IntN(len(mutations))]
		if matches := m.pattern.FindAllStringIndex(source, -1); matches != nil {
			at := matches[random.IntN(len(matches))]
			old := source[at[0]:at[1]]
			replacement := m.replace(old, pick)
			return source[:at[0]] + replacement + source[at[1]:], fmt.Sprintf("line %d, %q for %.50q", 1+strings.Count(source[:at[0]], "\n"), replacement, old)
		}
	}
}
