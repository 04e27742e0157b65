package postgres

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// asJSON returns the two columns of a statement, of which it converts the first.
func asJSON(t *testing.T, db *DB, s *Session, sql string) (converted, second string, _ error) {
	t.Helper()
	c := must(db.Acquire(t.Context(), s, SingleRead))
	defer c.Release(t.Context())
	c.Queue(sql, nil, false)
	c.Send(t.Context())
	rows := c.Next()
	for rows.Next() {
		converted, second = string(rows.ValuesAsJSON([]int{0})[0]), string(rows.Values()[1])
	}
	return converted, second, c.Finish()
}

func TestBareColumnsGetTheJSONThatPostgreSQLGivesThem(t *testing.T) {
	t.Parallel()
	db := New(pgtest.Pool(t, `CREATE TYPE mood AS ENUM ('so-so'); CREATE DOMAIN small AS int`), nil, 0)
	for _, zone := range []string{"UTC", "Asia/Kolkata", "America/New_York"} {
		for _, value := range []string{
			`''::text`, `E'a"b\\c\né\x01'::text`, `'{a}'::varchar`, `'a'::char(3)`, `'null'::text`, `NULL::text`, `gen_random_uuid()`, `'so-so'::mood`,
			`true`, `false`, `-5::int2`, `5::small`, `9007199254740993`, `1.50`, `'NaN'::numeric`, `'-Infinity'::numeric`, `0.25::float8`, `'Infinity'::float4`,
			`date '2030-01-02'`, `date '0044-03-15 BC'`, `date 'infinity'`, `time '03:04'`, `interval '1 day'`, `'{"a": 1}'::jsonb`,
			`timestamp '2030-01-02 03:04:05.06'`, `timestamp '2030-01-02'`, `timestamp '0044-03-15 BC'`, `timestamp '-infinity'`, `timestamp '12030-01-02'`,
			`timestamptz '2030-01-02 03:04:05.6Z'`, `timestamptz '1800-01-02 03:04Z'`, `timestamptz '0044-03-15 00:00Z BC'`, `timestamptz 'infinity'`,
		} {
			got, want, err := asJSON(t, db, as("", map[string]string{"TimeZone": zone}), "SELECT v, to_jsonb(v) FROM (SELECT "+value+" OFFSET 0) t(v)")
			if got != want || err != nil {
				t.Errorf("in %s, %s is %s, want %s: %v", zone, value, got, want, err)
			}
		}
	}
	if got, _, err := asJSON(t, db, as("", nil), "SELECT ARRAY['a'], 1"); got != "[]" {
		t.Errorf("an array is %s: %v", got, err)
	}
}

func TestAStatementWhoseColumnChangedTypeIsPreparedUnderANewName(t *testing.T) {
	t.Parallel()
	pool := pgtest.Open(t, pgtest.URL(t)+"&pool_max_conns=1")
	db, sql := New(pool, nil, 0), "SELECT v, 1 FROM item"
	var names []string
	for _, step := range [][2]string{{"CREATE TABLE item AS SELECT 7 AS v", `7`}, {"ALTER TABLE item ALTER v TYPE text", `"7"`}} {
		must(pool.Exec(t.Context(), step[0]))
		got, _, err := asJSON(t, db, as("", nil), sql)
		if IsStalePlan(err) {
			got, _, err = asJSON(t, db, as("", nil), sql)
		}
		if got != step[1] || err != nil {
			t.Errorf("after %s, got %s: %v", step[0], got, err)
		}
		names = append(names, value(t, pool, "SELECT name FROM pg_prepared_statements WHERE starts_with(statement, 'SELECT v,')"))
	}
	if names[0] == names[1] {
		t.Errorf("both statements are named %s", names[0])
	}
}
