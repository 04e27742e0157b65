package live_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The materialized view stored cannot be traced, so a function is reported exactly if the tracer takes it to read that, or gives up.
func TestTheTracerFollowsWhatABodyRunsAndNotWhatItMentions(t *testing.T) {
	t.Parallel()
	const traced, reads = "", "public.stored"
	bodies := [][2]string{
		{`RAISE NOTICE 'Now we execute stored'; -- execute now() FROM stored`, traced},
		{`PERFORM 'stored', 1 AS stored, 2 AS execute, i.id AS current_date FROM item i;`, traced},
		{`DECLARE r stored%ROWTYPE; BEGIN PERFORM FROM other.stored; END;`, traced},
		{`PERFORM FROM (WITH stored AS (TABLE item) TABLE stored) s;`, traced},

		{`PERFORM FROM (WITH stored AS (TABLE stored) TABLE stored) s;`, reads},
		{`PERFORM FROM U&"st\006Fred";`, reads},
		{`PERFORM i.total FROM item i;`, reads},
		{`PERFORM (i).total FROM item i;`, reads},
		{`PERFORM FROM item i WHERE i IN (SELECT 1);`, reads},
		{`DECLARE c CURSOR FOR TABLE stored; BEGIN OPEN c; END;`, reads},
		{`DECLARE a int[]; BEGIN a[(SELECT id FROM stored)] := 1; END;`, reads},
		{`NULL; EXCEPTION WHEN others THEN ASSERT EXISTS (TABLE stored);`, reads},

		{`DO 'BEGIN END';`, "which runs DO"},
		{`PERFORM FROM later;`, "which reads later"},
		{`PERFORM later();`, "which calls later"},
		{`DECLARE c refcursor := 'c'; n int; BEGIN FETCH c INTO n; END;`, "a cursor that it has not opened"},
		{`PERFORM FROM FROM;`, "whose body cannot be read (line 1: syntax error"},
	}
	script, toml := `
		SET LOCAL check_function_bodies = off;
		CREATE TABLE item (id int PRIMARY KEY); CREATE MATERIALIZED VIEW stored AS TABLE item;
		CREATE SCHEMA other; CREATE TABLE other.stored (id int);
		CREATE FUNCTION total(item) RETURNS bigint LANGUAGE sql STABLE AS 'SELECT count(*) FROM stored';
		CREATE FUNCTION has(item, int) RETURNS boolean LANGUAGE sql STABLE AS 'SELECT EXISTS (TABLE stored)';
		CREATE OPERATOR = (FUNCTION = has, LEFTARG = item, RIGHTARG = int);`, cached
	for i, b := range bodies {
		script += fmt.Sprintf("CREATE FUNCTION fn_body%d() RETURNS int LANGUAGE plpgsql STABLE AS $$ BEGIN BEGIN %s\nEND; RETURN 1; END $$;", i, b[0])
		toml += fmt.Sprintf("\nqueries.body%d = { sql_source = 'fn_body%[1]d', returns = 'Int' }", i)
	}
	result, err := compiler.Compile(t.Context(), pgtest.Pool(t, script), gw.Project(t, toml))
	if err != nil {
		t.Fatal(err)
	}
	for i, b := range bodies {
		got := ""
		for _, d := range result.Diagnostics {
			if cause, ok := strings.CutPrefix(d.Message, fmt.Sprintf("body%d depends on ", i)); ok {
				got = cause
			}
		}
		if !strings.Contains(got, b[1]) || b[1] == traced && got != "" {
			t.Errorf("%s depends on %q, want %q", b[0], got, b[1])
		}
	}
	if t.Failed() {
		t.Log(result.Diagnostics)
	}
}
