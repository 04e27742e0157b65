package sqlscript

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

func TestDefinesFindsTheKindAndTheBareName(t *testing.T) {
	for sql, want := range map[string]string{
		`CREATE VIEW V_Post AS SELECT 1`:                         "view v_post",
		`create /* a */ or replace recursive view a.b(n) AS …`:   "view b",
		`CREATE MATERIALIZED VIEW IF NOT EXISTS "A"."É ""x" AS`:  `materialized view É "x`,
		`CREATE FUNCTION app . Écrit() RETURNS int`:              "function Écrit",
		`CREATE CONSTRAINT TRIGGER t AFTER INSERT ON app.x`:      "trigger t",
		`CREATE UNIQUE INDEX i ON m (id)`:                        "index i",
		`CREATE POLICY "view" ON t`:                              "policy view",
		`CREATE VIEW ` + strings.Repeat("é", 40) + ` AS TABLE t`: "view " + strings.Repeat("é", 31),
		`CREATE TEMP VIEW v AS SELECT 1`:                         " ",
		`CREATE TABLE view ()`:                                   " ",
		`CREATE VIEW`:                                            " ",
		`DROP VIEW v`:                                            " ",
	} {
		if kind, name := split(sql)[0].Defines(); kind+" "+name != want {
			t.Errorf("%s: got %q and %q", sql, kind, name)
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
			if kind, _ := st.Defines(); kind != "" && !strings.HasSuffix(st.OrReplace().text, st.text[len("create"):]) {
				t.Fatalf("%q became %q", st.text, st.OrReplace().text)
			}
		}
	})
}

func TestTheRowsOfCopyEndAtAMarkerWithBlanksAfterIt(t *testing.T) {
	if got := split("COPY t FROM stdin;\n1 \n\\. \nSELECT"); len(got) != 2 || got[0].copyRows != "1 \n" {
		t.Errorf("got %+v", got)
	}
}
