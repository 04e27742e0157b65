package shape

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/sql"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestResponsesHaveTheirLinesAndMetadata(t *testing.T) {
	t.Parallel()
	nestedLoops := strings.Repeat("FOR i IN 1..n LOOP r.message := r.message || 'a'; ", 40) + strings.Repeat("END LOOP; ", 40)
	cases := []struct{ body, want string }{
		{"IF n = 1 THEN RETURN mutation_failure('conflict', 'No', field_error('a', 'b', 'c')); END IF;\nRETURN mutation_noop();",
			"1 failed:conflict [errors], 2 noop [], complete"},
		{"IF n = 1 THEN r.status := 'a'; r.metadata := '{\"x\": 1}';\nELSE r.metadata := '{\"y\": 1}'; r.status := 'b'; END IF; RETURN r;",
			"1 a [x], 2 b [y], complete"},
		{"RETURN mutation_failure('conflict:' || n);", "1 failed:conflict:… [], 1 failed:error []"},
		{"r.status := format('%2$s:%1$s%%', 'b', 'a'); RETURN r;", "1 a:b% [], complete"},
		{"r.status := format('a:%5s', 'b'); RETURN r;", "1 a:… []"},
		{"EXECUTE 'SELECT 1' INTO r; RETURN r;", "1  []"},
		{"RAISE 'No';", "complete"},
		{"r.status := 'a'; LOOP EXIT WHEN n > 1; r.status := r.status || 'a'; END LOOP; RETURN r;", "1 a [], 1 aa [], 1  []"},
		// Each loop is evaluated twice, so these would take 2^40 steps. Whatever is found by then, the list is not complete.
		{nestedLoops + "RETURN mutation_noop();", "1  []"},
		// A body is not checked when it is created, so it can have calls that PostgreSQL would refuse.
		{"PERFORM jsonb_set(), format(), jsonb_extract_path(), to_jsonb(), mutation_noop(1, 2, 3, 4), r.nothing, (n).x, * FROM unnest() u(a, b);" +
			"SELECT 1, 2 INTO n; RETURN ROW(1);", "1  []"},
	}
	script := ""
	for i, c := range cases {
		script += fmt.Sprintf("CREATE FUNCTION f%d(n int) RETURNS mutation_response LANGUAGE plpgsql AS $$ DECLARE r mutation_response; BEGIN %s END $$;", i, c.body)
	}
	err := pgx.BeginFunc(t.Context(), pgtest.Pool(t, sql.MutationResponse(), script), func(tx pgx.Tx) error {
		cat, err := catalog.Load(t.Context(), tx, nil)
		if err != nil {
			return err
		}
		for i, c := range cases {
			responses, complete := NewDeriver(cat).Call(cat.FunctionsNamed(fmt.Sprint("f", i))[0], nil).Responses()
			var got []string
			for _, r := range responses {
				if r.Partial {
					r.Status += "…"
				}
				var keys []string
				if r.Metadata != nil {
					keys = sortedKeys(r.Metadata.Keys)
				}
				if text := fmt.Sprint(r.Line, " ", r.Status, " ", keys); !slices.Contains(got, text) {
					got = append(got, text)
				}
			}
			if complete {
				got = append(got, "complete")
			}
			if strings.Join(got, ", ") != c.want {
				t.Errorf("%.200s\ngot  %s\nwant %s", c.body, strings.Join(got, ", "), c.want)
			}
		}
		return cat.Err()
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestKeysAreFoundInWhatAFunctionCalls(t *testing.T) {
	t.Parallel()
	const script = `SET check_function_bodies = off;
		CREATE PROCEDURE save(OUT saved text, input jsonb) LANGUAGE sql AS $$ SELECT input ->> 'in_procedure' $$;
		CREATE SCHEMA other; CREATE DOMAIN other.document AS jsonb;
		CREATE FUNCTION title(input jsonb) RETURNS text LANGUAGE sql AS $$ SELECT input::document ->> 'after_cast' $$;
		CREATE FUNCTION f(input jsonb) RETURNS text LANGUAGE plpgsql SET search_path = other, public
		AS $$ DECLARE saved text; BEGIN PERFORM title(input); CALL save(saved, input); RETURN saved; END $$`
	err := pgx.BeginFunc(t.Context(), pgtest.Pool(t, script), func(tx pgx.Tx) error {
		cat, err := catalog.Load(t.Context(), tx, nil)
		if err != nil {
			return err
		}
		var lacking []string
		for _, r := range NewDeriver(cat).Call(cat.FunctionsNamed("f")[0], map[int]*Input{0: {Name: "Empty"}}).Reads {
			if r.Lacking != nil {
				lacking = append(lacking, r.Key)
			}
		}
		if want := []string{"after_cast", "in_procedure"}; !slices.Equal(lacking, want) {
			t.Errorf("the input lacks %q, want %q", lacking, want)
		}
		return cat.Err()
	})
	if err != nil {
		t.Fatal(err)
	}
}
