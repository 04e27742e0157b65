package compiler_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var nullSeeds = flag.Int("null-seeds", 2, "how many sets of random views to look for nulls in")

// Every relation in this test has the columns id, a and b, and the references up and opt. In the tables, b and opt are nullable.
const nullTables = `
CREATE TABLE t0 (id int PRIMARY KEY, a int NOT NULL, b int, up int NOT NULL REFERENCES t0, opt int REFERENCES t0);
CREATE TABLE t1 (LIKE t0 INCLUDING ALL, FOREIGN KEY (up) REFERENCES t0, FOREIGN KEY (opt) REFERENCES t0);
CREATE TABLE t2 (LIKE t0 INCLUDING ALL, FOREIGN KEY (up) REFERENCES t1, FOREIGN KEY (opt) REFERENCES t1);`

// A nullViews writes random views. In its forms, @ is a value, ? a condition, $ a column, # a relation and ~ a new alias.
type nullViews struct {
	*rand.Rand
	relations []string
	aliases   int
}

func (g *nullViews) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *nullViews) expand(form string, from []string, depth int) string {
	g.aliases++
	alias := fmt.Sprint("r", g.aliases)
	var sql strings.Builder
	for _, c := range form {
		switch c {
		case '@':
			sql.WriteString(g.value(from, depth-1))
		case '?':
			sql.WriteString(g.condition(from, depth-1))
		case '$':
			sql.WriteString(g.pick(from...) + "." + g.pick("id", "a", "a", "b", "up", "up", "opt"))
		case '#':
			sql.WriteString(g.pick(g.pick("t0", "t0", "t1", "t2"), g.pick(g.relations...)))
		case '~':
			sql.WriteString(alias)
		default:
			sql.WriteRune(c)
		}
	}
	return sql.String()
}

func (g *nullViews) value(from []string, depth int) string {
	if depth <= 0 || g.IntN(2) == 0 {
		return g.expand("$", from, 0)
	}
	return g.expand(g.pick("coalesce(@, @)", "coalesce($, $)", "(@ + @)", "greatest(@, @)", "CASE WHEN ? THEN @ ELSE @ END", "CASE WHEN ? THEN $ ELSE 1 END",
		"CASE WHEN ? THEN 1 ELSE $ END", "(?)::int", "(jsonb_build_object('k', @) ->> 'k')::int",
		"(SELECT ~.a FROM # ~ WHERE ~.id = $ LIMIT 1)", "(SELECT ~.a FROM # ~ WHERE ~.id = $ AND ? LIMIT 1)", "(SELECT max(~.a) FROM # ~ WHERE ~.id = $)",
		"(SELECT count(*)::int FROM # ~ WHERE ~.up = $)", "(SELECT min(~.b) FROM # ~ WHERE ~.up = $ HAVING count(*) > 0)"), from, depth)
}

func (g *nullViews) condition(from []string, depth int) string {
	if depth <= 0 || g.IntN(2) == 0 {
		return g.expand(g.pick("$ IS NULL", "$ IS NOT NULL", "$ IS NOT NULL", "$ > 1", "$ IN (1, 2, 3)", "$ IS DISTINCT FROM 2"), from, 0)
	}
	return g.expand(g.pick("(? AND ?)", "(? OR ?)", "(NOT ?)", "@ IS NOT NULL", "@ <= @", "(?) IS NOT TRUE"), from, depth)
}

// from returns FROM and WHERE clauses, and the aliases in them.
func (g *nullViews) from() (string, []string) {
	sql, aliases := g.expand("# x0", nil, 0), []string{"x0"}
	for i := range g.IntN(3) {
		alias := fmt.Sprint("x", i+1)
		join := g.pick("JOIN # _ ON _.id = $", "LEFT JOIN # _ ON _.id = $", "LEFT JOIN t0 _ ON _.id = $", "LEFT JOIN # _ ON _.up = $",
			"LEFT JOIN # _ ON _.id = $ AND ?", "RIGHT JOIN # _ ON _.up = $", "FULL JOIN # _ ON _.id = $",
			"LEFT JOIN (# _ JOIN t0 ~ ON ~.id = _.up) ON _.id = $", "LEFT JOIN (# _ JOIN # ~ ON ~.id = _.opt) ON _.id = $",
			"LEFT JOIN LATERAL (SELECT * FROM # ~ WHERE ~.id = $) _ ON true",
			"LEFT JOIN LATERAL (SELECT count(*)::int id, max(~.a) a, @ b, $ up, $ opt FROM # ~ WHERE ~.up = $) _ ON true")
		sql += " " + g.expand(strings.ReplaceAll(join, "_", alias), aliases, 1)
		aliases = append(aliases, alias)
	}
	return sql + g.expand(g.pick("", "", " WHERE ?"), aliases, 3), aliases
}

// query returns a query that has the columns of a table.
func (g *nullViews) query() string {
	from, aliases := g.from()
	switch g.IntN(8) {
	case 0:
		return "(" + g.query() + ") " + g.pick("UNION ALL", "UNION", "EXCEPT") + " (" + g.query() + ")"
	case 1:
		return "WITH w AS (" + g.query() + ") SELECT * FROM w" + g.expand(g.pick("", " WHERE ?", " ORDER BY 1 LIMIT 3"), []string{"w"}, 1)
	case 2:
		return g.expand("SELECT x0.id, max(@) a, min(@) FILTER (WHERE ?) b, min($) up, count($)::int opt FROM ", aliases, 2) + from + " GROUP BY x0.id"
	}
	return g.expand("SELECT x0.id, @ a, @ b, x0.up, $ opt FROM ", aliases, 2) + from
}

func (g *nullViews) rows() string {
	const count = 5
	var sql strings.Builder
	orNull := func() string { return g.pick("NULL", fmt.Sprint(1+g.IntN(count))) }
	for _, table := range []string{"t0", "t1", "t2"} {
		var rows []string
		for id := 1; id <= count; id++ {
			rows = append(rows, fmt.Sprintf("(%d, %d, %s, %d, %s)", id, g.IntN(count+3), orNull(), 1+g.IntN(count), orNull()))
		}
		fmt.Fprintf(&sql, "INSERT INTO %s VALUES %s;\n", table, strings.Join(rows, ", "))
	}
	return sql.String()
}

func TestEveryNullInRandomViewsHasAWarning(t *testing.T) {
	t.Parallel()
	for seed := range *nullSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			checkRandomNulls(t, &nullViews{Rand: rand.New(rand.NewPCG(uint64(seed), 0)), relations: []string{"t0", "t1"}})
		})
	}
}

func checkRandomNulls(t *testing.T, g *nullViews) {
	const nested, served = 12, 80
	schema, project := nullTables+g.rows(), ""
	var names []string
	for i := range nested {
		names = append(names, fmt.Sprint("n", i))
		schema += fmt.Sprintf("CREATE VIEW %s AS %s;\n", names[i], g.query())
		if i < 2 {
			g.relations = append(g.relations, names[i]) // deeper nesting makes the queries slow to plan
		}
	}
	g.relations = append(g.relations, names...)
	views := make([]string, served)
	for i := range views {
		from, aliases := g.from()
		views[i] = g.expand(`SELECT 1 AS id, @ AS col, $ AS link, jsonb_build_object('key', @,
			'object', CASE WHEN ? THEN jsonb_build_object('n', @) ELSE '{"n": 1}' END,
			'list', (SELECT jsonb_agg(jsonb_build_object('n', ~.a + @)) FROM # ~ WHERE ~.id = $)) AS data FROM `, aliases, 3) + from
		schema += fmt.Sprintf("CREATE VIEW v%d AS %s;\n", i, views[i])
		project += fmt.Sprintf(`types.O%[1]d.fields.n = "Int!"
			types.L%[1]d.fields.n = "Int!"
			types.V%[1]d.sql_source = "v%[1]d"
			types.V%[1]d.fields = { col = "Int!", key = "Int!", object = "O%[1]d!", list = "[L%[1]d!]!", parent = { type = "Parent!", on = { link = "id" } } }
			`, i)
	}
	pool := pgtest.Pool(t, schema, "ANALYZE t0, t1, t2") // without statistics, the planner expects enough rows to compile each query
	result := gatewaytest.Compile(t, pool, gatewaytest.Project(t, project+`types.Parent = { sql_source = "t0", fields = { id = "Int!" } }`))
	warned := map[string]bool{}
	for _, match := range regexp.MustCompile(`warning FQ(?:404|409|410): (\w+\.\w+) `).FindAllStringSubmatch(fmt.Sprint(result.Diagnostics), -1) {
		warned[match[1]] = true
	}

	var nulls, quiet int
	for i, view := range views {
		sql := fmt.Sprintf("SELECT (data || jsonb_build_object('col', col, 'parent', (SELECT id FROM t0 WHERE id = link)))::text FROM v%d", i)
		rows, _ := pool.Query(t.Context(), sql, pgx.QueryExecModeExec)
		docs, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil {
			t.Fatalf("%s\n%v", view, err)
		}
		all := gjson.Parse("[" + strings.Join(docs, ",") + "]")
		for field, path := range map[string]string{"V.col": "#.col", "V.key": "#.key", "V.list": "#.list", "V.parent": "#.parent", "O.n": "#.object.n", "L.n": "#.list.#.n|@flatten"} {
			field = strings.Replace(field, ".", fmt.Sprint(i, "."), 1)
			isNull := false
			for _, v := range all.Get(path).Array() {
				isNull = isNull || v.Type == gjson.Null
			}
			switch {
			case isNull && !warned[field]:
				t.Errorf("%s is null without a warning in\n%s", field, view)
			case isNull:
				nulls++
			case !warned[field]:
				quiet++
			}
		}
	}
	t.Logf("of %d fields, %d had a null, and %d had no warning", 6*served, nulls, quiet)
	if nulls < served/2 || quiet < served/2 {
		t.Error("too few fields of one kind for the test to show anything")
	}
}

func TestADraftDeclaresNothingNonNullThatCanBeNull(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, nullTables, `
		CREATE VIEW v_sure AS SELECT id, jsonb_build_object('id', id, 'items', jsonb_build_array(jsonb_build_object('a', a))) AS data FROM t0;
		CREATE VIEW v_loose AS SELECT b AS id, jsonb_build_object('sures', ARRAY(SELECT s.data FROM t1 LEFT JOIN v_sure s ON s.id = t1.opt)) AS data FROM t0;
		CREATE VIEW v_joined AS SELECT t1.id, s.data FROM t1 LEFT JOIN v_sure s ON s.id = t1.opt`)
	draft, err := compiler.Draft(t.Context(), pool)
	if err != nil {
		t.Fatal(err)
	}
	result := gatewaytest.Compile(t, pool, gatewaytest.Project(t, draft.TOML))
	if result.Diagnostics != nil {
		t.Error(result.Diagnostics)
	}
	gatewaytest.Contains(t, draft.TOML, "[types.Sure.fields]\nid = \"ID!\"\nitems = \"[JoinedItem!]\"", "[types.Loose.fields]\nid = \"ID\"\n")
}
