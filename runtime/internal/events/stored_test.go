package events_test

import (
	"encoding/json"
	"fmt"
	"os"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime/internal/events"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

const librarySQL = `
CREATE TYPE cover AS ENUM ('hard back', 'soft');
CREATE TABLE author (id int PRIMARY KEY, pk int UNIQUE, name text, born date);
CREATE TABLE book (
  id uuid PRIMARY KEY, fk_author int, title text, cover cover, covers cover[], price numeric, sold int8, weight float8, printed timestamptz,
  local timestamp, lent tstzrange, lasts interval, scan bytea, tags text[], extra jsonb);
CREATE INDEX ON book (fk_author);
CREATE VIEW v_author AS SELECT id, pk, jsonb_build_object('id', id, 'fullName', name, 'born', born) AS data FROM author;
CREATE VIEW v_book AS SELECT b.*, jsonb_build_object('writer', a.data, 'editions', jsonb_build_array(
    jsonb_build_object('year', 1999, 'cover', cover, 'by', a.data), NULL, jsonb_build_object('year', 2001))) AS data
  FROM book b LEFT JOIN v_author a ON a.pk = b.fk_author;
CREATE FUNCTION fn_touch(id uuid) RETURNS jsonb LANGUAGE sql AS $$ SELECT jsonb_build_object('id', id) $$;
INSERT INTO author VALUES (1, 11, 'Ann "A" Ærø', '1970-01-02');`

const libraryTOML = `
[enums]
Cover = ["hard back", "soft"]

[types.Author]
sql_source = "v_author"
fields = { id = "ID!", fullName = "String", born = "Date", books = { type = "[Book!]!", on = { pk = "fk_author" } } }

[types.Edition]
fields = { year = "Int!", cover = "Cover", by = "Author" }

[types.Book]
sql_source = "v_book"
[types.Book.fields]
id = "ID!"
title = "String"
cover = "Cover"
covers = "[Cover]"
price = "Decimal"
sold = "BigInt"
weight = "Float"
printed = "DateTime"
local = "DateTime"
lent = "String"
lasts = "String"
scan = "String"
tags = "[String]"
extra = "JSON"
writer = "Author"
editions = "[Edition]"
author = { type = "Author", on = { fk_author = "pk" } }

[mutations.touch]
returns = "Book"
args = { id = "ID!" }`

const books = `
SET LOCAL TimeZone = 'Asia/Kolkata'; SET LOCAL IntervalStyle = iso_8601; SET LOCAL bytea_output = escape; SET LOCAL DateStyle = German; SET LOCAL extra_float_digits = -3;
INSERT INTO book VALUES ('00000000-0000-0000-0000-000000000002', 11, E'<a>\n', 'hard back', '{soft,NULL}', 19.900, 9007199254740993, 0.1234567890123456, '2020-01-02 03:04:05.5+02',
  '2020-01-02 03:04', '[2020-01-01 00:00+01,2020-02-01 00:00+01)', '1 day 2 hours', '\x00ff', '{a,NULL}', '{"b": [1.50, null]}');
INSERT INTO book (id, fk_author) VALUES ('00000000-0000-0000-0000-000000000001', 11), ('00000000-0000-0000-0000-000000000003', NULL)`

// queued returns the payload of an event of an entity.
func queued(t *testing.T, g *gw.Gateway, event, key string) string {
	t.Helper()
	var stored events.Stored
	err := g.Pool.QueryRow(t.Context(), "SELECT args FROM fraiseql_events.river_job WHERE args ->> 'type' = $1 AND args ->> 'key' = $2", event, key).Scan(&stored)
	if err != nil {
		t.Fatal(event, key, err)
	}
	payload, invalid, err := stored.Payload()
	if err != nil || invalid != nil {
		t.Fatal(invalid, err)
	}
	return string(payload)
}

func TestAPayloadIsWhatAQueryGives(t *testing.T) {
	t.Parallel()
	selections := []string{
		`{ __typename id title cover covers price sold weight printed local lent lasts scan tags extra }`,
		`{ a: title b: title writer { kind: __typename name: fullName born } editions { cover year by { id } } }`,
		`{ author { fullName books { id author { id } } first: books(limit: 1) { id } } }`,
		`{ writer { born books { cover } } editions { year by { books { id } } } }`,
	}
	toml := libraryTOML
	for i, selection := range selections {
		toml += fmt.Sprintf("\n[events.changed%d]\ntype = 'Book'\nselect = '%s'\n[events.touched%[1]d]\nmutations = 'touch'\nselect = '%s'\n", i, selection)
	}
	g := &gw.Gateway{Pool: pgtest.Pool(t, librarySQL)}
	gw.Capture(t, g.Pool, gw.Project(t, toml))
	g.Exec(t, books)
	// This server knows nothing of the events, as one that runs a later schema might not.
	g = gw.Serve(t, gw.Compile(t, g.Pool, gw.Project(t, libraryTOML)), g.Pool)

	for n := 1; n <= 3; n++ {
		id := fmt.Sprintf("00000000-0000-0000-0000-%012d", n)
		for i, selection := range selections {
			g.Exec(t, fmt.Sprintf(`SELECT fraiseql_events."record touched%d"('%s', NULL)`, i, id))
			response := g.Do(t, fmt.Sprintf(`{ book(id: %q) %s }`, id, selection))
			want := response.Get("data.book").Raw
			for _, event := range []string{"changed", "touched"} {
				if got := queued(t, g, fmt.Sprint(event, i), "Book:"+id); got != want || response.Get("errors").Exists() {
					t.Errorf("%s has\n%s\nbut the query gives\n%s", event, got, response.Raw)
				}
			}
		}
	}
}

func TestAPayloadOfAnExposedTableIsWhatAQueryGives(t *testing.T) {
	t.Parallel()
	const selection = `{ id cover covers price sold weight printed local lent lasts scan tags extra }`
	const exposed = "[schema]\nnaming = 'hasura'\n[expose]\nschemas = ['public']\ninclude = ['book']\nmutations = 'none'\n"
	g := &gw.Gateway{Pool: pgtest.Pool(t, librarySQL)}
	gw.Capture(t, g.Pool, gw.Project(t, exposed+"[events.changed]\ntype = 'book'\nselect = '"+selection+"'"))
	g.Exec(t, books)
	g = gw.Serve(t, gw.Compile(t, g.Pool, gw.Project(t, exposed)), g.Pool)
	const id = "00000000-0000-0000-0000-000000000002"
	response := g.Do(t, `{ book_by_pk(id: "`+id+`") `+selection+` }`)
	if got := queued(t, g, "changed", "book:"+id); got != response.Get("data.book_by_pk").Raw {
		t.Errorf("the event has\n%s\nbut the query gives\n%s", got, response.Raw)
	}
}

func TestAValueThatDoesNotFitIsNullAndTheRestIsKept(t *testing.T) {
	t.Parallel()
	stored := events.Stored{Version: 1, Data: `{"n": "many", "kind": "gone", "list": [{"n": 1}, 2]}`, Shape: `{"type": "T", "fields": [
		{"name": "n", "type": "Int"}, {"name": "missing", "type": "ID"}, {"name": "kind", "type": "Kind", "values": {"a": "A"}},
		{"name": "list", "type": "[T]", "fields": [{"name": "n", "type": "Int"}]}]}`}
	payload, invalid, err := stored.Payload()
	if want := `{"n":null,"missing":null,"kind":null,"list":[{"n":1},null]}`; string(payload) != want || len(invalid) != 3 || err != nil {
		t.Errorf("got %s, %v and %v", payload, invalid, err)
	}
	stored.Version = 2
	_, _, err = stored.Payload()
	gw.Contains(t, err, "upgrade fraiseql")
}

func FuzzPayloadIsJSONOrAnError(f *testing.F) {
	f.Add(`{"type":"T","fields":[{"name":"a","keys":["b"],"type":"[T]","fields":[{"name":"t"}]},{"name":"z","type":"String","zoned":true}]}`, `{"b": [{}], "z": "x"}`)
	f.Add(`{"type":"T","fields":[{"name":"\"","type":"E","values":{"a":"\""}}]}`, ` {"\"": "a"}`)
	f.Fuzz(func(t *testing.T, shape, data string) {
		payload, _, err := (&events.Stored{Version: 1, Shape: shape, Data: data}).Payload()
		if err == nil && !json.Valid(payload) {
			t.Errorf("the payload %s is not JSON", payload)
		}
	})
}
