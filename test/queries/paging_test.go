package queries_test

import (
	"fmt"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// In eventsSQL a tenth of the scores are NULL, and the others tie in threes. The four kinds are interleaved. Each of
// the four stages is one contiguous run of ids, so a scan in id order would read many rows before it found a late
// stage.
const eventsSQL = `
CREATE TABLE tb_event AS SELECT n AS id, CASE WHEN n %% 10 > 0 THEN (n * 7919::bigint %% %[1]d / 3)::int END AS score,
  n %% 4 AS kind, (n - 1) * 4 / %[1]d AS stage, md5(n::text) AS title FROM generate_series(1, %[1]d) n;
ALTER TABLE tb_event ADD PRIMARY KEY (id);
CREATE INDEX ON tb_event (score DESC, id);
CREATE INDEX ON tb_event (kind, id);
CREATE INDEX ON tb_event (stage, id);
CREATE INDEX ON tb_event (stage DESC, kind, id);
CREATE VIEW v_event AS SELECT id, score, kind, stage,
  jsonb_build_object('id', id, 'score', score, 'kind', kind, 'stage', stage, 'title', title) AS data FROM tb_event;`

const eventsTOML = `
[types.Event]
sql_source = "v_event"
fields = { id = "ID!", score = "Int", kind = "Int!", stage = "Int!", title = "String!" }`

type eventOrder struct{ name, orderBy, sql string }

var eventOrders = []eventOrder{
	{"id", `[]`, "id"},
	{"nullable", `{score: DESC}`, "score DESC, id"},
	{"ties", `{kind: ASC}`, "kind, id"},
	{"runs", `{stage: ASC}`, "stage, id"},
	{"two_keys", `{stage: DESC, kind: ASC}`, "stage DESC, kind, id"},
}

const pageSize = 20

func events(t testing.TB, rows int) *tracedServer {
	return newTracedServer(t, eventsTOML, fmt.Sprintf(eventsSQL, rows), "VACUUM ANALYZE tb_event")
}

// at returns, as JSON, the ids of the given number of rows that start at position in this order.
func (o eventOrder) at(t testing.TB, s *tracedServer, position, rows int) string {
	return s.Value(t, fmt.Sprintf("SELECT json_agg(id::text) FROM (SELECT id FROM tb_event ORDER BY %s OFFSET %d LIMIT %d) t", o.sql, position, rows))
}

func (o eventOrder) cursor(t testing.TB, s *tracedServer, position int) string {
	return s.Do(t, `{eventsConnection(orderBy: `+o.orderBy+`, filter: {id: {_in: `+o.at(t, s, position, 1)+`}}) {pageInfo {endCursor}}}`).
		Get("data.eventsConnection.pageInfo.endCursor").Raw
}

func (o eventOrder) query(args string) string {
	return `{page: eventsConnection(orderBy: ` + o.orderBy + `, ` + args + `) {
		edges {cursor node {id title}} pageInfo {hasNextPage hasPreviousPage endCursor}}}`
}

// The limit of 500 rows allows for PostgreSQL sorting the few hundred rows that are left near either end. A bad plan
// reads many thousands.
func TestAPageReadsFewRowsWhereverItIs(t *testing.T) {
	t.Parallel()
	const rows = 20_000
	s := events(t, rows)
	for _, o := range eventOrders {
		// These positions are at both ends, across the last NULL, and across the edge of a group of ties.
		for _, position := range []int{30, rows/10 - 5, rows/2 - 5, rows/2 + 5, rows - 30} {
			cursor, near := o.cursor(t, s, position), o.cursor(t, s, position+4)
			for args, want := range map[string]string{
				fmt.Sprint("first: ", pageSize, ", after: ", cursor):                     o.at(t, s, position+1, pageSize),
				fmt.Sprint("last: ", pageSize, ", before: ", cursor):                     o.at(t, s, position-pageSize, pageSize),
				fmt.Sprint("first: ", pageSize, ", after: ", cursor, ", before: ", near): o.at(t, s, position+1, 3),
				fmt.Sprint("last: ", pageSize, ", after: ", cursor, ", before: ", near):  o.at(t, s, position+1, 3),
			} {
				sql, values, data := s.statement(t, o.query(args))
				gw.Equal(t, data, "page.edges.#.node.id", want)
				for _, mode := range []string{"force_custom_plan", "force_generic_plan"} {
					plan := s.explain(t, mode, sql, values)
					read, scans := rowsRead(plan)
					buffers := plan[0].Get("Shared Hit Blocks").Int() + plan[0].Get("Shared Read Blocks").Int()
					if read > 500 || buffers > 200 {
						t.Errorf("by %s at %d, %s, %s: %d rows and %d buffers%s", o.name, position, args, mode, read, buffers, scans)
					}
				}
			}
		}
	}
}

// BenchmarkPage times one request, over HTTP, for a page of a million rows.
func BenchmarkPage(b *testing.B) {
	const rows = 1_000_000
	s := events(b, rows)
	for _, o := range eventOrders {
		for _, way := range []string{"first: %d, after: %s", "last: %d, before: %s"} {
			for i, position := range []int{2 * pageSize, rows / 2, rows - 2*pageSize} {
				size, _, _ := strings.Cut(way, ":")
				b.Run(o.name+"/"+size+"/"+[]string{"start", "middle", "end"}[i], func(b *testing.B) {
					body := gw.Body(o.query(fmt.Sprintf(way, pageSize, o.cursor(b, s, position))))
					for b.Loop() {
						if res := s.Post(b, body); res.Get("data.page.edges.#").Int() != pageSize {
							b.Fatal(res.Raw)
						}
					}
				})
			}
		}
	}
}

// The values in a cursor take their types from the sort keys with which they are compared.
func TestACursorKeepsItsPlaceAmongTiesOfAnyColumnType(t *testing.T) {
	t.Parallel()
	columns := []struct{ scalar, typ, low, high string }{
		{"String", "varchar(5)", "a", "b"}, {"String", "char(5)", "a", "b"}, {"String", "name", "a", "b"}, {"String", "inet", "9.0.0.1", "10.0.0.0/8"},
		{"String", "interval", "9 days", "10 days"}, {"String", "size", "small", "large"}, {"String", "shirt_size", "small", "large"},
		{"Int", "smallint", "9", "10"}, {"Int", "positive", "9", "10"}, {"Float", "real", "0.1", "0.3"}, {"Decimal", "numeric(5, 2)", "9", "10"},
		{"DateTime", "timestamp", "2025-03-30 02:30", "2025-10-26 02:30"}, {"Time", "timetz", "10:00+02", "09:00+00"},
	}
	sql := `CREATE TYPE size AS ENUM ('small', 'large'); CREATE DOMAIN shirt_size AS size; CREATE DOMAIN positive AS int CHECK (VALUE > 0);
		CREATE TABLE tb_row (id int PRIMARY KEY); INSERT INTO tb_row SELECT generate_series(1, 6);`
	toml := "[types.Row]\nsql_source = \"tb_row\"\n[types.Row.fields]\nid = \"ID!\"\n"
	for i, c := range columns {
		sql += fmt.Sprintf("ALTER TABLE tb_row ADD key%[1]d %[2]s; UPDATE tb_row SET key%[1]d = (ARRAY['%[3]s', NULL, '%[4]s'])[id %% 3 + 1]::%[2]s;", i, c.typ, c.low, c.high)
		toml += fmt.Sprintf("key%d = %q\n", i, c.scalar)
	}
	s := newTracedServer(t, toml, sql)
	for i, c := range columns {
		t.Run(c.typ, func(t *testing.T) {
			field := fmt.Sprintf("{page: rowsConnection(orderBy: {key%d: ASC}", i)
			_, _, all := s.statement(t, field+") {edges {cursor}}}")
			cursors := all.Get("page.edges.#.cursor").Array()
			_, _, between := s.statement(t, field+", after: "+cursors[0].Raw+", before: "+cursors[5].Raw+") {nodes {id}}}")
			gw.Equal(t, between, "page.nodes.#.id", `["6", "2", "5", "1"]`)
			_, _, between = s.statement(t, field+", last: 5, after: "+cursors[0].Raw+", before: "+cursors[3].Raw+") {nodes {id}}}")
			gw.Equal(t, between, "page.nodes.#.id", `["6", "2"]`)
		})
	}
}
