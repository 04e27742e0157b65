package compiler_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/sql"
	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var traceSeeds = flag.Int("trace-seeds", 3, "how many sets of random views to trace")

// A viewMaker generates random queries and writes over the tables a, b, c and d. Every table and query has the columns
// id, k, j and v. No query's result depends on how PostgreSQL plans it.
type viewMaker struct {
	*rand.Rand
	aliases int
}

func (m *viewMaker) pick(choices ...string) string { return choices[m.IntN(len(choices))] }

func (m *viewMaker) column(aliases ...string) string {
	return m.pick(aliases...) + "." + m.pick("id", "id", "k", "k", "j", "v")
}

func (m *viewMaker) from(depth int) (item, alias string) {
	m.aliases++
	alias = fmt.Sprint("r", m.aliases)
	if depth == 0 || m.IntN(3) == 0 {
		return m.pick("a", "b", "c", "d") + " " + alias, alias
	}
	return "(" + m.query(depth-1) + ") " + alias, alias
}

func (m *viewMaker) condition(x, y string) string {
	equal := func() string { return m.column(x) + " = " + m.column(y) }
	return m.pick(equal(), equal(), equal(), equal(), equal()+" AND "+equal(), equal()+" OR "+equal(), "NOT "+equal(),
		m.column(x)+" < "+m.column(y), equal()+" AND "+m.column(x, y)+" = "+m.column(x, y))
}

func (m *viewMaker) query(depth int) string {
	left, x := m.from(depth)
	right, y := m.from(depth)
	on := m.condition(x, y)
	list := func(v string, aliases ...string) string {
		return fmt.Sprintf("%s AS id, %s AS k, %s AS j, %s AS v", m.column(aliases...), m.column(aliases...), m.column(aliases...), v)
	}
	one, both := list(m.column(x), x), list(m.column(x, y), x, y)
	join := m.pick("JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN")
	switch m.IntN(17) {
	case 0:
		return fmt.Sprintf("SELECT %s FROM %s, %s WHERE %s", both, left, right, on)
	case 1:
		return fmt.Sprintf("SELECT %s FROM %s FULL JOIN %s ON %s = %s", both, left, right, m.column(x), m.column(y))
	case 2:
		return fmt.Sprintf("SELECT id, %s AS k, %s AS j, %s AS v FROM %s %s %s USING (id)", m.column(x), m.column(y), m.column(x, y), left, m.pick(join, "FULL JOIN"), right)
	case 3:
		return fmt.Sprintf("SELECT %s FROM %s WHERE %s (SELECT FROM %s WHERE %s)", one, left, m.pick("EXISTS", "NOT EXISTS"), right, on)
	case 4:
		return fmt.Sprintf("SELECT %s FROM %s WHERE %s %s (SELECT %s FROM %s)", one, left, m.column(x), m.pick("IN", "NOT IN"), m.column(y), right)
	case 5, 6:
		return fmt.Sprintf("SELECT %s FROM %s", list(fmt.Sprintf("(SELECT %s::int FROM %s WHERE %s)", m.pick("count(*)", "sum("+m.column(y)+")"), right, on), x), left)
	case 7:
		return fmt.Sprintf("SELECT %s FROM %s LEFT JOIN LATERAL (SELECT %s FROM %s WHERE %s ORDER BY 1, 2, 3, 4 LIMIT 1) l ON true",
			list(m.column("l"), x, "l"), left, list(m.column(y), x, y), right, on)
	case 8:
		return fmt.Sprintf("SELECT %s FROM %s %s %s ON %s GROUP BY %s", list("count(*)::int", x, y), left, join, right, on, m.pick("1, 2, 3", "1, 2, 3", "1, ROLLUP (2, 3)"))
	case 9:
		return fmt.Sprintf("SELECT %s %s FROM %s ORDER BY 1, 2, 3, 4 %s", m.pick("", "DISTINCT"), one, left, m.pick("", "LIMIT 4", "OFFSET 2"))
	case 10:
		return fmt.Sprintf("SELECT DISTINCT ON (2) %s FROM %s ORDER BY 2, 1, 3, 4", one, left)
	case 11:
		return fmt.Sprintf("SELECT %s FROM %s", list("(count(*) OVER (PARTITION BY "+m.column(x)+"))::int", x), left)
	case 12:
		return fmt.Sprintf("SELECT %s FROM %s %s SELECT %s FROM %s", one, left, m.pick("UNION", "UNION ALL", "EXCEPT", "INTERSECT ALL"), list(m.column(y), y), right)
	case 13:
		return fmt.Sprintf("WITH w AS (SELECT %s FROM %s) SELECT %s FROM w p %s w q ON %s", one, left, list("q.v", "p", "q"), join, m.condition("p", "q"))
	case 14:
		return fmt.Sprintf("WITH RECURSIVE w AS (SELECT %s FROM %s UNION SELECT %s FROM w JOIN %s ON %s) TABLE w", one, left, list("w.v", "w", y), right, m.condition("w", y))
	}
	return fmt.Sprintf("SELECT %s FROM %s %s %s ON %s", both, left, join, right, on)
}

func (m *viewMaker) write() string {
	table, where := m.pick("a", "b", "c", "d"), fmt.Sprintf(" WHERE %s = %d", m.pick("id", "id", "k"), m.IntN(8))
	value := func() string {
		return m.pick(fmt.Sprint(m.IntN(8)), fmt.Sprint(m.IntN(8)), fmt.Sprint(m.IntN(8)), "NULL")
	}
	insert := fmt.Sprintf("INSERT INTO %s VALUES (%d, %s, %s, %s)", table, m.IntN(8), value(), value(), value())
	return m.pick(insert, insert, "DELETE FROM "+table+where, "UPDATE "+table+" SET "+m.pick("id", "k", "j", "v")+" = "+value()+where,
		"UPDATE "+table+" SET k = j, j = k"+where)
}

// For any view and any writes, the capture must log every entity that changed, either by its id or by its whole source.
func TestCaptureMissesNoChangeToARandomView(t *testing.T) {
	const views, rounds = 30, 60
	for seed := range *traceSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			m := &viewMaker{Rand: rand.New(rand.NewPCG(uint64(seed), 1))}
			script := `CREATE FUNCTION fn_do() RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';`
			toml := "mutations.do = { returns = \"Boolean\", cascade = \"auto\" }\n"
			for _, table := range []string{"a", "b", "c", "d"} {
				script += fmt.Sprintf(`CREATE TABLE %[1]s AS SELECT n AS id, n * %[2]d %% 8 AS k, n * %[3]d %% 5 AS j, n %% 3 AS v FROM generate_series(0, 6) n;
					CREATE INDEX ON %[1]s (id); CREATE INDEX ON %[1]s (k); CREATE INDEX ON %[1]s (j); ANALYZE %[1]s;`, table, 1+m.IntN(7), 1+m.IntN(4))
			}
			definitions, all := map[string]string{}, []string{}
			for i := range views {
				name := fmt.Sprint("public.v", i)
				definitions[name] = m.query(i % 3)
				script += fmt.Sprintf("CREATE VIEW %s AS SELECT id, array_agg(ROW(k, j, v) ORDER BY k, j, v)::text AS rows FROM (%s) q GROUP BY id;", name, definitions[name])
				toml += fmt.Sprintf("types.T%d = { sql_source = %q, fields = { id = \"ID\", rows = \"String\" } }\n", i, name)
				all = append(all, fmt.Sprintf("SELECT '%s' AS source, id::text, rows FROM %[1]s WHERE id IS NOT NULL", name))
			}
			pool := pgtest.Pool(t, sql.MutationResponse(), script+"CREATE VIEW state AS "+strings.Join(all, " UNION ALL "))
			project := gatewaytest.Project(t, toml)
			gatewaytest.Capture(t, pool, project)
			gatewaytest.Compile(t, pool, project)

			var byID, bySource int
			for range rounds {
				writes := m.write()
				for m.IntN(2) == 0 {
					writes += "; " + m.write()
				}
				err := pgx.BeginFunc(t.Context(), pool, func(tx pgx.Tx) error {
					var before, log, source, id string
					if err := tx.QueryRow(t.Context(), `SELECT json_agg(state)::text FROM state`).Scan(&before); err != nil {
						return err
					}
					if _, err := tx.Exec(t.Context(), `SELECT fraiseql_capture.start('1 s'); `+writes); err != nil {
						return err
					}
					if err := tx.QueryRow(t.Context(), `SELECT current_setting('fraiseql_capture.log')`).Scan(&log); err != nil {
						return err
					}
					rows, _ := tx.Query(t.Context(), `SELECT source, id FROM state FULL JOIN json_populate_recordset(NULL::state, $1) old USING (source, id)
						WHERE state.rows IS DISTINCT FROM old.rows`, before)
					_, err := pgx.ForEachRow(rows, []any{&source, &id}, func() error {
						switch {
						case strings.Contains(log, fmt.Sprintf(`[%q,null,`, source)):
							bySource++
						case strings.Contains(log, fmt.Sprintf(`[%q,%q,`, source, id)):
							byID++
						default:
							return fmt.Errorf("missed id %s of\n%s\nafter %s", id, definitions[source], writes)
						}
						return nil
					})
					return err
				})
				if err != nil {
					t.Fatal(err)
				}
			}
			t.Logf("%d changes were logged by id, and %d by their whole source", byID, bySource)
			if byID < 100 {
				t.Error("too few changes were logged by id for the test to be meaningful")
			}
		})
	}
}
