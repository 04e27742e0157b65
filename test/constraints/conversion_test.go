package constraints_test

import (
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

const parcels = `
CREATE DOMAIN initials AS varchar(2);
CREATE TABLE parcel (label varchar(5), note varchar(9), country char(2), signed initials, marks varchar(3)[], pieces smallint, price numeric(5, 2),
  owner uuid, sent date);`

func TestAValueThatATypeCannotHoldNamesItsField(t *testing.T) {
	t.Parallel()
	const both = `INSERT INTO parcel (label, note) VALUES (a, b)`
	g := run(t, map[string]example{
		"too long":        {texts, both, `a: "SECRET", b: "SECRET"`, "a:too_long"},
		"other limit":     {texts, both, `a: "ééééé  ", b: "SECRETSECRET"`, "b:too_long"},
		"same limit":      {texts, `INSERT INTO parcel (label) VALUES (a), (b)`, `a: "x", b: "SECRET"`, "b:too_long"},
		"char":            {texts, `UPDATE parcel SET country = coalesce(a, country); INSERT INTO parcel (country) VALUES (a)`, `a: "SECRET"`, "a:too_long"},
		"domain":          {texts, `INSERT INTO parcel (signed) VALUES (a)`, `a: "SECRET"`, "a:too_long"},
		"array":           {texts, `INSERT INTO parcel (marks) VALUES (ARRAY[a])`, `a: "SECRET"`, "a:too_long"},
		"smallint":        {numbers, `INSERT INTO parcel (pieces) VALUES (a), (b)`, `a: -32768, b: 32768`, "b:out_of_range"},
		"numeric":         {texts, `INSERT INTO parcel (price) VALUES (a::numeric), (b::numeric)`, `a: "999.994", b: "-999.996"`, "b:out_of_range"},
		"text to integer": {texts, `n := a::int + b::int`, `a: "1", b: "99999999999"`, "b:out_of_range"},
		"uuid":            {json, `INSERT INTO parcel (owner, note) VALUES ((input ->> 'email')::uuid, input ->> 'name')`, `input: {email: "SECRET", name: "SECRET"}`, "input.email:invalid"},
		"condition":       {texts, `PERFORM FROM parcel WHERE owner = a::uuid`, `a: "SECRET"`, "a:invalid"},
		"date":            {texts, `INSERT INTO parcel (sent) VALUES (a::date), (b::date)`, `a: "2020-01-01", b: "2020-13-45"`, "b:out_of_range"},
		"parameter":       {signature{"a text, b initials", texts.args}, `NULL`, `a: "SECRET", b: "SECRET"`, "b:too_long"},
		"element": {order, `INSERT INTO parcel (pieces) SELECT (l ->> 'quantity')::int FROM jsonb_array_elements(input -> 'lines') l`,
			`input: {` + lines("3", "40000") + `}`, "input.lines.2.quantity:out_of_range"},

		// In each of these, no field as it was sent is at fault.
		"computed":   {texts, `INSERT INTO parcel (label) VALUES (a || a)`, `a: "four"`, ""},
		"cut short":  {texts, `INSERT INTO parcel (label) VALUES (a::varchar(5)), (b || b)`, `a: "SECRET", b: "four"`, ""},
		"arithmetic": {numbers, `INSERT INTO parcel (pieces) VALUES (a), (a * b)`, `a: 30000, b: 2`, ""},
		"constant":   {texts, `v := 'x'; PERFORM v::uuid, a::uuid`, `a: "SECRET"`, ""},
		"raised":     {texts, `IF b IS NULL THEN RAISE 'character varying(5)' USING ERRCODE = '22001'; END IF; ` + both, `a: "SECRET"`, ""},
	}, parcels)
	gw.Equal(t, call(t, g, "toolong", `a: "SECRET"`), "data.m.errors.0.message", `"must have at most 5 characters"`)
}

func TestAnErrorAboutAListNamesTheMemberOfItsElements(t *testing.T) {
	t.Parallel()
	g, _ := serve(t, map[string]example{
		"members": {signature: rows, body: `INSERT INTO line (quantity) SELECT quantity - 1 FROM unnest(lines)`},
		"scalars": {signature: array, body: `INSERT INTO line (quantity) SELECT id - 1 FROM unnest(ids) id`},
	}, "")
	gw.Equal(t, call(t, g, "members", lines("3", "0")), "data.m.errors", `[{"field": "lines", "code": "check", "message": "has an element whose quantity is not allowed"}]`)
	gw.Equal(t, call(t, g, "scalars", "ids: [5, 0]"), "data.m.errors", `[{"field": "ids", "code": "check", "message": "has an element that is not allowed"}]`)
}
