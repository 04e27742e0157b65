package inspect

import (
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// summary lists the tables of a body, and then its calls.
func summary(body string) string {
	m := scanBody(body)
	var names []string
	for _, table := range m.tables {
		names = append(names, strings.TrimPrefix(table.schema+"."+table.name, "."))
	}
	for _, c := range m.calls {
		names = append(names, c.name+"("+strings.Repeat("_", c.arguments)+")")
	}
	return strings.Join(names, " ")
}

var bodies = map[string]string{
	`SELECT 1 FROM a, S.B x JOIN "C""d" ON p = q, (e JOIN f USING (id)) ORDER BY g, h`:   `a s.b C"d e f`,
	`SELECT (SELECT x FROM a), y, z FROM b WHERE y IS NOT DISTINCT FROM c`:               "a b",
	`SELECT f(1, g(), ARRAY[2, 3]) FROM h(4)`:                                            "f(___) g() h(_)",
	`INSERT INTO a (x) VALUES (1) ON CONFLICT DO UPDATE SET x = 2`:                       "a",
	`UPDATE ONLY a SET x = 1, y = 2; DELETE FROM b; SELECT 1 FROM c FOR UPDATE NOWAIT`:   "a b c",
	`WITH RECURSIVE r (n) AS (TABLE a) SELECT * FROM r`:                                  "a",
	`SELECT 'FROM a', E'\' FROM b', $q$ FROM c $q$ -- FROM d`:                            "",
	`BEGIN EXECUTE $$ TABLE a $$ USING 'FROM b'; RETURN 'FROM c'; END`:                   "a",
	`BEGIN FOR r IN EXECUTE format('SELECT * FROM a') LOOP x := 'FROM b'; END LOOP; END`: "a format(_)",
	`SELECT x INTO a FROM b; SELECT substring(y FROM c)`:                                 "b substring(_)",
}

func TestABodyNamesTablesAndFunctionsOnlyWhereTheGrammarAllowsThem(t *testing.T) {
	for body, want := range bodies {
		if got := summary(body); got != want {
			t.Errorf("%s\n got: %s\nwant: %s", body, got, want)
		}
	}
}

func FuzzScanBody(f *testing.F) {
	for body := range bodies {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body string) {
		if plain, commented := summary(body), summary("/* FROM x */"+body); plain != commented {
			t.Errorf("a comment turns %q into %q", plain, commented)
		}
	})
}

func FuzzCondition(f *testing.F) {
	f.Add(`{BOOLEXPR :boolop or :args ({VAR :varno 1 :varattno 1 :vartype 16 :varlevelsup 0 :location 7} {CONST :consttype 16 :constvalue 1 [ 1 0 ]})}`)
	f.Fuzz(func(t *testing.T, tree string) {
		nodetree.New(tree).References()
		if c := newCondition(nodetree.New(tree), nil); !c.implies(c) {
			t.Errorf("%q does not imply itself", tree)
		}
	})
}
