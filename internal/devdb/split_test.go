package devdb

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var wholeStatements = []string{
	`SELECT 'a;''b', "c;""d";`,
	`SELECT '\';`,
	`SELECT E'\';''\';', e'\\';`,
	`SELECT date'\';`,
	`SELECT $$;$$, $é1$ $$; $é1$, a$b$c, $1;`,
	"SELECT /* ; /* ; */ ' */ 1 -- ;'\n;",
	`CREATE RULE r AS ON INSERT TO t DO (NOTIFY a; NOTIFY b);`,
	`CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; SELECT 2 AS end; END;`,
	`CREATE PROCEDURE p() BEGIN ATOMIC END;`,
	`CREATE VIEW v AS SELECT 1 AS begin;`,
	`\echo it's; fine`,
}

func TestSplitEndsStatementsWherePsqlDoes(t *testing.T) {
	for _, last := range []string{"SELECT 1", "SELECT 'open; SELECT 1;", "/* open; SELECT 1;", `SELECT E'\`} {
		var got []string
		for _, st := range split("-- first\n;" + strings.Join(wholeStatements, "\n/* between */ ") + "\n" + last) {
			got = append(got, st.text)
		}
		if diff := cmp.Diff(append(wholeStatements, last), got); diff != "" {
			t.Error(diff)
		}
	}
}

func FuzzSplitYieldsOrderedPiecesOfTheScript(f *testing.F) {
	for _, seed := range wholeStatements {
		f.Add(seed + "\nCOPY t FROM stdin;\n1\n\\.\n")
	}
	f.Fuzz(func(t *testing.T, script string) {
		end := 0
		for _, st := range split(script) {
			if st.text == "" || st.offset < end || !strings.HasPrefix(script[st.offset:], st.text) {
				t.Fatalf("%q at %d is out of place", st.text, st.offset)
			}
			end = st.offset + len(st.text)
		}
	})
}
