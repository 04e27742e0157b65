package body_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// plpgsql parses statements as the body of a function with the parameter p and the variables r and q.
func plpgsql(statements string) *body.Function {
	source := "DECLARE r record; q text; BEGIN " + statements + "; END"
	return body.Parse(body.Definition{Name: "f", Language: "plpgsql", Source: source, Params: []catalog.DeclaredParam{{Name: "p", In: true}}})
}

// summary lists the tables that a function uses, with a letter for each kind of write, and then its calls and settings.
func summary(fn *body.Function) string {
	var items []string
	for _, sql := range fn.Runs().SQL {
		for _, table := range sql.Tables() {
			item := strings.TrimPrefix(table.Schema+"."+table.Name.Name, ".")
			for i, letter := range []string{"+i", "+d", "+u", "+t"} {
				if table.Writes&(catalog.OnInsert<<i) != 0 {
					item += letter
				}
			}
			if table.Writes != 0 && table.Reads {
				item += "+r"
			}
			items = append(items, strings.ReplaceAll(item, "\uE001", "?"))
		}
		for _, call := range sql.Calls() {
			if !call.IsField && !call.IsBuiltin("format", "set_config", "current_setting", "quote_literal") {
				items = append(items, call.Name.Name+"("+strings.Repeat("_", call.Arguments)+")")
			}
		}
		for _, use := range sql.Settings() {
			name := use.Name.Text + map[bool]string{true: "?"}[use.Name.Computed]
			items = append(items, fmt.Sprint([]string{"read", "local", "session", "set"}[use.Duration], ":", name, map[bool]string{true: ":saved"}[use.Saved != nil]))
		}
	}
	if fn.Runs().Built != nil {
		items = append(items, "built")
	}
	return strings.Join(items, " ")
}

var uses = map[string]string{
	`PERFORM 1 FROM a, S.B x JOIN "C""d" ON p = q, (e JOIN f USING (id)) ORDER BY g, h`:    `a s.b C"d e f`,
	`PERFORM (SELECT x FROM a), y FROM b z WHERE y IS NOT DISTINCT FROM c FOR UPDATE OF z`: "a b",
	`PERFORM f(1, g(), ARRAY[2, 3]), json_scalar((1, 2)) FROM h(4)`:                        "f(___) g() h(_) json_scalar(_)",
	`PERFORM 'FROM a', E'\' FROM b', $q$ FROM c $q$ /* FROM d */`:                          "",
	`SELECT x INTO q FROM b; LOCK c; CREATE TEMP TABLE d AS TABLE e`:                       "b e",

	`INSERT INTO a VALUES (1) ON CONFLICT DO UPDATE SET x = 2; INSERT INTO b VALUES (1) RETURNING x INTO q`: "a+i+u b+i",
	`UPDATE ONLY a SET x = 1 FROM b RETURNING * INTO r; DELETE FROM c USING d; TRUNCATE e, f`:               "a+u+r b c+d d e+t f+t",
	`MERGE INTO a USING b ON true WHEN MATCHED THEN DELETE; COPY c TO '/f'; COPY d FROM '/f'`:               "a+d b c d+i",

	`WITH RECURSIVE a AS (TABLE a UNION TABLE b) SELECT * INTO r FROM a, public.a`:  "b public.a",
	`WITH a AS (TABLE a), b AS (SELECT FROM a, c), c AS (TABLE b) DELETE FROM c`:    "a c c+d",
	`PERFORM FROM (WITH a AS (SELECT) TABLE a) x, a`:                                "a",
	`EXECUTE $$ TABLE a $$ USING 'FROM b'; DO 'BEGIN DELETE FROM c; END'`:           "a c+d",
	`q := 'TABLE a'; IF p THEN q := 'TABLE ' || 'b'; END IF; EXECUTE q`:             "a b",
	`PERFORM query_to_xml('TABLE a', true, true, '')`:                               "query_to_xml(____) a",
	`EXECUTE format('SELECT FROM %I WHERE x = %2$L OR y = %2$L', 'A', p)`:           "A",
	`EXECUTE 'SELECT FROM a WHERE x = ' || quote_literal(p)`:                        "a",
	`EXECUTE format('TABLE %I', p)`:                                                 "? built",
	`EXECUTE 'SELECT FROM a WHERE x = 1 ' || p`:                                     "a built",
	`q := 'SELECT FROM a'; q := q || ' WHERE true'; EXECUTE q`:                      "a built",
	`IF p IS NULL THEN p := 'TABLE a'; END IF; EXECUTE p`:                           "a built",
	`SELECT 'TABLE a' INTO q FROM b; EXECUTE q`:                                     "b built",
	`EXECUTE format('SELECT query_to_xml(%L, true, true, '''')', p)`:                "query_to_xml(____) built",
	`DO LANGUAGE plperl 'x'`:                                                        "built",
	`SET LOCAL ROLE a; SET App.X = 1; RESET ALL; SET TRANSACTION READ ONLY; SHOW y`: "local:role session:app.x session:? read:y",

	`PERFORM set_config('a.' || p, '', true), set_config('A.b', '', 'off'), set_config(p, '', p)`:         "local:a.? session:a.b set:?",
	`q := current_setting('a.b'); PERFORM set_config('a.b', q, true), set_config('a.b', q || ',1', true)`: "read:a.b local:a.b:saved local:a.b",
	`q := current_user; EXECUTE format('SET LOCAL ROLE %I', q); EXECUTE format('SET LOCAL a.b = %L', q)`:  "local:role:saved local:a.b built",
}

func TestUsesAreFoundWhereTheGrammarHasThemAndInStringsThatAreRun(t *testing.T) {
	for statements, want := range uses {
		fn := plpgsql(statements)
		if got := summary(fn); got != want || fn.Err != nil {
			t.Errorf("%s\n got: %s %v\nwant: %s", statements, got, fn.Err, want)
		}
	}
}

func TestAnUnreadableBodySaysWhereAndWhy(t *testing.T) {
	for statements, want := range map[string]string{
		"\nSELECT 1\nFROM FROM":          `line 3: syntax error at or near "FROM"`,
		"\nnone := 1":                    "line 2: none is not a known variable",
		"\nIF true THEN NULL":            `line 2: expected IF at the end of the body`,
		"\nPERFORM 'é\n":                 "line 2: unterminated quoted string",
		"\nPERFORM (1":                   "line 2: a parenthesis is not closed",
		"EXIT":                           "line 1: there is no loop",
		strings.Repeat("NULL; ", 200000): "larger than 1 MiB",
		"PERFORM " + strings.Repeat("(", 400000) + "1" + strings.Repeat(")", 400000): "nested too deeply",
		strings.Repeat("BEGIN ", 100000):                                             "nested too deeply",
	} {
		fn := plpgsql(statements)
		if fn.Err == nil || !strings.Contains(fn.Err.Error(), want) || fn.SQL != nil || fn.Block.Body != nil {
			t.Errorf("%.40q: got %v, want %s", statements, fn.Err, want)
		}
	}
}

// A body is either read or refused with a reason, and what is read points to the right places in the source.
func FuzzParse(f *testing.F) {
	for statements := range uses {
		f.Add("DECLARE r record; q text; BEGIN " + statements + "; END")
	}
	for i, part := range strings.Split(readFile(f, "testdata/functions.sql"), "$$") {
		if i%2 == 1 {
			f.Add(part)
		}
	}
	var params []catalog.DeclaredParam
	for _, name := range []string{"p", "p_id", "n", "query", "total"} {
		params = append(params, catalog.DeclaredParam{Name: name, In: true})
	}
	f.Fuzz(func(t *testing.T, source string) {
		for _, language := range []string{"plpgsql", "sql"} {
			fn := body.Parse(body.Definition{Name: "f", Language: language, Source: source, Params: params, Returns: "trigger"})
			if fn.Err != nil && strings.Contains(fn.Err.Error(), "the parser failed") {
				t.Fatal(fn.Err)
			}
			summary(fn)
			for _, sql := range fn.SQL {
				sql.Operators()
				for _, r := range sql.References() {
					at := sql.PositionAt(int32(r.Start))
					first := sql.Text[r.Start : r.Start+1]
					if r.VariableEnd > r.End || !strings.HasPrefix(source[at.Offset:], first) || at.Line != 1+strings.Count(source[:at.Offset], "\n") {
						t.Errorf("%q is not at %+v", sql.Text[r.Start:r.End], at)
					}
				}
			}
			for _, v := range fn.Variables {
				v.Saves("role")
			}
		}
	})
}
