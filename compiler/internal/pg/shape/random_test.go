package shape

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// rowsThatEvaluate defines a function that skips the rows on which the view fails, as deleting a key from a scalar does.
const rowsThatEvaluate = `
CREATE FUNCTION results() RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE docs jsonb := '[]'; doc jsonb;
BEGIN
  FOR i IN 1..6 LOOP
    BEGIN
      EXECUTE 'SELECT result FROM v WHERE id = ' || i INTO doc;
      docs := docs || jsonb_build_array(doc);
    EXCEPTION WHEN data_exception THEN NULL;
    END;
  END LOOP;
  RETURN docs;
END $$`

var (
	// In a form, @ is an expression, K a key and P a path.
	forms = []string{
		"jsonb_build_object(K, @, K, @)", "jsonb_build_object('a', @, 'b', @)", "json_build_object(K, @, K, @)::jsonb",
		"json_strip_nulls(json_build_object(K, @, K, @))::jsonb", "(json_build_object(K, @, K, @) #> P)::jsonb",
		"jsonb_build_array(@, @)", "(@ || @)", "(@ || @ || @)", "(@ - K)", "(@ - 0)", "(@ - P)", "(@ #- P)",
		"(@ -> K)", "(@ -> 0)", "(@ #> P)", "(@)[K]", "(@)[0]", "jsonb_strip_nulls(@)",
		"jsonb_set(@, P, @)", "jsonb_set(@, P, @, id > 3)", "coalesce(@, @)", "nullif(@, @)",
		"CASE WHEN id % 2 = 0 THEN @ ELSE @ END", "CASE WHEN id < 3 THEN @ END",
		"(SELECT to_jsonb(s) FROM (SELECT @ a, @ b) s)", "(SELECT jsonb_agg(x) FROM (SELECT @ UNION SELECT @) s (x))",
	}
	leaves = []string{
		"doc", "to_jsonb(id)", "to_jsonb(tags)", "NULL::jsonb", "'null'::jsonb", `'"s"'::jsonb`, "'{}'::jsonb", "'[]'::jsonb",
		`'{"a": 1}'::jsonb`, `'{"a": null, "b": true}'::jsonb`, `'{"a": {"a": "s", "b": 1}, "0": []}'::jsonb`, `'[{"a": true}]'::jsonb`,
	}
	keys  = []string{"'a'", "'b'", "'0'", "key"}
	paths = []string{"'{}'::text[]", "ARRAY['a']", "'{b}'::text[]", "'{a,b}'::text[]", "'{0,a}'::text[]", "'{-1}'::text[]", "ARRAY['a', key]"}
)

func expression(t *rapid.T, depth int) string {
	if depth == 0 {
		return rapid.SampledFrom(leaves).Draw(t, "leaf")
	}
	var sql strings.Builder
	for _, c := range rapid.SampledFrom(forms).Draw(t, "form") {
		switch c {
		case '@':
			sql.WriteString(expression(t, rapid.IntRange(0, depth-1).Draw(t, "depth")))
		case 'K':
			sql.WriteString(rapid.SampledFrom(keys).Draw(t, "key"))
		case 'P':
			sql.WriteString(rapid.SampledFrom(paths).Draw(t, "path"))
		default:
			sql.WriteRune(c)
		}
	}
	return sql.String()
}

func TestValuesOfRandomExpressionsConform(t *testing.T) {
	t.Parallel()
	db := fixture(t, rowsThatEvaluate)
	rapid.Check(t, func(rt *rapid.T) {
		expr := expression(rt, 4)
		// Merging e into another object reveals a key that is wrongly believed to be always present.
		view := fmt.Sprintf(`DROP VIEW IF EXISTS v; CREATE VIEW v AS
			SELECT id, jsonb_build_object('plain', e, 'merged', '{"a": [[[]]], "b": [[[]]]}' || e) AS result
			FROM extra, LATERAL (SELECT %s) s (e)`, expr)
		if _, err := db.Exec(t.Context(), view); err != nil {
			rt.Fatalf("%s\n%v", expr, err)
		}
		var docs any
		if err := db.QueryRow(t.Context(), "SELECT results()").Scan(&docs); err != nil {
			rt.Fatalf("%s\n%v", expr, err)
		}
		s := derive(t, db, "v", "result")
		if err := conforms(arrayShape(s), docs); err != nil {
			rt.Fatalf("%s\nhas shape %s, but %v", expr, notation(s), err)
		}
	})
}
